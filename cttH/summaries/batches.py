"""Batch means: the runs at one throughput, less their warm-up, in nearly independent batches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from cttH.common.arrays import Integers
from cttH.summaries.autocorrelation import Memory
from cttH.summaries.streaming import equal_edges
from cttH.summaries.summary import SEGMENTS, Losses, Replication, Summary, stacked

FEWEST_BATCHES = 4
_ENOUGH_BATCHES = 32
_BY_CHANCE = 1e-4


@dataclass(frozen=True)
class Batching:
    """Where each usable run is cut: after its warm-up, and between its batches."""

    replications: list[Replication]
    edges: list[Integers]
    inflation: float  # makes up for the variance that neighbouring batches share
    by_run: bool = True  # each batch is a whole run

    @property
    def started(self) -> int:
        """The number of jobs after the warm-up, of all products, whether completed or lost."""
        pairs = zip(self.replications, self.edges, strict=True)
        completed = sum(int(each.overall.jobs[edges[0] :].sum()) for each, edges in pairs)
        return completed + round(self.losses().jobs.sum())

    def losses(self, product: str | None = None) -> Losses:
        """The lost jobs of each batch, in the same rows as `summary`."""
        parts = [
            np.add.reduceat([lost.jobs, lost.time_inside], edges[:-1], axis=1)
            if (lost := each.losses.get(product))
            else np.zeros((2, len(edges) - 1))
            for each, edges in self.holding(product)
        ]
        return Losses(*np.hstack(parts))

    def summary(self, product: str | None = None) -> Summary | None:
        """A summary with a row for each batch, or None if the product never ran."""
        parts = [each.batches(edges, product) for each, edges in self.holding(product)]
        return stacked(parts) if parts else None

    def sources(self, product: str | None = None) -> list[Replication]:
        """The run that each row of `summary` comes from."""
        return [each for each, edges in self.holding(product) for _ in edges[1:]]

    def holding(self, product: str | None) -> list[tuple[Replication, Integers]]:
        """The runs that have jobs of the product, each with the edges of its batches."""
        pairs = zip(self.replications, self.edges, strict=True)
        return [pair for pair in pairs if product is None or product in pair[0].products]


def batch(runs: Sequence[Replication], memory: Memory) -> Batching:
    """Cut the runs into batches that are long compared with their autocorrelation.

    Each whole run is one batch instead if the runs differ by more than chance, or if they carry
    `Control`s, which describe whole runs.
    """
    firsts = [_first_segment(run, memory) for run in runs]
    whole = Batching(list(runs), [np.array([first, SEGMENTS]) for first in firsts], 1.0)
    controlled = len(runs) >= FEWEST_BATCHES and has_whole_run_controls(runs)
    if controlled or runs_differ(runs, memory):
        return whole

    segment = memory.run_length / SEGMENTS
    # The jobs over which two batches are still correlated, for a first-order autoregression.
    reach = 2 * memory.correlation / (1 - memory.correlation**2) * segment
    kept = [run.jobs * (1 - first / SEGMENTS) for run, first in zip(runs, firsts, strict=True)]
    size = min(max(3 * reach, sum(kept) / _ENOUGH_BATCHES, segment), sum(kept) / FEWEST_BATCHES)
    edges = [
        first + equal_edges(SEGMENTS - first, int(np.clip(round(jobs / size), 1, SEGMENTS - first)))
        for first, jobs in zip(firsts, kept, strict=True)
    ]
    if all(len(each) == 2 for each in edges):
        return whole
    return Batching(list(runs), edges, 1 / max(1 - reach / size, 1 / 3), by_run=False)


def has_whole_run_controls(runs: Sequence[Replication]) -> bool:
    """Whether every run has a `Control`, which can be used only if whole runs are the batches.

    Runs that are cut on a period do not count.
    """
    return all(run.controls and not run.period for run in runs)


def runs_differ(runs: Sequence[Replication], memory: Memory) -> bool:
    """Whether the runs' means differ by more than the variation within each run explains.

    That happens when each run draws inputs of its own, such as a demand level for the whole run.
    """
    if len(runs) < 2:
        return False
    parts = [run.overall.rows(_first_segment(run, memory)) for run in runs]
    jobs = np.array([each.jobs.sum() for each in parts]).clip(1)
    means = np.array([each.jobs @ each.moments[:, 0] for each in parts]) / jobs
    # On the scale of the levels, whose variance for one job each run knows.
    levels = np.log(means + np.average(means, weights=jobs) + 1e-300)
    variance = memory.correlation_time * np.mean([run.levels[1] for run in runs]) + 1e-14
    scatter = jobs @ (levels - np.average(levels, weights=jobs)) ** 2 / variance
    # Twice the variance is allowed, since it is estimated, and busy spells skew the means.
    return bool(chdtrc(len(runs) - 1, scatter / 2) < _BY_CHANCE)


def _first_segment(run: Replication, memory: Memory) -> int:
    """The index of the run's first segment after the warm-up."""
    starts = np.concatenate([[0], np.cumsum(run.overall.jobs)])
    # Runs of one length differ a little, and must not lose a segment more for that.
    return min(int(np.searchsorted(starts, 0.97 * memory.warm_up)), SEGMENTS - FEWEST_BATCHES)
