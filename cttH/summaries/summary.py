"""The summary of a replication: all that is kept of its cycle times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.summaries.draws import Draw
from cttH.summaries.histogram import Histogram, aligned
from cttH.summaries.moments import merge

SEGMENTS = 32
"""A run is kept as this many consecutive parts, so that its warm-up can be cut afterwards."""
MOST_PRODUCTS = 200

Mix = tuple[tuple[str, float], ...]
"""Each product's share of the jobs. It is empty where the simulator chooses its own."""


@dataclass(frozen=True)
class Summary:
    """The counts, moments and histograms of groups of jobs, with a row for each group.

    The groups are the segments of one run, or the batches of several runs.
    """

    jobs: Integers
    moments: Floats
    power_moments: Floats  # NaN in a row that holds a zero cycle time
    histogram: Histogram

    def regrouped(self, edges: Integers) -> "Summary":
        """Merge the rows from each edge up to the next."""
        rows = np.arange(len(self.jobs))
        members = (edges[:-1, None] <= rows) & (rows < edges[1:, None])
        counts = np.array(
            [
                self.histogram.counts[start:end].sum(axis=0, dtype=np.int64)
                for start, end in pairwise(edges)
            ]
        )
        return self._merged(members.astype(float), Histogram(self.histogram.buckets, counts))

    def rows(self, first: int) -> "Summary":
        """The summary of the rows from `first` on."""
        counts = Histogram(self.histogram.buckets, self.histogram.counts[first:])
        return Summary(self.jobs[first:], self.moments[first:], self.power_moments[first:], counts)

    def compact(self) -> "Summary":
        return Summary(self.jobs, self.moments, self.power_moments, self.histogram.compact())

    def _merged(self, members: Floats, histogram: Histogram) -> "Summary":
        return Summary(
            np.rint(members @ self.jobs).astype(np.int64),
            merge(self.jobs, self.moments, members),
            merge(self.jobs, self.power_moments, members),
            histogram,
        )


def stacked(summaries: Sequence[Summary]) -> Summary:
    """One summary that has the rows of all the given ones, in turn."""
    histograms = aligned([summary.histogram for summary in summaries])
    return Summary(
        np.concatenate([summary.jobs for summary in summaries]),
        np.concatenate([summary.moments for summary in summaries]),
        np.concatenate([summary.power_moments for summary in summaries]),
        Histogram(histograms[0].buckets, np.concatenate([each.counts for each in histograms])),
    )


def overlaid(summaries: Sequence[Summary]) -> Summary:
    """The summaries merged row by row, as when a run's products are merged into all its jobs."""
    if len(summaries) == 1:
        return summaries[0]
    rows = len(summaries[0].jobs)
    every = stacked(summaries)
    counts = every.histogram.counts.reshape(len(summaries), rows, -1).sum(axis=0)
    members = np.tile(np.eye(rows), len(summaries))
    return every._merged(members, Histogram(every.histogram.buckets, counts)).compact()


@dataclass(frozen=True)
class Losses:
    """The jobs that left without being completed, in the rows of a summary."""

    jobs: Floats
    time_inside: Floats  # of those jobs together


@dataclass(frozen=True)
class Pace:
    """The rate at which a run really released jobs."""

    rate: float
    error: float
    logged: bool  # by a program, whose clock may count in a unit of its own


@dataclass(frozen=True, eq=False)
class Replication:
    """All that is kept of one run: summaries of its `SEGMENTS` parts, in release order.

    The summaries hold the completed jobs, and `losses` counts the others.
    """

    throughput: float
    overall: Summary
    products: Mapping[str, Summary] = field(default_factory=dict)
    controls: Mapping[str, float] = field(default_factory=dict)  # observed less known mean
    seed: int | None = None
    jobs_asked: int | None = None
    losses: Mapping[str | None, Losses] = field(default_factory=dict)  # None for all jobs
    returned: int | None = None  # with the jobs that were lost or cut, if there may be any
    stranded: int = 0  # of the lost jobs, those that only never finished
    pace: Pace | None = None
    period: float | None = None  # on whose cycles the segments were cut
    no_calendar: bool = False  # as the simulator itself vouches
    draws: Mapping[str, Draw] = field(default_factory=dict)
    mix: Mix = ()
    read_in: str | None = None  # the study's `time_unit`, if the run's times were converted to it
    _batches: dict[str | None, tuple[bytes, Summary]] = field(
        default_factory=dict, init=False, repr=False
    )

    def batches(self, edges: Integers, product: str | None) -> Summary:
        """The segments merged into batches between the edges.

        The result is cached, because a study asks for the same batches in stage after stage.
        """
        key = edges.tobytes()
        if product not in self._batches or self._batches[product][0] != key:
            segments = self.overall if product is None else self.products[product]
            self._batches[product] = key, segments.regrouped(edges).compact()
        return self._batches[product][1]

    @cached_property
    def jobs(self) -> int:
        """The number of completed jobs in the summaries."""
        return int(self.overall.jobs.sum())

    @property
    def asked(self) -> int:
        """The number of jobs that were asked for, or for a logged run the number that it has."""
        return self.jobs_asked or self.cost

    @property
    def cost(self) -> int:
        """The number of jobs that the simulator returned, including those that were lost or cut."""
        return self.jobs if self.returned is None else self.returned

    @cached_property
    def levels(self) -> tuple[Floats, float]:
        """Each segment's level, and the variance of one job on the same scale.

        A level is the mean of log(cycle time + the run's mean cycle time), less that of the whole
        run. This scale is linear for small changes, and yet a few very long times cannot dominate
        it.
        """
        histogram, jobs = self.overall.histogram, self.overall.jobs
        mean = jobs @ self.overall.moments[:, 0] / self.jobs
        scores = np.log1p(histogram.buckets.centres / (mean or 1.0))
        scores -= histogram.pooled @ scores / self.jobs
        variance = histogram.pooled @ scores**2 / self.jobs
        return histogram.counts @ scores / np.maximum(jobs, 1), float(variance)
