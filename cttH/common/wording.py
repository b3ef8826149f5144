"""Numbers and names as people read them, alike in tables, plots and the report."""

import math
import re
from collections.abc import Mapping

from cttH.common.units import SECONDS, UNIT_OF


class Text(str):
    """Lines that a prompt or a notebook shows as they are, without quotes and escapes."""

    __repr__ = str.__str__


def figure(value: float, digits: int = 4) -> str:
    """So many significant digits, with no exponent at ordinary sizes."""
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def rough_percent(precision: float) -> str:
    """Past 100%, the figure says only that nothing is known yet."""
    return f"{precision:.1%}" if precision < 1 else "over 100%"


def promise(value: float, digits: int = 4, step: float = 0.0) -> str:
    """A lead time, which is infinite where too many jobs are lost for any promise.

    On a clock with a `step`, such as whole days, it is exact.
    """
    if step and float(value).is_integer():
        return f"{value:,.0f}"
    return figure(value, digits) if math.isfinite(value) else "none"


def duration(time: float, unit: str) -> str:
    """In the user's unit, and in weeks or days too where that unit is known."""
    text = f"{figure(time, 3)} {unit or 'time units'}"
    size = SECONDS.get(UNIT_OF.get(unit.strip().lower(), ""), math.inf)
    for name in ("weeks", "days"):
        if size < SECONDS[name] <= time * size:
            return f"{text} ({figure(time * size / SECONDS[name], 2)} {name})"
    return text


def wall_time(seconds: float) -> str:
    for name, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {name}"
    return f"{seconds:.0f} s"


def span_of(times: tuple[float, float], unit: str) -> str:
    shortest, longest = (duration(each, unit) for each in times)
    return shortest if shortest == longest else f"from {shortest} to {longest}"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def shares_of(mix: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {100 * share:.3g}%" for name, share in mix.items())


def subject(product: str | None) -> str:
    return "All jobs" if product is None else product


def printable(text: str) -> str:
    """Without the control characters that would let a name command a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)
