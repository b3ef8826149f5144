"""Numbers and names as people read them, alike in tables, plots and the report."""

import math
import re


def figure(value: float, digits: int = 4) -> str:
    """So many significant digits, with no exponent at ordinary sizes."""
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def subject(product: str | None) -> str:
    return "All jobs" if product is None else product


def printable(text: str) -> str:
    """Without the control characters that would let a name command a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)
