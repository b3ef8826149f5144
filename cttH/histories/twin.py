"""A twin of the factory: one server whose times are learned from the timestamps.

This is the effective-process-time model of Veeger, Etman and others. Such a time runs from a
departure, or from an arrival at an empty factory, to the next departure. It is filed under the work
in process at its start, and the jobs that a job overtakes under that at its release.
"""

import copy
from typing import Self

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.histories.history import History
from cttH.histories.history_model import HistoryModel
from cttH.summaries.jobs import Flags

_BINS = 14
_SMALLEST_BIN = 100  # times
_FEWEST_PASSES = 30  # of a product in a bin. With fewer, all of its jobs serve
_TOP_SHARE = 0.25  # of the times, which set the capacity


class Twin(HistoryModel):
    name = "twin"
    description = "a twin of the factory, which is a queueing model fitted to its timestamps"

    def __init__(self, history: History) -> None:
        from cttH.histories import twin_kernels

        super().__init__(history)
        kept = np.flatnonzero(~history.lost)
        self._release = release = history.hours.working_time(history.release)
        finish = history.hours.working_time(history.finish)[kept]
        codes, times = history.codes[kept], finish - release[kept]
        # The least time that a product takes is a pure delay. One odd job must not set it.
        self._delays = np.zeros(max(len(history.products), 1))
        for code in np.unique(codes[np.isfinite(times)]):
            self._delays[code] = np.nanquantile(times[codes == code], 0.001)
        leaves = np.nan_to_num(np.maximum(finish - self._delays[codes], release[kept]), nan=np.inf)

        order = np.argsort(leaves, kind="stable")
        departures, arrivals = leaves[order], release[kept]
        gone = np.minimum(
            np.searchsorted(departures, release, "right"), np.cumsum(~history.lost) - ~history.lost
        )
        self._found = np.cumsum(~history.lost) - ~history.lost - gone
        self._passed = np.zeros(len(release))
        self._passed[kept] = twin_kernels.overtaken(np.argsort(order))
        self._passed = (self._passed / self._found.clip(1)).clip(0, 1)

        done = departures[np.isfinite(departures)]
        previous = np.append(-np.inf, done[:-1])
        starts = np.maximum(previous, arrivals[: len(done)])
        self._times = (done - starts).clip(0)
        # Those that start at an empty factory have a bin of their own, the first.
        self._states = (np.searchsorted(arrivals, previous, "right") - np.arange(len(done))).clip(0)
        self._during = (np.searchsorted(release, starts, "right") - 1).clip(0)
        self._chosen = np.zeros(len(release), bool)
        self._chosen[history.usable] = True
        self._learn(self._chosen)

    @property
    def capacity(self) -> float:
        busiest = self._tables[1][self._tables[2][-2] :]
        return float(self.history.hours.share / max(busiest.mean(), 1e-300))

    def learned_from(self, chosen: Flags) -> Self:
        twin = copy.copy(self)
        twin._learn(chosen & self._chosen)
        return twin

    def replay(self, jobs: slice, count: int, rng: np.random.Generator) -> Floats:
        history, margin = self.history, 3 * self.history.window
        ends = history.release[[jobs.start, jobs.stop - 1]] + [-margin, margin]
        around = slice(*np.searchsorted(history.release, ends))
        own = slice(jobs.start - around.start, jobs.stop - around.start)
        release, codes = history.release[around], history.codes[around]
        # The jobs that were really lost are left out, so that the others can be compared.
        kept, tables = ~history.lost[around], (*self._tables[:-1], 0 * self._tables[-1])
        found = np.zeros((count, len(release)), np.float32)
        for row in found:
            row[kept] = self._run(release[kept], codes[kept], tables, rng)
        return np.asarray(found[:, own], dtype=float)

    def steady(
        self, throughput: float, release: Floats, codes: Integers, rng: np.random.Generator
    ) -> tuple[Floats, Flags]:
        times = self._run(release, codes, self._tables, rng)
        return np.nan_to_num(times), np.isnan(times)

    def surprises(self) -> tuple[Floats, Floats]:
        used = self._chosen[self._during]
        bins, times = self._bins(self._states[used]), self._times[used]
        means = np.bincount(bins, times) / np.bincount(bins).clip(1)
        return self.history.release[self._during[used]], times / (means[bins] + 1e-300) - 1

    def _run(
        self, release: Floats, codes: Integers, tables: tuple, rng: np.random.Generator
    ) -> Floats:
        from cttH.histories import twin_kernels

        hours, chances = self.history.hours, rng.random((3, len(release)))
        leaves = twin_kernels.serve(hours.working_time(release), codes, chances, *tables)
        return (hours.clock_time(leaves + self._delays[codes]) - release).clip(0)

    def _bins(self, states: Integers) -> Integers:
        return self._bin_of[states.clip(0, len(self._bin_of) - 1)]

    def _learn(self, chosen: Flags) -> None:
        history, used = self.history, chosen[self._during]
        states, times = self._states[used], self._times[used]
        # Each bin takes in the next level of work in process until it has enough times.
        size, above, filled = max(len(times) // _BINS, _SMALLEST_BIN), len(times), 0
        self._bin_of = np.zeros(states.max() + 2, np.int64)
        for level, count in enumerate(np.bincount(states).tolist()):
            filled, above = filled + count, above - count
            enough = filled >= (size if level > 3 else _SMALLEST_BIN)
            closes = enough and above >= max(_TOP_SHARE * len(times), _SMALLEST_BIN)
            self._bin_of[level + 1], filled = self._bin_of[level] + closes, filled * (not closes)
        bins, count = self._bins(states), int(self._bin_of[-1]) + 1
        order = np.lexsort([times, bins])
        time_edges = np.searchsorted(bins[order], np.arange(count + 1))

        met = self._bins(self._found)
        losses = np.bincount(met[chosen], history.lost[chosen], count) / np.bincount(
            met[chosen], minlength=count
        ).clip(1)
        served = chosen & ~history.lost & (self._found > 0)
        cells = history.codes[served] * count + met[served]
        by_cell = np.lexsort([self._passed[served], cells])
        edges = np.searchsorted(cells[by_cell], np.arange(len(self._delays) * count + 1))
        pass_edges = np.column_stack([edges[:-1], edges[1:]]).reshape(-1, count, 2)
        whole = np.column_stack([pass_edges[:, 0, 0], pass_edges[:, -1, 1]])[:, None]
        pass_edges = np.where(np.diff(pass_edges) < _FEWEST_PASSES, whole, pass_edges)
        # A product with no job at all takes the last entry, and passes none.
        passes = np.append(self._passed[served][by_cell], 0.0)
        pass_edges = np.where(np.diff(pass_edges) == 0, len(passes) - 1, pass_edges)
        self._tables = self._bin_of, times[order], time_edges, passes, pass_edges, losses
