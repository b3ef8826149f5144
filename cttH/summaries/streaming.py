"""Summarise cycle times in one pass, whole or as they arrive."""

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.summaries.histogram import Buckets, Histogram
from cttH.summaries.summary import SEGMENTS, Summary

LONGEST_TIME = 1e60  # its fourth power must stay a finite number
_BLOCKS = 4 * SEGMENTS
_BUFFER = 1 << 15


class InvalidTimesError(ValueError):
    """Some values cannot be cycle times. The caller adds where they came from to the message."""


def summarise(cycle_times: Floats, edges: Integers | None = None) -> Summary:
    """Summarise a whole run, in equal segments or cut at the positions `edges`."""
    if edges is None:
        edges = equal_edges(len(cycle_times))
    return _extended(_empty(len(edges) - 1), cycle_times, edges[1:]).compact()


def equal_edges(count: int, parts: int = SEGMENTS) -> Integers:
    """The positions that cut `count` items into nearly equal parts, including both ends."""
    return (np.arange(parts + 1) * count + parts // 2) // parts


class Summariser:
    """An accumulator that summarises a run of unknown length in fixed memory.

    Jobs fill a fixed number of blocks. When all are full, neighbouring blocks are merged.
    """

    def __init__(self) -> None:
        self._pending: list[Floats] = []
        self._pending_jobs = 0
        self._blocks: Summary | None = None
        self._block_size = 1
        self._jobs = 0

    def add(self, cycle_times: Floats) -> None:
        # A held chunk is copied, since a generator may fill the same array again.
        held = self._pending_jobs + len(cycle_times) < _BUFFER
        self._pending.append(cycle_times.copy() if held else cycle_times)
        self._pending_jobs += len(cycle_times)
        if not held:
            self._flush()

    def summary(self) -> Summary:
        if self._blocks is None:
            return summarise(self._take_pending())
        self._flush()
        filled = -(-self._jobs // self._block_size)
        return self._blocks.regrouped(equal_edges(filled)).compact()

    def _take_pending(self) -> Floats:
        pending, self._pending, self._pending_jobs = self._pending, [], 0
        return pending[0] if len(pending) == 1 else np.concatenate([np.empty(0), *pending])

    def _flush(self) -> None:
        cycle_times = self._take_pending()
        factor = 1
        while self._jobs + len(cycle_times) > _BLOCKS * self._block_size * factor:
            factor *= 2
        self._block_size *= factor
        if self._blocks is None:
            self._blocks = _empty(_BLOCKS)
        elif factor > 1:
            self._blocks = _coarser(self._blocks, factor)
        ends = np.arange(1, _BLOCKS + 1) * self._block_size - self._jobs
        self._blocks = _extended(self._blocks, cycle_times, ends.clip(0, len(cycle_times)))
        self._jobs += len(cycle_times)


class SegmentSummariser:
    """An accumulator that summarises chosen jobs of a run whose segments are known beforehand."""

    def __init__(self, edges: Integers) -> None:
        self._edges, self._jobs = edges, 0
        self._summary = _empty(len(edges) - 1)

    def add(self, cycle_times: Floats, chosen: np.ndarray | None) -> None:
        ends = (self._edges[1:] - self._jobs).clip(0, len(cycle_times))
        self._jobs += len(cycle_times)
        if chosen is not None:
            places = np.flatnonzero(chosen)
            cycle_times, ends = cycle_times[places], np.searchsorted(places, ends)
        self._summary = _extended(self._summary, cycle_times, ends)

    def summary(self) -> Summary:
        return self._summary.compact()


def _empty(rows: int, buckets: Buckets | None = None) -> Summary:
    buckets = buckets or Buckets()
    counts = np.zeros((rows, buckets.layout[2]), dtype=np.int64)
    jobs = np.zeros(rows, dtype=np.int64)
    return Summary(jobs, np.zeros((rows, 4)), np.zeros((rows, 4)), Histogram(buckets, counts))


def _coarser(blocks: Summary, factor: int) -> Summary:
    merged = blocks.regrouped(np.arange(0, _BLOCKS + factor, factor))
    result = _empty(_BLOCKS, blocks.histogram.buckets)
    rows = len(merged.jobs)
    result.jobs[:rows] = merged.jobs
    result.moments[:rows] = merged.moments
    result.power_moments[:rows] = merged.power_moments
    result.histogram.counts[:rows] = merged.histogram.counts
    return result


def _extended(summary: Summary, cycle_times: Floats, ends: Integers) -> Summary:
    """Add cycle times to a summary, whose arrays are reused."""
    from cttH.summaries import kernel

    if len(cycle_times) == 0:
        return summary
    cycle_times = np.require(cycle_times, np.float64, ["C", "W"])
    histogram = summary.histogram
    buckets = histogram.buckets.joined(_buckets_for(cycle_times))
    if buckets.layout == histogram.buckets.layout:
        histogram = Histogram(buckets, histogram.counts)
    else:
        histogram = histogram.rebinned(buckets)
    shift, first, _ = buckets.layout
    rows = (summary.jobs, summary.moments, summary.power_moments)
    bits = cycle_times.view(np.int64)
    kernel.accumulate(
        cycle_times, bits, ends, shift, first, *rows, histogram.counts, kernel.scratch_space()
    )
    summary.power_moments[~np.isfinite(summary.power_moments).all(axis=1)] = np.nan
    return Summary(*rows, histogram)


def _buckets_for(cycle_times: Floats) -> Buckets:
    smallest, largest = float(cycle_times.min()), float(cycle_times.max())
    if np.isnan(smallest):
        raise InvalidTimesError("a cycle time that is not a number (NaN)")
    if smallest < 0:
        raise InvalidTimesError(f"a negative cycle time ({smallest:g})")
    if largest > LONGEST_TIME:
        raise InvalidTimesError(f"an infinite or impossibly long cycle time ({largest:g})")
    if smallest == 0:
        smallest = float(np.min(cycle_times, where=cycle_times > 0, initial=np.inf))
    return Buckets(smallest, abs(largest))
