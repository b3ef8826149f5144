"""From the jobs of an export to a table of their lead times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from cttH.answers.lead_times import CHECKED_LEVELS, WipEffect
from cttH.common.arrays import Floats, Integers
from cttH.histories.export import Export

_OLDEST_SHARE = 0.2  # of the jobs. No job then stands for more than five.
_TABLE_LEVELS = np.union1d(np.arange(101) / 100, expit(np.linspace(-6, 10, 81)))
_MOST_CORNERS = 200
_TAIL_JOBS = 10
_BATCHES = 12
_JOBS_FOR_A_KNOT = 150
_MOST_KNOTS = 8


@dataclass(frozen=True)
class Sample:
    """Lead times in the order of their jobs. A weight says how many jobs each stands for."""

    times: Floats
    weights: Floats
    wip: Floats

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Levels and their quantiles. With equal weights they are a spreadsheet's percentiles."""
        order = np.argsort(self.times)
        below = np.cumsum(self.weights[order]) - self.weights[order]
        return below / max(below[-1], 1e-300), self.times[order]

    def quantile(self, q: Floats | float) -> Floats:
        return np.asarray(np.interp(q, *self.table))

    def short_table(self) -> tuple[Floats, Floats]:
        """Short enough to save. Ties keep their exact ends while the times are few."""
        levels, times = self.table
        changes = np.diff(times) > 0
        corners = levels[np.append(True, changes) | np.append(changes, True)]
        levels = np.union1d(_TABLE_LEVELS, corners if len(corners) < _MOST_CORNERS else [])
        return levels, self.quantile(levels) + self._beyond_the_longest(levels)

    def _beyond_the_longest(self, levels: Floats) -> Floats:
        """A level that so few jobs cannot show lies further out, in an exponential tail."""
        slowest = self.table[1][-min(_TAIL_JOBS, len(self.times) // 2) - 1 :]
        mean_excess = np.mean(slowest[1:] - slowest[0])
        return mean_excess * -np.log(((1 - levels) * len(self.times)).clip(1e-6, 1))

    def only(self, jobs: np.ndarray) -> "Sample":
        return Sample(self.times[jobs], self.weights[jobs], self.wip[jobs])

    def scored(self, effect: WipEffect) -> "Sample":
        medians, spreads = effect(self.wip)
        return Sample((self.times - medians) / spreads, self.weights, self.wip)


def completed_sample(export: Export, jobs: Integers) -> Sample:
    """What a spreadsheet would take. It lacks the slow ones among the latest jobs."""
    jobs = jobs[export.completed[jobs]]
    jobs = jobs[np.argsort(export.clock[jobs], kind="stable")]
    return Sample(export.cycle_time[jobs], np.ones(len(jobs)), export.wip_found[jobs])


def fair_sample(export: Export, jobs: Integers) -> Sample:
    """Allows for the jobs that are still open, by the inverse chance of being seen.

    If only half of the jobs are 40 days old yet, one that took 40 days stands for two. Unlike
    Kaplan and Meier's estimate, this does not take a job that nobody closed for a slow one.
    """
    jobs = jobs[~export.lost[jobs]]
    ages, done = export.age[jobs], export.completed[jobs]
    horizon = ages[int(_OLDEST_SHARE * len(jobs))]
    times = np.where(done, export.cycle_time[jobs], ages)
    old_enough = np.searchsorted(-ages, -np.minimum(times, horizon), "right")
    weights = len(jobs) / old_enough.clip(1)
    # Of the oldest open jobs, as many will yet close as closed while their age last doubled.
    overdue = ~done & (ages >= horizon)
    closed_lately = weights[done & (times > horizon / 2)].sum()
    weights[overdue] *= min(1.0, closed_lately / max(weights[overdue].sum(), 1.0))
    return Sample(times, weights, export.wip_found[jobs]).only((done | overdue) & (weights > 0))


def effective_jobs(sample: Sample) -> Floats:
    """By batch means of the share late, since neighbouring jobs are often late together."""
    weights = sample.weights
    independent = weights.sum() ** 2 / (weights**2).sum()
    batches = min(_BATCHES, len(weights) // 10)
    if batches < 3:
        return np.full(len(CHECKED_LEVELS), independent)
    batch, found = np.arange(len(weights)) * batches // len(weights), []
    few_batches = (stdtrit(batches - 1, 0.975) / ndtri(0.975)) ** 2
    for time in sample.quantile(CHECKED_LEVELS):
        late = sample.times > time
        share = np.average(late, weights=weights)
        deviations = np.bincount(batch, weights * (late - share)) / weights.sum()
        variance = few_batches * (deviations**2).sum() * batches / (batches - 1)
        found.append(share * (1 - share) / variance if variance else independent)
    return np.minimum(found, independent)


def wip_effect(sample: Sample) -> WipEffect | None:
    """Lines through the medians of bins. None unless lead time rises with the work in process."""
    count = int(np.clip(len(sample.times) // _JOBS_FOR_A_KNOT, 2, _MOST_KNOTS))
    # The bins are narrow at both ends, where a straight line would be furthest off.
    cuts = np.quantile(sample.wip, (1 - np.cos(np.pi * np.arange(1, count) / count)) / 2)
    bins = np.searchsorted(cuts, sample.wip)
    members = [bins == each for each in np.flatnonzero(np.bincount(bins) >= 10)]
    knots = np.array([np.median(sample.wip[each]) for each in members])
    medians = np.maximum.accumulate([sample.only(each).quantile(0.5) for each in members] or [0.0])
    if medians[-1] <= medians[0]:
        return None
    residuals = sample.scored(WipEffect(knots, medians, np.ones(len(knots))))
    spreads = np.maximum.accumulate([residuals.only(each).quantile(0.9) for each in members])
    return WipEffect(knots, medians, spreads.clip(spreads[-1] / 20)) if spreads[-1] > 0 else None
