"""All estimators on the same batches, each judged against the order statistics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cttH.common.arrays import Floats
from cttH.quantiles.estimators import (
    ESTIMATORS,
    EXPANSIONS,
    NEEDS_POSITIVE_TIMES,
    ORDER_STATISTICS,
    EstimatorOptions,
)

_CLOSE = 0.02


@dataclass(frozen=True)
class Column:
    """One estimator's estimate, standard error and interval at each probability."""

    estimate: Floats
    error: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Judged:
    """An estimator's results, with the verdict from comparing them with the order statistics."""

    column: Column
    gap: Floats  # from the order statistic, as a share of it
    verdict: str
    trusted: bool


def compare_estimators(
    batches: Sequence[Floats],
    q: Floats,
    options: EstimatorOptions,
    confidence: float,
    group_size: int | None,
) -> dict[str, Judged]:
    """Apply every estimator to the batches, and judge each against the order statistics."""
    times = np.concatenate(batches)
    reference = _order_statistics(times, batches, q, confidence)
    found = {ORDER_STATISTICS: Judged(reference, 0 * q, "trust: assumes no shape", True)}
    for name, estimator in ESTIMATORS.items():
        if name in found or (name == NEEDS_POSITIVE_TIMES and times.min() == 0):
            continue
        each = np.array([estimator(batch, q, options) for batch in batches])
        if group_size is None:
            column = _with_interval(estimator(times, q, options), each, confidence)
        else:
            groups = each.reshape(-1, group_size, len(q)).mean(axis=1)
            column = _with_interval(groups.mean(axis=0), groups, confidence)
        falls = False
        if name in EXPANSIONS:
            span = np.linspace(q.min() * 0.999, 1 - (1 - q.max()) * 0.999, 200)
            falls = bool((np.diff(estimator(times, span, options)) < 0).any())
        found[name] = _judged(column, reference, q, falls)
    return found


def _with_interval(centre: Floats, parts: Floats, confidence: float) -> Column:
    """A t interval about `centre`, from the scatter of the batches' estimates around it.

    If the centre is their mean, this is the interval of Bekki et al. (2010, §3). If it is the
    estimate from the pooled sample, this is sectioning.
    """
    freedom = len(parts) - 1
    error = np.sqrt(((parts - centre) ** 2).sum(axis=0) / freedom / len(parts))
    margin = stdtrit(freedom, (1 + confidence) / 2) * error
    return Column(centre, error, centre - margin, centre + margin)


def _order_statistics(
    times: Floats, batches: Sequence[Floats], q: Floats, confidence: float
) -> Column:
    """An interval for the share of jobs beyond the quantile, read off the cdf (Woodruff 1952)."""
    estimate = np.quantile(times, q)
    sizes = np.array([len(batch) for batch in batches])[:, None]
    below = np.array([np.searchsorted(np.sort(batch), estimate, "right") for batch in batches])
    excess = (below - sizes * below.sum(axis=0) / len(times)) / len(times)
    variance = (excess**2).sum(axis=0) * len(batches) / (len(batches) - 1)
    critical = stdtrit(len(batches) - 1, (1 + confidence) / 2)
    # Wilson's form, because the share in a tail is skewed.
    weight = critical**2 * variance / (q * (1 - q))
    margin = np.sqrt(weight * q * (1 - q) + weight**2 / 4)
    ends = (q + weight / 2 + np.array([-margin, margin])) / (1 + weight)
    plain = q + critical * np.sqrt(variance) * np.array([[-1], [1]])
    ends = np.array([np.minimum(ends[0], plain[0]), np.maximum(ends[1], plain[1])])
    low, high = np.quantile(times, ends.clip(0, 1))
    return Column(estimate, (high - low) / (2 * critical), low, high)


def _judged(column: Column, reference: Column, q: Floats, falls: bool) -> Judged:
    size = np.maximum(reference.estimate, 1e-3 * reference.estimate.max() + 1e-100)
    gap = (column.estimate - reference.estimate) / size
    allowed = np.minimum(column.error, reference.error) / size + 1e-9
    worst = int(np.argmax(np.abs(gap) * (np.abs(gap) > allowed)))
    where = f"{gap[worst]:+.1%} at {q[worst]:g}"
    if falls:
        return Judged(column, gap, "do not use: not monotone", False)
    if (np.abs(gap) <= allowed).all():
        return Judged(column, gap, "trust: within one standard error", True)
    if abs(gap[worst]) <= max(_CLOSE, 2 * allowed[worst]):
        return Judged(column, gap, f"close ({where}), but doubt its interval", False)
    return Judged(column, gap, f"do not use: {where}", False)
