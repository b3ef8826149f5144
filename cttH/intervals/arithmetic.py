"""Generalized intervals with the arithmetic of Kaucher (1980), over arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.common import checks
from cttH.common.errors import InputError


class Interval:
    """[low, high], or an array of them. It is improper where low > high.

    On proper intervals the operators are the classical ones. With `dual` they can be undone:
    `(x + y) - dual(y)` is `x` again.
    """

    __array_ufunc__ = None  # so that `array + interval` comes here too

    def __init__(self, low: ArrayLike, high: ArrayLike | None = None) -> None:
        given = (low, low if high is None else high)
        ends = [checks.finite("An interval's end", each) for each in given]
        try:
            both = np.array(np.broadcast_arrays(*ends))
        except ValueError:
            raise InputError("An interval's two ends must have the same shape.") from None
        self.low: Any = both[0] if both.ndim > 1 else float(both[0])
        self.high: Any = both[1] if both.ndim > 1 else float(both[1])
        self.counts = all(isinstance(each, int | np.integer) for each in given)

    @property
    def width(self) -> Any:
        return abs(self.high - self.low)

    @property
    def middle(self) -> Any:
        return (self.low + self.high) / 2

    @property
    def is_proper(self) -> Any:
        return self.low <= self.high

    def dual(self) -> "Interval":
        return Interval(self.high, self.low)

    def proper(self) -> "Interval":
        return Interval(np.minimum(self.low, self.high), np.maximum(self.low, self.high))

    def contains(self, other: Any) -> Any:
        """For each element, whether a number or an interval lies inside."""
        outer, inner = self.proper(), as_interval(other).proper()
        return (outer.low <= inner.low) & (inner.high <= outer.high)

    def maximum(self, other: Any) -> "Interval":
        other = as_interval(other)
        return Interval(np.maximum(self.low, other.low), np.maximum(self.high, other.high))

    def __add__(self, other: Any) -> "Interval":
        other = as_interval(other)
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: Any) -> "Interval":
        return self + -as_interval(other)

    def __rsub__(self, other: Any) -> "Interval":
        return -self + other

    def __mul__(self, other: Any) -> "Interval":
        """Kaucher's sixteen cases in one formula, from each end's positive and negative part."""
        other = as_interval(other)
        ends = (self.low, self.high, other.low, other.high)
        a, b, c, d = (np.maximum(end, 0) for end in ends)
        a_, b_, c_, d_ = (np.maximum(-end, 0) for end in ends)
        return Interval(
            np.maximum(a * c, b_ * d_) - np.maximum(b * c_, a_ * d),
            np.maximum(b * d, a_ * c_) - np.maximum(a * d_, b_ * c),
        )

    def __truediv__(self, other: Any) -> "Interval":
        other = as_interval(other)
        if np.any(other.contains(0)):
            raise InputError("Cannot divide by an interval that contains zero.")
        return self * Interval(1 / other.high, 1 / other.low)

    def __rtruediv__(self, other: Any) -> "Interval":
        return as_interval(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Interval)
            and np.array_equal(self.low, other.low)
            and np.array_equal(self.high, other.high)
        )

    def __contains__(self, other: Any) -> bool:
        return bool(np.all(self.contains(other)))

    def __getitem__(self, index: Any) -> "Interval":
        return Interval(self.low[index], self.high[index])

    def __len__(self) -> int:
        return len(self.low)

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        if np.ndim(self.low):
            return f"Interval({self.low!r}, {self.high!r})"
        return f"Interval({self.low:.6g}, {self.high:.6g})"


def as_interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value)


def parameter(name: str, value: Any) -> Interval:
    """One proper interval, from an Interval, a pair or a number."""
    pair = isinstance(value, tuple | list) and len(value) == 2
    interval = Interval(*value) if pair else as_interval(value)
    if np.ndim(interval.low) or not interval.is_proper:
        raise InputError(f"{name} must be a number or (low, high) with low ≤ high, not {value!r}.")
    return interval


def dual(interval: Interval) -> Interval:
    return as_interval(interval).dual()


def chance_before(first: Interval, second: Interval) -> Any:
    """That a time drawn uniformly from `first` precedes one from `second` (Table 4-1)."""
    first, second = as_interval(first).proper(), as_interval(second).proper()
    start, end = (np.clip(end, second.low, second.high) for end in (first.low, first.high))
    with np.errstate(divide="ignore", invalid="ignore"):
        within = np.clip(np.divide((start + end) / 2 - first.low, first.width), 0, 1)
        chance = (second.high - end + np.nan_to_num(within) * (end - start)) / second.width
        to_point = np.clip(np.divide(second.low - first.low, first.width), 0, 1)
    return np.where(second.width > 0, chance, np.nan_to_num(to_point, nan=0.5))[()]
