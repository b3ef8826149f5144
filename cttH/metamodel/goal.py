"""What a study or a fit is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cttH.common import checks
from cttH.common.errors import InputError, suggestion
from cttH.metamodel.methods import METHODS
from cttH.metamodel.regression import EXPONENTS


@dataclass(frozen=True)
class Goal:
    """What the curves must cover, how precise they must be, and what is known beforehand."""

    quantile_range: tuple[float, float]
    precision: float
    method: str
    capacity: float | None
    exponent: float | None
    products: tuple[str, ...] | None  # those that the precision applies to
    warm_up: int | None
    time_unit: str
    throughput_unit: str
    lost: str = "late"  # or "ignore"
    run_overhead: int = 0  # what starting a run costs, in jobs

    @property
    def thinnest_tail(self) -> float:
        """The share of jobs beyond the most extreme quantile."""
        low, high = self.quantile_range
        return min(low, 1 - high)


def checked_goal(
    *,
    quantiles: Any = (0.85, 0.95),
    precision: Any = 0.05,
    method: Any = "auto",
    capacity: Any = None,
    exponent: Any = None,
    products: str | Iterable[str] | None = None,
    warm_up: Any = None,
    time_unit: str = "",
    throughput_unit: str = "",
    lost: Any = "late",
    run_overhead: Any = 0,
) -> Goal:
    """Check the user's arguments, and return them as a `Goal`."""
    if not isinstance(lost, str) or lost not in ("late", "ignore"):
        raise InputError(f"lost must be 'late' or 'ignore', not {lost!r}.")
    probabilities = checks.fractions("quantiles", quantiles)
    if probabilities.size == 0:
        raise InputError("quantiles is empty. Give the ends of a range, such as 0.85 and 0.95.")
    return Goal(
        (float(probabilities.min()), float(probabilities.max())),
        checks.fraction("precision", precision),
        checked_method(method),
        None if capacity is None else checks.positive("capacity", capacity),
        None if exponent is None else _checked_exponent(exponent, capacity),
        None if products is None else _checked_products(products),
        None if warm_up is None else checks.count("warm_up", warm_up, 0),
        str(time_unit or ""),
        str(throughput_unit or ""),
        lost,
        checks.count("run_overhead", run_overhead, 0, 10**9),
    )


def checked_method(method: Any) -> str:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggestion(method, METHODS)}")
    return str(method)


def checked_range(throughput: Any, capacity: float | None) -> tuple[float, float]:
    ends = checks.finite("throughput", throughput)
    if ends.shape != (2,) or not 0 < ends[0] < ends[1]:
        given = f"{ends[0]:g} to {ends[1]:g}" if ends.shape == (2,) else repr(throughput)
        raise InputError(f"The throughput must be a range with 0 < low < high, not {given}.")
    if capacity is not None and ends[1] >= capacity:
        raise InputError(
            f"The throughput range reaches {ends[1]:g}, but capacity is {capacity:g}. At or above "
            f"capacity cycle times grow without end. End the range lower, say at "
            f"{0.95 * capacity:.4g}."
        )
    return float(ends[0]), float(ends[1])


def _checked_exponent(exponent: Any, capacity: Any) -> float:
    value = checks.number("exponent", exponent)
    if not 0 <= value <= EXPONENTS[1]:
        raise InputError(f"exponent must be from 0 to {EXPONENTS[1]:g}, not {value:g}.")
    if capacity is None:
        raise InputError("A known exponent needs a known capacity. Give both, or neither.")
    return value


def _checked_products(products: str | Iterable[str]) -> tuple[str, ...]:
    several = isinstance(products, Iterable) and not isinstance(products, str)
    names = tuple(dict.fromkeys(map(str, products if several else [products])))
    if not names:
        raise InputError("products is empty. Name at least one, or leave it out.")
    return names
