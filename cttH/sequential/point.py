"""The replications at one throughput."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from cttH.common.errors import SimulationError
from cttH.metamodel.evidence import PointEvidence, levels_for, observe
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Profile
from cttH.summaries.batches import Batching, batch
from cttH.summaries.steady_state import SHORTEST_LENGTH, SteadyState, assess, by_length
from cttH.summaries.summary import Replication


class Point:
    """Never changes, so whatever is worked out from it is kept."""

    def __init__(self, replications: Iterable[Replication], goal: Goal) -> None:
        self.replications = list(replications)
        self.throughput = self.replications[0].throughput
        self.jobs = sum(each.jobs for each in self.replications)
        self._goal = goal
        self._evidence: dict[str | None, PointEvidence | None] = {}

    @cached_property
    def state(self) -> SteadyState:
        return assess(self.replications, self._goal.warm_up)

    @cached_property
    def longest(self) -> list[Replication]:
        return by_length(self.replications)[0]

    @cached_property
    def run_length(self) -> int:
        """The number of jobs to ask for, to get another of the longest runs."""
        return max(each.jobs_asked or each.jobs for each in self.longest)

    @cached_property
    def products(self) -> set[str]:
        return {name for each in self.replications for name in each.products}

    @cached_property
    def _batching(self) -> Batching:
        return batch(self.replications, self.state)

    def evidence(self, product: str | None = None) -> PointEvidence | None:
        if product not in self._evidence:
            levels = levels_for(self._goal.quantile_range)
            self._evidence[product] = observe(self._batching, levels, product)
        return self._evidence[product]

    def refuse_copies(self) -> None:
        """Copies of one random run would agree perfectly, and so pass for a precise result."""
        first, *others = self.longest
        alike = others and all(
            np.array_equal(first.overall.moments, each.overall.moments) for each in others
        )
        if alike and self.state.acceptable and self.state.wander > self._goal.precision / 20:
            raise SimulationError(
                f"The simulator returned the same cycle times for the seeds {first.seed} and "
                f"{others[0].seed} at throughput {self.throughput:g}. It must draw its random "
                "numbers from the rng or seed that it is given. If it has none, use cttH.fit."
            )

    def profile(self) -> Profile:
        state = self.state
        means = np.mean([each.overall.moments[:, 0] for each in self.longest], axis=0)
        cut = min(state.warm_up / state.run_length, 1.0 if state.warm_up_given else 0.5)
        return Profile(self.throughput, state.run_length, state.correlation_times, cut, means)

    def complaint(self, where: str = "") -> str | None:
        """Why these runs cannot be vouched for."""
        state = self.state
        where = where or f"at throughput {self.throughput:.4g}"
        if state.warm_up_left_in:
            remedy = "Use longer runs" + (", or a longer warm-up." if state.warm_up_given else ".")
            return (
                f"Warm-up is left in {where}: cycle times still drift after the cut, in runs of "
                f"{state.run_length:,.0f} jobs. {remedy}"
            )
        if state.too_short:
            needed = state.run_length * 2 * SHORTEST_LENGTH / state.correlation_times
            return (
                f"The runs are too short {where}: {state.run_length:,.0f} jobs are worth "
                f"{state.correlation_times:.1f} independent ones, and {SHORTEST_LENGTH} are needed "
                f"to tell warm-up from noise. Use runs of {needed:,.0f} jobs or more."
            )
        return None
