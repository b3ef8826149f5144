"""Statistics of interval data (§2.3.2 and §4.3). An improper interval counts as its dual."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cttH.common import checks
from cttH.common.errors import InputError
from cttH.intervals.arithmetic import Interval, as_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def mean(data: Interval) -> Interval:
    data = _checked(data)
    return Interval(data.low.mean(), data.high.mean())


def quantile(data: Interval, q: ArrayLike) -> Interval:
    """Encloses the quantile of any choice of one value from each interval."""
    data, shares = _checked(data), checks.fractions("q", q)
    return Interval(np.quantile(data.low, shares), np.quantile(data.high, shares))


def data_disparity(data: Interval) -> float:
    """A variance of each interval's greatest distance from the interval mean."""
    offsets = _checked(data, 2) - mean(data)
    return float(np.maximum(offsets.low**2, offsets.high**2).sum() / (len(data) - 1))


def data_range(data: Interval, kind: str = "mean") -> float:
    """The "mean", "median" or "mode" of the widths. The mode is the half-sample one."""
    widths = np.sort(_checked(data).width)
    if kind not in ("mean", "median", "mode"):
        raise InputError(f"kind must be 'mean', 'median' or 'mode', not {kind!r}.")
    while kind == "mode" and len(widths) > 2:
        half = (len(widths) + 1) // 2
        start = int(np.argmin(widths[half - 1 :] - widths[: len(widths) - half + 1]))
        widths = widths[start : start + half]
    return float(np.median(widths) if kind == "median" else widths.mean())


def nonspecificity(data: Interval) -> float:
    """The sum of ln(1 + width)."""
    return float(np.log1p(_checked(data).width).sum())


def plot_pbox(data: Interval, ax: "Axes | None" = None, name: str = "Time") -> "Axes":
    """Draw the two empirical cdfs between which any choice of values has its own."""
    from cttH.report.uncertainty import plot_probability_box

    data = _checked(data)
    return plot_probability_box(data.low, data.high, ax, name)


def _checked(data: Interval, fewest: int = 1) -> Interval:
    data = as_interval(data).proper()
    if np.ndim(data.low) != 1 or len(data) < fewest:
        raise InputError(f"This statistic needs a sequence of at least {fewest} interval(s).")
    return data
