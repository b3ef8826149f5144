"""Trying a reading on stretches of the history that it has not seen."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cttH.common.arrays import Floats
from cttH.histories.history import History
from cttH.histories.readings import Reading
from cttH.metamodel.backtest import PROMISES, Backtest
from cttH.summaries.streaming import equal_edges

_STRETCHES = 5
_REPLAYS = 59  # Of so many, the 54th and the 57th are exact promises of 90% and 95%.
_KEPT_REPLAYS = 8
_PLOTTED = 120
_FEWEST_JOBS = 100


@dataclass(frozen=True)
class Trial:
    """Its columns are the history's usable jobs that were not lost."""

    reading: Reading
    jobs: np.ndarray  # their places in the history
    promises: Floats  # for half of the jobs, and then for each of PROMISES
    replays: Floats  # a few rows of predicted cycle times

    @property
    def actual(self) -> Floats:
        return self.reading.history.cycle_time[self.jobs]

    @property
    def loss(self) -> float:
        """The quantile loss, which only the right promises make least."""
        levels, misses = np.array([0.5, *PROMISES])[:, None], self.actual - self.promises
        return float(np.maximum(levels * misses, (levels - 1) * misses).mean())

    def model_error(self, rates: Floats, levels: Floats, code: int | None) -> Floats:
        """The log of predicted over actual quantiles, rate by level, from thirds of the loads."""
        history = self.reading.history
        own = (
            history.codes[self.jobs] == code if code is not None else np.ones(len(self.jobs), bool)
        )
        if own.sum() < 3 * _FEWEST_JOBS:
            own[:] = True
        load = history.load(history.window)[self.jobs]
        thirds = np.array_split(np.flatnonzero(own)[np.argsort(load[own])], 3)
        floor = 0.01 * history.long_time + 1e-300
        errors = [
            np.log(np.quantile(self.replays[:, each], levels) + floor)
            - np.log(np.quantile(self.actual[each], levels) + floor)
            for each in thirds
        ]
        centres = [load[each].mean() for each in thirds]
        return np.column_stack([np.interp(rates, centres, each) for each in np.abs(errors).T])

    def backtest(self, dated: bool) -> Backtest:
        history, actual = self.reading.history, self.actual
        release = history.release[self.jobs]
        count = int(np.clip(len(release) // _FEWEST_JOBS, 2, _PLOTTED))
        edges = np.linspace(release[0], release[-1], count + 1)
        parts = [slice(*each) for each in pairwise(np.searchsorted(release, edges))]

        def by_part(times: Floats) -> Floats:
            found = [times[..., each] for each in parts]
            return np.array(
                [np.quantile(each, PROMISES[0]) if each.size else np.nan for each in found]
            )

        return Backtest(
            self.reading.name,
            len(actual),
            (actual <= self.promises[1:] * (1 + 1e-6)).mean(axis=1),
            (edges[1:] + edges[:-1]) / 2,
            np.diff(np.searchsorted(history.release, edges)) / np.diff(edges),
            _mean_wip(history, edges),
            by_part(actual),
            by_part(self.replays),
            dated,
        )


def tried(reading: Reading) -> Trial:
    history, rng = reading.history, np.random.default_rng(0)
    usable, promises, replays = history.usable, [], []
    ranks = np.round(np.array([0.5, *PROMISES]) * (_REPLAYS + 1)).astype(int) - 1
    for first, last in pairwise(usable.start + equal_edges(usable.stop - usable.start, _STRETCHES)):
        others = np.ones(len(history.release), bool)
        others[first:last] = False
        times = reading.learned_from(others).replay(slice(first, last), _REPLAYS, rng)
        replays.append(times[:_KEPT_REPLAYS].copy())
        promises.append(np.sort(times, axis=0)[ranks])
    kept = np.flatnonzero(~history.lost[usable])
    return Trial(
        reading, usable.start + kept, np.hstack(promises)[:, kept], np.hstack(replays)[:, kept]
    )


def _mean_wip(history: History, edges: Floats) -> Floats:
    """From the time that all jobs together had spent inside by each edge."""
    inside = np.where(history.lost & np.isnan(history.finish), 0.0, history.cycle_time)

    def passed(times: Floats) -> Floats:
        times = np.sort(times) - edges[0]
        count = np.searchsorted(times, edges - edges[0])
        return count * (edges - edges[0]) - np.append(0.0, np.cumsum(times))[count]

    return np.diff(passed(history.release) - passed(history.release + inside)) / np.diff(edges)
