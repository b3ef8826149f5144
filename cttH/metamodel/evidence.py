"""The estimates at each design point, with their errors, before any curve is fitted.

A *level* is a probability at which a quantile is read from the histograms.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from cttH.common.arrays import Floats
from cttH.summaries.batches import FEWEST_BATCHES, Batching
from cttH.summaries.moments import jackknife
from cttH.summaries.sampling import pooled_quantiles
from cttH.summaries.summary import Summary

# Columns of every estimate: mean, deviation, skewness and kurtosis of cycle time, the same of
# its power, and then one quantile for each level.
MOMENTS = slice(0, 4)
POWER_MOMENTS = slice(4, 8)
QUANTILES = slice(8, None)

_JOBS_BEYOND_A_LEVEL = 5
_TAIL = np.array([0.001, 0.002, 0.005, 0.01, 0.02, 0.03])
_UPPER = np.array([0.925, 0.94, 0.95, 0.96, 0.975, 0.985, 0.9925])
_LEVELS = np.concatenate([_TAIL, np.arange(1, 16) / 20, np.arange(32, 37) / 40, _UPPER, 1 - _TAIL])


def levels_for(quantile_range: tuple[float, float]) -> Floats:
    """The probabilities at which quantiles are read from the histograms."""
    ends = np.array(quantile_range)
    distinct = np.abs(_LEVELS[:, None] - ends).min(axis=1) > 1e-4
    return np.unique(np.concatenate([_LEVELS[distinct].round(6), ends]))


def are_shown(levels: Floats, jobs: Floats | float, late_losses: Floats | float) -> np.ndarray:
    """Whether each level has a few completed jobs beyond it, so that its quantile can be read.

    The share of lost jobs is raised by a quarter here, to allow for chance.
    """
    return jobs * np.minimum(levels, 1 - levels - 1.25 * late_losses) >= _JOBS_BEYOND_A_LEVEL


def key_levels(levels: Floats, quantile_range: tuple[float, float]) -> list[int]:
    """The indices of the levels at the two ends and the middle of the quantile range."""
    low, high = logit(quantile_range)
    odds = logit(levels)
    return sorted({int(np.abs(odds - each).argmin()) for each in (low, (low + high) / 2, high)})


@dataclass(frozen=True)
class PointEvidence:
    """Pooled estimates at one throughput, for one product or for all jobs."""

    throughput: float
    replications: int
    jobs: int  # completed after the warm-up
    share: float  # of all jobs started
    estimates: Floats
    errors: Floats  # each batch's part in each estimate's error; the squares sum to the variance
    resolution: Floats  # of the histogram, for each quantile
    share_errors: Floats  # standard error of the share of jobs below each quantile
    seeds: list[int | None]  # of each batch's run
    controls: dict[str, Floats]  # each batch's part in the pooled control, whose mean is zero
    late_losses: float = 0.0  # the share of jobs started that were lost, where they count as late

    @property
    def variances(self) -> Floats:
        return (self.errors**2).sum(axis=0)

    @property
    def has_power_moments(self) -> bool:
        return bool(self.estimates[POWER_MOMENTS].any())


@dataclass(frozen=True)
class Evidence:
    """One product's estimates at all design points, and the levels of their quantiles."""

    levels: Floats
    points: list[PointEvidence]

    @property
    def throughputs(self) -> Floats:
        return np.array([point.throughput for point in self.points])

    @property
    def estimates(self) -> Floats:
        return np.array([point.estimates for point in self.points])

    def at_levels(self, chosen: np.ndarray) -> "Evidence":
        """The same evidence with only the quantiles that the mask `chosen` selects."""
        columns = np.concatenate([np.ones(QUANTILES.start, dtype=bool), chosen])
        points = [
            replace(
                point,
                estimates=point.estimates[columns],
                errors=point.errors[:, columns],
                resolution=point.resolution[chosen],
                share_errors=point.share_errors[chosen],
            )
            for point in self.points
        ]
        return Evidence(self.levels[chosen], points)


def observe(
    batching: Batching, batches: Summary, late: Floats, levels: Floats, product: str | None
) -> PointEvidence | None:
    """Pool a product's batches at one throughput into estimates with their errors.

    It returns None if too few batches hold the product. `late` is the number of each batch's lost
    jobs that count as late.
    """
    if np.count_nonzero(batches.jobs) < min(FEWEST_BATCHES, len(batches.jobs)):
        return None
    if len(batches.jobs) < 2:
        return None
    moments, moment_errors = jackknife(batches.jobs, batches.moments)
    # Zero cycle times have no negative power; all zeros mark that.
    powers, power_errors = map(np.nan_to_num, jackknife(batches.jobs, batches.power_moments))
    quantiles, quantile_errors, share_errors = pooled_quantiles(batches, levels, late)

    sources = batching.sources(product)
    names = (
        set.intersection(*(set(each.controls) for each in sources)) if batching.by_run else set()
    )
    jobs = int(batches.jobs.sum())
    inflation = np.sqrt(batching.inflation)
    return PointEvidence(
        throughput=sources[0].throughput,
        replications=len(set(sources)),
        jobs=jobs,
        share=(jobs + float(batching.losses(product).jobs.sum())) / batching.started,
        estimates=np.concatenate([moments, powers, quantiles]),
        errors=inflation * np.hstack([moment_errors, power_errors, quantile_errors]),
        resolution=batches.histogram.resolution(levels * (1 + late.sum() / jobs)),
        share_errors=inflation * share_errors,
        seeds=[each.seed for each in sources],
        controls={
            name: batches.jobs / jobs * [each.controls[name] for each in sources]
            for name in sorted(names)
        },
        late_losses=float(late.sum() / (jobs + late.sum())),
    )
