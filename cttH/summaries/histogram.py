"""Mergeable histograms with logarithmic buckets.

A bucket is a run of floating-point numbers that share their leading bits, as in HdrHistogram.
The number of bits follows the spread of the data, so a narrow distribution is resolved as well
as a wide one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cttH.common.arrays import Floats, Integers

MAX_BUCKETS = 2048
_SPAN = 2.0**31  # times this far below the largest count as zero


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@dataclass(frozen=True)
class Buckets:
    """The buckets for times between `smallest` and `largest`. Bucket 0 holds the zeros."""

    smallest: float = np.inf
    largest: float = 0.0

    @cached_property
    def layout(self) -> tuple[int, int, int]:
        """Trailing bits dropped, leading bits of bucket 1, and number of buckets."""
        high = _bits(self.largest)
        low = _bits(min(max(self.smallest, self.largest / _SPAN), self.largest))
        shift = max(0, (high - low).bit_length() - MAX_BUCKETS.bit_length())
        while (high >> shift) - (low >> shift) >= MAX_BUCKETS:
            shift += 1
        return shift, low >> shift, (high >> shift) - (low >> shift) + 2

    @cached_property
    def edges(self) -> Floats:
        shift, first, size = self.layout
        bounds = ((first + np.arange(size, dtype=np.int64)) << shift).view(np.float64)
        return np.concatenate([[0.0], bounds.clip(min(self.smallest, self.largest), self.largest)])

    @cached_property
    def widths(self) -> Floats:
        return np.concatenate([[0.0], np.diff(self.edges[1:])])

    @property
    def centres(self) -> Floats:
        return self.edges[:-1] + self.widths / 2

    def joined(self, other: "Buckets") -> "Buckets":
        return Buckets(min(self.smallest, other.smallest), max(self.largest, other.largest))


@dataclass(frozen=True)
class Histogram:
    """Counts of several groups of jobs, one group a row, in the same buckets."""

    buckets: Buckets
    counts: NDArray[Any]  # whole numbers, until control variates adjust them

    def rebinned(self, wider: Buckets) -> "Histogram":
        """The same counts in buckets that cover a wider range, and so may be coarser."""
        if wider.layout == self.buckets.layout and self.buckets.largest > 0:
            return Histogram(wider, self.counts.astype(self._wide))
        shift, first, size = wider.layout
        lower_edges = self.buckets.edges[:-1].view(np.int64)
        targets = np.maximum((lower_edges >> shift) - first + 1, 0)
        targets[0] = 0
        starts = np.flatnonzero(np.diff(targets, prepend=-1))
        counts = np.zeros((len(self.counts), size), dtype=self._wide)
        counts[:, targets[starts]] = np.add.reduceat(self.counts, starts, axis=1, dtype=self._wide)
        return Histogram(wider, counts)

    @property
    def _wide(self) -> Any:
        return np.float64 if self.counts.dtype.kind == "f" else np.int64

    def compact(self) -> "Histogram":
        """The same histogram with its counts in the smallest integer type that holds them."""
        if self.counts.dtype.kind == "f":
            return self
        narrowest = np.min_scalar_type(int(self.counts.max()))
        return Histogram(self.buckets, self.counts.astype(narrowest))

    @cached_property
    def pooled(self) -> NDArray[Any]:
        """The count in each bucket, over all rows."""
        return self.counts.sum(axis=0, dtype=self._wide).clip(0)

    def _locate(self, probabilities: Floats) -> tuple[Integers, Floats]:
        """The bucket of each pooled quantile, and how far through that bucket it lies."""
        cumulative = np.cumsum(self.pooled)
        ranks = np.clip(probabilities, 1e-15, 1.0) * cumulative[-1]
        bucket = np.searchsorted(cumulative, ranks)
        return bucket, 1 - (cumulative[bucket] - ranks) / self.pooled[bucket]

    def quantile(self, probabilities: Floats) -> Floats:
        bucket, fraction = self._locate(probabilities)
        return self.buckets.edges[bucket] + fraction * self.buckets.widths[bucket]

    def jobs_below(self, probabilities: Floats) -> Floats:
        """The number of each row's jobs at or below each pooled quantile."""
        bucket, fraction = self._locate(probabilities)
        cumulative = np.cumsum(self.counts, axis=1, dtype=np.float64)
        return cumulative[:, bucket] - (1 - fraction) * self.counts[:, bucket]

    def resolution(self, probabilities: Floats) -> Floats:
        """The error that interpolating within a bucket may cause in each quantile.

        It is up to half of the bucket's width, where many jobs have the very same time.
        """
        bucket, _ = self._locate(probabilities)
        padded = np.pad(self.pooled, 1)
        spike = 1 - (padded[bucket] + padded[bucket + 2]) / (2 * self.pooled[bucket])
        return spike.clip(0, 1) * self.buckets.widths[bucket] / 2


def aligned(histograms: Sequence[Histogram]) -> list[Histogram]:
    """The same histograms in buckets that they all share."""
    shared = Buckets()
    for histogram in histograms:
        shared = shared.joined(histogram.buckets)
    return [histogram.rebinned(shared) for histogram in histograms]
