"""Parameter bounds from data (§3.2.1), and the run length that an enclosure needs (§3.2.3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, chdtri, ndtri, stdtrit

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError, suggestion
from cttH.intervals.arithmetic import Interval, parameter
from cttH.intervals.inputs import Exponential, Input, Normal, Triangular

_LONGEST = 10**9
_METHODS = ("order-statistic", "confidence")


def exponential_mean_bounds(mean: float, n: int, order: int, alpha: float) -> tuple[float, float]:
    """The means whose order-th smallest of n variates brackets that quantile of the estimate.

    Each side fails with probability `alpha` (eq. 9 and 10).
    """
    mean = checks.positive("mean", mean)
    centre, low, high = -np.log1p(-_probabilities(n, order, alpha))
    return min(float(mean * centre / high), mean), max(float(mean * centre / low), mean)


def fit_bounds(
    data: ArrayLike,
    family: str = "exponential",
    method: str = "order-statistic",
    alpha: float = 0.05,
    order: int | None = None,
) -> Input:
    """A distribution whose parameters are intervals around their estimates, with `alpha` a side.

    `method` is "order-statistic", at `order` (by default the middle one), or "confidence".
    """
    values = checks.finite("Each observation", data).ravel()
    n = checks.count("The number of observations", len(values), 3)
    fitters = {"exponential": _exponential, "normal": _normal, "triangular": _triangular}
    for value, known in ((family, fitters), (method, _METHODS)):
        if value not in known:
            raise InputError(f"There is no family or method {value!r}. {suggestion(value, known)}")
    order = (n + 1) // 2 if order is None else order
    _probabilities(n, order, alpha)
    return fitters[family](values, order if method == _METHODS[0] else None, alpha)


def enclosure_probability(bounds: Input, precise: Input, n: int, order: int) -> float:
    """The robustness measure (eq. 18): that a run of n brackets `precise` at this order."""
    n = checks.count("n", n, 1)
    return float(_enclosure(bounds, precise, np.array(n), checks.count("order", order, 1, n)))


def required_length(bounds: Input, precise: Input, order: int, alpha: float) -> int:
    """The shortest run whose enclosure probability at this order is at least 1 − alpha."""
    order, target = (
        checks.count("order", order, 1, _LONGEST // 2),
        1 - checks.fraction("alpha", alpha),
    )
    lengths = order - 1 + np.unique(np.geomspace(1, _LONGEST, 400).astype(np.int64))
    chances = _enclosure(bounds, precise, lengths, order)
    if not (chances >= target).any():
        raise InputError(
            f"No run length encloses order {order} with probability {target:g}: the most is "
            f"{chances.max():.3f}. Take a higher order, wider bounds or a larger alpha."
        )
    first = int(np.argmax(chances >= target))
    short, enough = int(lengths[max(first - 1, 0)]), int(lengths[first])
    while enough - short > 1:
        middle = (short + enough) // 2
        reached = _enclosure(bounds, precise, np.array(middle), order) >= target
        short, enough = (short, middle) if reached else (middle, enough)
    return enough


def replication_length(order: int, ratios: Sequence[float] | Interval, alpha: float) -> int:
    """`required_length` for an exponential mean whose bounds are these multiples of it (eq. 19)."""
    bounds = parameter("ratios", ratios.tolist() if isinstance(ratios, np.ndarray) else ratios)
    if not 0 < bounds.low < 1 < bounds.high:
        raise InputError(f"ratios must lie either side of 1, as (0.8, 1.2) do, not {ratios!r}.")
    return required_length(Exponential(bounds), Exponential(1.0), order, alpha)


def _enclosure(bounds: Input, precise: Input, n: Any, order: int) -> Any:
    below = bounds.cdf(precise.quantile((order - 0.5) / n).middle)
    return betainc(order, n - order + 1, below.high) * (
        1 - betainc(order, n - order + 1, below.low)
    )


def _probabilities(n: int, order: int, alpha: float) -> Floats:
    """The order's own probability, and the limits for the cdf at that order statistic."""
    n, alpha = checks.count("n", n, 1), checks.fraction("alpha", alpha)
    order = checks.count("order", order, 1, n)
    if alpha > 0.5:
        raise InputError(f"alpha is the risk on each side, such as 0.05. {alpha:g} is too much.")
    return np.array([(order - 0.5) / n, *betaincinv(order, n - order + 1, [alpha, 1 - alpha])])


def _exponential(values: Floats, order: int | None, alpha: float) -> Input:
    checks.non_negative("An exponential observation", values.min())
    if order is not None:
        return Exponential(exponential_mean_bounds(values.mean(), len(values), order, alpha))
    return Exponential(Interval(*(2 * values.sum() / chdtri(2 * len(values), [alpha, 1 - alpha]))))


def _normal(values: Floats, order: int | None, alpha: float) -> Input:
    mean, spread, freedom = values.mean(), values.std(ddof=1), len(values) - 1
    deviation = Interval(*(spread * np.sqrt(freedom / chdtri(freedom, [alpha, 1 - alpha]))))
    if order is None:
        return Normal(mean + _mean_margin(values, alpha), deviation)
    centre, low, high = ndtri(_probabilities(len(values), order, alpha))
    time = mean + spread * centre
    ends = time - (deviation * high).low, time - (deviation * low).high
    return Normal((min(ends[0], mean), max(ends[1], mean)), deviation)


def _triangular(values: Floats, order: int | None, alpha: float) -> Input:
    """The three parameters move together, as one condition a side cannot fix more."""
    from scipy.stats import triang

    if np.ptp(values) == 0:
        return Triangular(*values[:3])
    start, width = values.min() - 0.05 * np.ptp(values), 1.1 * np.ptp(values)
    peak = np.clip((3 * (values.mean() - start) - width) / width, 0.05, 0.95)
    peak, start, width = triang.fit(values, peak, loc=start, scale=width)
    points = [start, start + peak * width, start + width]
    shift = _mean_margin(values, alpha)
    if order is not None:
        centre, low, high = (
            Triangular(*points).quantile(_probabilities(len(values), order, alpha)).low
        )
        shift = Interval(min(centre - high, 0), max(centre - low, 0))
    return Triangular(*(point + shift for point in points))


def _mean_margin(values: Floats, alpha: float) -> Interval:
    margin = stdtrit(len(values) - 1, 1 - alpha) * values.std(ddof=1) / np.sqrt(len(values))
    return Interval(-margin, margin)
