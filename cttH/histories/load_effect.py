"""Whether lead times follow the load as a queue makes them, and if not, what they follow."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from cttH.common.arrays import Floats, Integers
from cttH.common.wording import figure
from cttH.histories.changes import block_count, ranks_within_products
from cttH.histories.history import History

_CLEAR = 2.0  # standard errors
_FINE_CLOCK = 0.01  # of a long cycle time. A coarser clock does not show the working hours.
_NEIGHBOURS = 8
_MISSED = 0.15  # of the variance that the load explains
_FEWEST_IN_A_WINDOW = 32  # jobs
_SEASON = 8  # windows. Whatever changes more slowly is a season or a trend.
_MATERIAL = 1.25  # the ratio of two rates, or of two lead times


@dataclass(frozen=True)
class Signs:
    """In standard errors. Busy times may simply bring slower jobs, so a rise is not enough."""

    rise: float  # of lead time with the load
    fewer_quick_jobs: float  # a day, in busy times. Slow jobs that are only added leave as many.
    neighbours_alike: float  # at one load, since jobs that share a machine are slow together

    @property
    def show_a_queue(self) -> bool:
        return self._score > _CLEAR

    @property
    def leave_no_doubt(self) -> bool:
        return self._score > 2 * _CLEAR

    @property
    def _score(self) -> float:
        return min(self.rise, max(self.fewer_quick_jobs, self.neighbours_alike))


def signs_of_a_queue(history: History) -> Signs:
    """They are sought within each product, and against the trend."""
    jobs = _completed(history)
    window = max(history.long_time, _FEWEST_IN_A_WINDOW / history.rate)
    blocks = block_count(history.release[jobs], window)
    ranks, load = _ranks(history, jobs), history.load(window, window / 2)[jobs]
    trend = np.vander(np.linspace(0, 1, len(jobs)), 2)
    rise = _score(_residuals(ranks, trend) * _residuals(load, trend), blocks)

    season = int(_SEASON * window * history.rate)
    quick_jobs, swings = (
        each - uniform_filter1d(each, season) for each in ((ranks < -0.25) * load, load)
    )
    alike = _score(_shared_by_neighbours(history, jobs, _residuals(ranks, trend)), blocks)
    return Signs(rise, -_score(quick_jobs * swings, blocks), alike)


def likely_causes(history: History) -> list[str]:
    """What could be taken for an effect of load, in a history that has none."""
    clock = history.even_release
    thirds = np.linspace(clock[0], clock[-1], 4)
    first, middle, last = np.histogram(clock, thirds)[0]
    if last > _MATERIAL * first + _CLEAR * np.sqrt(first + last) and first <= middle <= last:
        rates = [figure(each / (thirds[1] - thirds[0]), 2) for each in (first, last)]
        causes = [
            f"The start rate shows growth, from {rates[0]} in the first third of the history to "
            f"{rates[1]} in the last. Growth is not congestion while capacity grows with it."
        ]
    else:
        causes = []
    if len(jobs := _completed(history)) < 3 * _FEWEST_IN_A_WINDOW:
        return causes
    window = 2 * _FEWEST_IN_A_WINDOW / history.rate
    load, times = history.load(window, window)[jobs], history.export.cycle_time[jobs]
    quiet, _, busy = map(np.mean, np.array_split(times[np.argsort(load, kind="stable")], 3))
    together = ranks_within_products(load, 0 * jobs) * ranks_within_products(times, 0 * jobs)
    clear = abs(_score(together, block_count(clock[jobs], history.long_time))) > _CLEAR
    if clear and max(quiet, busy) > _MATERIAL * min(quiet, busy):
        causes.append(
            f"Jobs were {'slower' if busy > quiet else 'quicker'} in busy times, but not as a "
            "queue would make them. The likely cause is a change of mix."
        )
    return causes


def _completed(history: History) -> Integers:
    """Jobs that were released together come in a random order, and not by their times."""
    export = history.export
    jobs = np.arange(len(export))[history.usable]
    jobs = np.random.default_rng(0).permutation(jobs[export.completed[jobs]])
    return jobs[np.argsort(export.release[jobs], kind="stable")]


def _ranks(history: History, jobs: Integers) -> Floats:
    """Of the working time that each job took, since a weekend hides any queue."""
    export = history.export
    start, end = export.release[jobs], export.finish[jobs]
    if export.step < _FINE_CLOCK * history.long_time:
        start, end = history.hours.working_time(start), history.hours.working_time(end)
    return ranks_within_products(end - start, export.codes[jobs])


def _shared_by_neighbours(history: History, jobs: Integers, ranks: Floats) -> Floats:
    """Each job's part in the variance that neighbours share, and distant jobs do not."""
    windows = history.long_time * np.array([1 / 16, 1 / 4, 1, 4])
    loads = (history.load(each, each / 2)[jobs] / history.rate for each in windows)
    left = min((_residuals(ranks, np.vander(each, 4)) for each in loads), key=np.var)
    neighbours = sum(np.roll(left, lag) for lag in range(1, _NEIGHBOURS + 1)) / _NEIGHBOURS
    apart = int(np.clip(history.long_time * history.rate, _FEWEST_IN_A_WINDOW, len(jobs) // 2))
    # No window follows a burst exactly, and what it misses is shared too.
    missed = _MISSED * (ranks.var() - left.var())
    return left * (neighbours - np.roll(neighbours, apart)) - missed


def _residuals(values: Floats, terms: Floats) -> Floats:
    return values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]


def _score(values: Floats, blocks: int) -> float:
    """Their mean in standard errors, by batch means."""
    means = np.array([each.mean() for each in np.array_split(values, blocks)])
    return float(means.mean() / (means.std(ddof=1) / np.sqrt(blocks) + 1e-300))
