"""The steady part of the runs at one throughput, as nearly independent batches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from cttH.common.arrays import Floats, Integers
from cttH.summaries.steady_state import SteadyState
from cttH.summaries.streaming import equal_edges
from cttH.summaries.summary import SEGMENTS, Losses, Replication, Summary, stacked

FEWEST_BATCHES = 4
_ENOUGH_BATCHES = 24


@dataclass(frozen=True)
class Batching:
    """Where each usable run is cut: after its warm-up, and between its batches."""

    replications: list[Replication]
    edges: list[Integers]
    inflation: float  # makes up for the variance that neighbouring batches share
    by_run: bool = True  # each batch is a whole run, but for those of a look

    @property
    def started(self) -> int:
        """Jobs of all products that are kept, completed or lost."""
        pairs = zip(self.replications, self.edges, strict=True)
        completed = sum(int(each.overall.jobs[edges[0] :].sum()) for each, edges in pairs)
        return completed + round(self.losses().jobs.sum())

    def losses(self, product: str | None = None) -> Losses:
        """In the rows of `summary`."""
        parts = [
            np.add.reduceat([lost.jobs, lost.time_inside], edges[:-1], axis=1)
            if (lost := each.losses.get(product))
            else np.zeros((2, len(edges) - 1))
            for each, edges in self.holding(product)
        ]
        return Losses(*np.hstack(parts))

    def summary(self, product: str | None = None) -> Summary | None:
        """One row a batch, for a product or for all jobs. None if the product never ran."""
        parts = [each.batches(edges, product) for each, edges in self.holding(product)]
        return stacked(parts) if parts else None

    def sources(self, product: str | None = None) -> list[Replication]:
        """The run that each row of `summary` comes from."""
        return [each for each, edges in self.holding(product) for _ in edges[1:]]

    def holding(self, product: str | None) -> list[tuple[Replication, Integers]]:
        pairs = zip(self.replications, self.edges, strict=True)
        return [pair for pair in pairs if product is None or product in pair[0].products]


def batch(
    replications: Sequence[Replication], state: SteadyState, looks: Sequence[Replication] = ()
) -> Batching:
    """Whole runs where there are many; otherwise batch means within each.

    `looks` are much longer runs, which are cut into batches as large as those of the others.
    """
    usual = _batch_usual(replications, state)
    if not looks:
        return usual
    size = usual.started / sum(len(each) - 1 for each in usual.edges)
    edges = []
    for each in looks:
        first = _warm_up_segments(each, state)
        count = np.clip(round(each.cost / size), 1, SEGMENTS - first)
        edges.append(first + equal_edges(SEGMENTS - first, count))
    return replace(usual, replications=[*usual.replications, *looks], edges=[*usual.edges, *edges])


def _batch_usual(replications: Sequence[Replication], state: SteadyState) -> Batching:
    shortest = min(state.warm_up * SEGMENTS / (SEGMENTS - FEWEST_BATCHES), 0.7 * state.run_length)
    usable = [each for each in replications if each.jobs >= shortest]
    firsts = [_warm_up_segments(each, state) for each in usable]
    whole = Batching(usable, [np.array([first, SEGMENTS]) for first in firsts], 1.0)
    jobs = sum(each.jobs for each in usable)
    # A control variate describes a whole run, and not its parts.
    controlled = len(usable) >= FEWEST_BATCHES and all(each.controls for each in usable)
    if controlled or jobs >= _ENOUGH_BATCHES * state.run_length:
        return whole

    correlation = min(state.correlation + state.correlation_error / 2, 0.9)
    reach = 2 * correlation / (1 - correlation**2)  # in segments, for a first-order autoregression
    segment = state.run_length / SEGMENTS
    kept = sum(
        each.jobs * (1 - first / SEGMENTS) for each, first in zip(usable, firsts, strict=True)
    )
    size = min(max(6 * reach * segment, kept / _ENOUGH_BATCHES), kept / FEWEST_BATCHES)
    edges = []
    for each, first in zip(usable, firsts, strict=True):
        count = round(each.jobs * (1 - first / SEGMENTS) / size)
        edges.append(first + equal_edges(SEGMENTS - first, min(max(count, 1), SEGMENTS - first)))
    if all(len(each) == 2 for each in edges) or runs_differ(usable, edges):
        return whole
    return Batching(usable, edges, 1 / max(1 - reach * segment / size, 1 / 3), by_run=False)


def _warm_up_segments(replication: Replication, state: SteadyState) -> int:
    starts = np.concatenate([[0], np.cumsum(replication.overall.jobs)])
    warm_up = state.warm_up
    if not state.warm_up_given:
        warm_up = 0.97 * min(warm_up, state.run_length / 2)  # runs differ a little in length
    return min(int(np.searchsorted(starts, warm_up)), SEGMENTS - FEWEST_BATCHES)


def runs_differ(replications: Sequence[Replication], edges: Sequence[Integers] = ()) -> bool:
    """Whether runs differ by more than their batches do, as when each draws its own inputs."""
    if len(replications) < 2:
        return False
    # Taking whole runs as batches costs little, but other decisions must be sure.
    level = 0.01 if edges else 1e-4
    edges = edges or [np.array([8, 14, 20, 26, 32])] * len(replications)
    batch_means: list[Floats] = []
    for each, cuts in zip(replications, edges, strict=True):
        jobs, means = each.overall.jobs, each.overall.moments[:, 0]
        batch_jobs = np.maximum(np.add.reduceat(jobs, cuts[:-1]), 1)
        batch_means.append(np.add.reduceat(jobs * means, cuts[:-1]) / batch_jobs)
    every = np.concatenate(batch_means)
    within = sum(((means - means.mean()) ** 2).sum() for means in batch_means)
    between = ((every - every.mean()) ** 2).sum() - within
    runs, spare = len(batch_means) - 1, len(every) - len(batch_means)
    ratio = (between / runs) / (within / spare + (1e-9 * every.mean()) ** 2 + 1e-300)
    return bool(ratio > 2 and fdtrc(runs, spare, ratio) < level)
