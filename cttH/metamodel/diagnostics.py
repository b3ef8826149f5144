"""Warnings about a metamodel. Each gives the figure, the threshold and the remedy."""

import numpy as np

from cttH.common.wording import rough_percent
from cttH.metamodel.evidence import MOMENTS, QUANTILES
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.model import Metamodel
from cttH.metamodel.precision import Precision
from cttH.summaries.moments import POWER

JOBS_IN_TAIL = 20
"""The fewest jobs beyond a quantile for its standard error to be trusted."""

_POOR_FIT = 0.01


def too_few_observations(model: Metamodel) -> str | None:
    """A warning if some design point has too few jobs beyond the most extreme quantile."""
    low, high = model.quantile_range
    q, tail = (high, 1 - high) if 1 - high <= low else (low, low)
    point = min(model.evidence.points, key=lambda each: each.jobs)
    if point.jobs * tail >= JOBS_IN_TAIL:
        return None
    return (
        f"Too few observations for the {q:g} quantile: about {point.jobs * tail:.0f} jobs lie "
        f"beyond it at start rate {point.throughput:.4g}, and {JOBS_IN_TAIL} are needed. Gather "
        f"{JOBS_IN_TAIL / tail:,.0f} jobs at each start rate, or ask for a less extreme quantile."
    )


def fit_probability(model: Metamodel, method: str) -> float:
    """The p-value of the lack-of-fit test, for the worst of the curves that a method uses."""
    if model.shares_for(method):  # their errors already hold what they may do between the points
        return 1.0
    if method == "direct":
        ends = np.isin(model.direct.levels, model.quantile_range)
        curves = [curve for curve, end in zip(model.direct.curves, ends, strict=True) if end]
    else:
        curves = model.curves_for(method).curves[: MOMENT_METHODS[method].order]
    return min(curve.fit_probability for curve in curves)


def lack_of_fit(model: Metamodel, method: str, precision: Precision) -> str | None:
    """A warning if the curves miss the design points by enough to matter, or cannot be tested."""
    if len(model.evidence.points) < 4:
        return (
            "Lack of fit cannot be tested with 3 start rates, so the curves' shape between them "
            "is assumed. Add runs at a fourth and a fifth start rate."
        )
    probability = fit_probability(model, method)
    if probability >= _POOR_FIT or precision.floor < precision.reached / 4:
        return None
    return (
        f"Lack of fit: the design points scatter about the curves by more than chance "
        f"(p = {probability:.1g}, below {_POOR_FIT:g}). The intervals are widened by up to "
        f"{rough_percent(precision.floor)} for it. If the system changes its behaviour within the "
        "range, study each part on its own."
    )


def heavy_tail(model: Metamodel, method: str) -> str | None:
    """A warning if the tail of the cycle times is too heavy for the moments that are used.

    A few jobs dominate a moment once its order exceeds the tail's Pareto index.
    """
    if method == "direct":
        index = _tail_index(model, 0.99, 0.999)
        if index >= 1.2 or model.late_shares:  # two quantiles across a gap say nothing of a tail
            return None
        return (
            "The tail is too heavy for a mean: a few very long cycle times dominate it. The "
            f"tail's Pareto index is {index:.1f}, and more than 1.2 is needed. The quantiles "
            "hold, but do not rely on the mean or on work in process."
        )
    used = MOMENT_METHODS[method]
    if used.columns == MOMENTS:
        index = _tail_index(model, 0.99, 0.999)
    else:
        index = _tail_index(model, 0.001, 0.01) / -POWER
    if index >= used.order:
        return None
    return (
        f"The tail is too heavy for {method}: a few extreme cycle times dominate the {used.order} "
        f"moments that it uses. The tail's Pareto index is {index:.1f}, and at least {used.order} "
        "is needed. Use method 'auto' or 'direct'."
    )


def _tail_index(model: Metamodel, lower: float, upper: float) -> float:
    """The Pareto index that two quantiles imply, as the median over the design points.

    The shares of jobs beyond the two quantiles must differ by a factor of ten.
    """
    chosen = np.isin(model.evidence.levels.round(6), [lower, upper])
    if chosen.sum() < 2:
        return np.inf
    below, above = model.evidence.estimates[:, QUANTILES][:, chosen].T
    ratios = np.divide(above, below, out=np.ones_like(above), where=below > 0)
    return float(np.log(10) / np.log(max(np.median(ratios), 1 + 1e-9)))
