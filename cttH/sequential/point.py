"""A design point: the replications at one throughput and mix, and what they show."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from math import ceil

import numpy as np

from cttH.metamodel.evidence import PointEvidence, levels_for, observe
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Profile
from cttH.metamodel.tallies import Tally
from cttH.sequential.limits import LENGTH_IN_WARM_UPS
from cttH.summaries.autocorrelation import (
    Memory,
    by_length,
    combined,
    count_long_enough,
    memory_of,
)
from cttH.summaries.batches import Batching, batch, has_whole_run_controls, runs_differ
from cttH.summaries.state_controls import controlled
from cttH.summaries.summary import SEGMENTS, Replication

_SLOWEST = np.array([0.99])


class Point:
    """The replications at one design point, with their warm-up, batches and estimates.

    A point never changes, so its results are cached. More runs make a new `Point`.
    """

    def __init__(
        self, replications: Iterable[Replication], goal: Goal, dropped: Collection[str] = ()
    ) -> None:
        self.dropped = dropped  # the draws that must not serve as controls
        self.replications = list(replications)
        self.throughput = self.replications[0].throughput
        self.mix = self.replications[0].mix
        self.place = self.mix, self.throughput
        self.jobs = sum(each.cost for each in self.replications)
        self.longest_asked = max(each.asked for each in self.replications)
        self._goal = goal
        self._observed: dict[str | None, tuple[PointEvidence, Tally] | None] = {}

    @cached_property
    def is_empty(self) -> bool:
        """Whether the longest runs ended before they had completed enough jobs to judge."""
        longest = by_length(self.replications)[0]
        return any(each.jobs < SEGMENTS for each in longest)

    @cached_property
    def lengths(self) -> list[list[Replication]]:
        """The runs in groups of about one length, longest first."""
        return by_length([each for each in self.replications if each.jobs >= SEGMENTS])

    @cached_property
    def memories(self) -> list[Memory]:
        """The warm-up and autocorrelation of each group in `lengths`."""
        return [memory_of(runs, self._goal.warm_up, self._goal.precision) for runs in self.lengths]

    @cached_property
    def memory(self) -> Memory:
        """The warm-up and autocorrelation of the point, from all its groups of runs."""
        return combined(self.memories)

    @cached_property
    def passage(self) -> float:
        """The number of jobs that are released while a slow job (the 99th percentile) is inside."""
        slow = [run.overall.histogram.quantile(_SLOWEST)[0] for run in self.lengths[0]]
        return self.throughput * float(max(slow))

    @property
    def shortest_useful(self) -> int:
        """The fewest jobs for a run that lasts several warm-ups and several slow jobs' stays.

        The stay counts because a run that stops its clock cannot show a job that outlasts it.
        """
        return ceil(LENGTH_IN_WARM_UPS * max(self.memory.warm_up, self.passage))

    @cached_property
    def usable(self) -> list[Replication]:
        """The longest runs, and those others that last for two warm-ups and two passages."""
        longest, *shorter = self.lengths
        others = (run for runs in shorter for run in runs if run.cost >= 2 * self.passage)
        return [*longest, *(run for run in others if run.jobs >= 2 * self.memory.warm_up)]

    @cached_property
    def run_length(self) -> int:
        """The fewest jobs to ask for that are known to be enough, or else the most so far."""
        shortest = self.lengths[max(count_long_enough(self.memories) - 1, 0)]
        return max(min(self.shortest_useful, self.longest_asked), *(run.asked for run in shortest))

    @cached_property
    def needs_many_runs(self) -> bool:
        """Whether whole runs are the batches, so that more runs help and longer ones do not."""
        return runs_differ(self.usable, self.memory) or (
            has_whole_run_controls(self.usable) and not self._goal.run_overhead
        )

    @cached_property
    def heeds_length(self) -> bool:
        """Whether the simulator returns more jobs when it is asked for more. Some do not."""
        longest = max(self.replications, key=lambda each: each.asked)
        shorter = [each.cost for each in self.replications if 2 * each.asked <= longest.asked]
        return not shorter or longest.cost > 1.3 * max(shorter)

    @property
    def returned_per_asked(self) -> float:
        """The jobs returned for each job asked for. A simulator may add a warm-up of its own."""
        return self.jobs / sum(each.asked for each in self.replications)

    @cached_property
    def products(self) -> set[str]:
        return {name for each in self.replications for name in each.products}

    @property
    def kept(self) -> int:
        """The number of jobs after the warm-up, whether completed or lost."""
        return self._batching.started

    def evidence(self, product: str | None = None) -> PointEvidence | None:
        """The product's estimates and their errors here, or None if it has too few jobs."""
        observed = self.observed(product)
        return observed[0] if observed else None

    def observed(self, product: str | None) -> tuple[PointEvidence, Tally] | None:
        """The product's `evidence` together with its histograms and losses by batch."""
        if product not in self._observed:
            self._observed[product] = self._observe(product)
        return self._observed[product]

    def profile(self) -> Profile:
        """The mean cycle time along the longest runs, for the plot of the warm-up."""
        memory = self.memory
        means = np.mean([each.overall.moments[:, 0] for each in self.lengths[0]], axis=0)
        return Profile(
            self.throughput,
            memory.run_length,
            memory.run_length / memory.correlation_time if memory.long_enough else 0.0,
            min(memory.warm_up / memory.run_length, 1.0),
            means,
            max(each.cost for each in self.replications),
        )

    @cached_property
    def _batching(self) -> Batching:
        return batch(self.usable, self.memory)

    def _observe(self, product: str | None) -> tuple[PointEvidence, Tally] | None:
        batching = self._batching
        found = controlled(batching, product, self.dropped, np.unique(self._goal.quantile_range))
        batches, inflation = found or (batching.summary(product), 1.0)
        if batches is None:
            return None
        batching = replace(batching, inflation=max(inflation, batching.inflation))
        losses = batching.losses(product)
        late = losses.jobs * (self._goal.lost == "late")
        evidence = observe(batching, batches, late, levels_for(self._goal.quantile_range), product)
        tally = Tally(batches.histogram.compact(), losses, late, batching.inflation)
        return (evidence, tally) if evidence else None


def need_many_runs(points: Iterable[Point]) -> bool:
    """Whether any point needs whole runs as its batches.

    That is a trait of the model, so it also holds at the points that have too few runs to show it.
    """
    return any(point.needs_many_runs for point in points if not point.is_empty)
