"""Cycle time against the start rate of the time before, for large and slow factories."""

import copy
from typing import Self

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.histories.history import History
from cttH.histories.history_model import HistoryModel
from cttH.summaries.jobs import Flags

# How far the load is taken before a job's release and after it, in long cycle times.
_WINDOWS = [(before, after) for before in (0.5, 1, 1.5, 2, 3, 5, 8) for after in (0, 0.5)]
_FEWEST_JOBS = 200  # for a product to have a curve of its own shape


class RecentLoad(HistoryModel):
    """The log of a product's cycle time is a parabola in the load, plus a resampled residual."""

    name = "recent load"
    description = "a regression of cycle time on the recent start rate"

    def __init__(self, history: History) -> None:
        super().__init__(history)
        self._chosen = np.zeros(len(history.release), bool)
        self._chosen[history.usable] = True
        self._floor = 0.01 * history.long_time + 1e-300  # keeps the log of a zero finite
        self._logs = np.log(history.cycle_time + self._floor)
        misses = {}
        for window in _WINDOWS:
            self._load = history.load(*np.multiply(window, history.long_time))
            self._learn(self._chosen, roughly=True)
            misses[window] = np.mean(self.surprises()[1] ** 2)
        self._load = history.load(
            *np.multiply(min(misses, key=misses.__getitem__), history.long_time)
        )
        self._learn(self._chosen)

    def learned_from(self, chosen: Flags) -> Self:
        reading = copy.copy(self)
        reading._learn(chosen & self._chosen)
        return reading

    def replay(self, jobs: slice, count: int, rng: np.random.Generator) -> Floats:
        load, codes = self._load[jobs], self.history.codes[jobs]
        return np.array([self._drawn(load, codes, rng) for _ in range(count)])

    def steady(
        self, throughput: float, release: Floats, codes: Integers, rng: np.random.Generator
    ) -> tuple[Floats, Flags]:
        load = np.full(len(codes), throughput)
        lost = rng.random(len(codes)) < self._terms(load[:1]) @ self._losses
        return self._drawn(load, codes, rng), lost

    def surprises(self) -> tuple[Floats, Floats]:
        done = self._chosen & ~self.history.lost
        expected = self._expected(self._load[done], self.history.codes[done])
        return self.history.release[done], self._logs[done] - expected

    def _terms(self, load: Floats) -> Floats:
        return np.vander(load / self.history.rate - 1, 3)

    def _expected(self, load: Floats, codes: Integers) -> Floats:
        return (self._terms(load) * self._curves[codes]).sum(axis=1)

    def _drawn(self, load: Floats, codes: Integers, rng: np.random.Generator) -> Floats:
        first, last = self._edges[codes].T
        scores = self._scores[first + (rng.random(len(codes)) * (last - first)).astype(int)]
        return (
            np.exp(self._expected(load, codes) + scores * self._spread(load)) - self._floor
        ).clip(0)

    def _spread(self, load: Floats) -> Floats:
        return np.exp(self._widening * (load / self.history.rate - 1))

    def _learn(self, chosen: Flags, roughly: bool = False) -> None:
        history, done = self.history, chosen & ~self.history.lost
        load, codes, logs = self._load[done], history.codes[done], self._logs[done]
        terms, counts = (
            self._terms(load),
            np.bincount(codes, minlength=max(len(history.products), 1)),
        )
        levels = np.bincount(codes, logs, len(counts)) / counts.clip(1)
        shared = np.linalg.lstsq(terms, logs - levels[codes], rcond=None)[0]
        self._curves = shared + np.outer(np.where(counts, levels, logs.mean()), [0, 0, 1])
        if roughly:
            return
        for code in np.flatnonzero(counts >= _FEWEST_JOBS):
            own = codes == code
            self._curves[code] = np.linalg.lstsq(terms[own], logs[own], rcond=None)[0]
        residuals = logs - self._expected(load, codes)
        sizes = np.log(np.abs(residuals) + 0.1 * residuals.std() + 1e-12)
        self._widening = float(np.linalg.lstsq(terms[:, 1:], sizes, rcond=None)[0][0])
        scores = residuals / self._spread(load)
        self._scores, ends = scores[np.lexsort([scores, codes])], np.cumsum(counts)
        self._edges = np.where(
            counts[:, None], np.column_stack([ends - counts, ends]), [0, len(scores)]
        )
        self._losses = np.linalg.lstsq(
            self._terms(self._load[chosen]), 1.0 * history.lost[chosen], rcond=None
        )[0]
