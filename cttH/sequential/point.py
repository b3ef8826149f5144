"""The replications at one throughput and mix."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cttH.metamodel.evidence import PointEvidence, levels_for, observe
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Profile
from cttH.metamodel.tallies import Tally
from cttH.sequential.surprise import is_surprising
from cttH.summaries.batches import Batching, batch, runs_differ
from cttH.summaries.state_controls import controlled
from cttH.summaries.steady_state import SHORTEST_LENGTH, SteadyState, assess, by_length
from cttH.summaries.summary import SEGMENTS, Replication

FEWEST_CYCLES = 8


@dataclass(frozen=True)
class _Runs:
    usual: list[Replication]
    state: SteadyState  # of the usual ones
    looks: list[Replication]  # single much longer ones, which agree with them
    surprised: bool = False  # a look did not agree, and so its length is now the usual one


class Point:
    """Never changes, so whatever is worked out from it is kept."""

    def __init__(
        self, replications: Iterable[Replication], goal: Goal, dropped: Collection[str] = ()
    ) -> None:
        self.dropped = dropped  # the draws that must not serve as controls
        self.replications = list(replications)
        self.throughput = self.replications[0].throughput
        self.mix = self.replications[0].mix
        self.place = self.mix, self.throughput
        self.jobs = sum(each.cost for each in self.replications)
        self.longest_asked = max(each.jobs_asked or each.cost for each in self.replications)
        self._goal = goal
        self._observed: dict[str | None, tuple[PointEvidence, Tally] | None] = {}

    @cached_property
    def is_empty(self) -> bool:
        """Whether the longest runs ended before they had completed enough jobs to judge."""
        longest = by_length(self.replications)[0]
        return any(each.returned is not None and each.jobs < SEGMENTS for each in longest)

    @property
    def state(self) -> SteadyState:
        return self._runs.state

    @property
    def surprised(self) -> bool:
        return self._runs.surprised

    @property
    def swings(self) -> bool:
        return self._swings(self.state)

    @cached_property
    def shows_a_calendar(self) -> bool:
        """Whether runs of some length rose and fell together, and not by their warm-up."""
        groups = by_length([each for each in self.replications if each.jobs])
        states = [self._assess(group) for group in groups]
        return any(self._swings(state) and not state.warm_up_left_in for state in states)

    @cached_property
    def longest(self) -> list[Replication]:
        """Of the usual runs."""
        return by_length(self._runs.usual)[0]

    @cached_property
    def run_length(self) -> int:
        """The number of jobs to ask for, to get another of the usual runs."""
        return max(each.jobs_asked or each.cost for each in self.longest)

    @cached_property
    def run_cost(self) -> float:
        """The number of jobs that such a run simulates."""
        return float(np.mean([each.cost for each in self.longest]))

    @cached_property
    def products(self) -> set[str]:
        return {name for each in self.replications for name in each.products}

    @property
    def kept(self) -> int:
        """The jobs after the warm-up, completed or lost."""
        return self._batching.started

    def evidence(self, product: str | None = None) -> PointEvidence | None:
        observed = self.observed(product)
        return observed[0] if observed else None

    def observed(self, product: str | None) -> tuple[PointEvidence, Tally] | None:
        if product not in self._observed:
            self._observed[product] = self._observe(product)
        return self._observed[product]

    def profile(self) -> Profile:
        state = self.state
        means = np.mean([each.overall.moments[:, 0] for each in self.longest], axis=0)
        cut = min(state.warm_up / state.run_length, 1.0 if state.warm_up_given else 0.5)
        longest = max(each.cost for each in self.replications)
        return Profile(
            self.throughput, state.run_length, state.correlation_times, cut, means, longest
        )

    def complaint(self, where: str = "") -> str | None:
        """Why these runs cannot be vouched for."""
        state, period = self.state, self.longest[0].period
        where = where or f"at start rate {self.throughput:.4g}"
        runs = f"runs of {state.run_length:,.0f} jobs"
        if period and (cycles := self.run_cost / self.throughput / period) < FEWEST_CYCLES:
            return (
                f"The runs {where} span {cycles:.2g} cycles of the period, and at least "
                f"{FEWEST_CYCLES} are needed. Allow runs of "
                f"{SEGMENTS * period * self.throughput:,.0f} jobs."
            )
        if state.growing and not self._goal.capacity:
            return (
                f"The factory looks overloaded {where}: cycle times keep growing, by "
                f"{state.growth:.0%} from the second quarter to the last of {runs}. Unless it is "
                "only slow to fill, nothing can be promised there. End the range lower."
            )
        if state.warm_up_left_in:
            remedy = "Use longer runs" + (", or a longer warm-up." if state.warm_up_given else ".")
            if state.growing:
                remedy += " If they keep growing, it is overloaded below the capacity given."
            return (
                f"Warm-up is left in {where}: cycle times still drift after the cut, in {runs}. "
                f"{remedy}"
            )
        if state.too_short:
            needed = state.run_length * 2 * SHORTEST_LENGTH / state.correlation_times
            return (
                f"The runs are too short {where}: {state.run_length:,.0f} jobs are worth "
                f"{state.correlation_times:.1f} independent ones, and {SHORTEST_LENGTH} are needed "
                f"to tell warm-up from noise. Use runs of {needed:,.0f} jobs or more."
            )
        if self.swings:
            # Logged runs were asked of no simulator, and `fit` takes no period.
            remedy = ", or give the calendar's period" if self.longest[0].jobs_asked else ""
            return (
                f"The {runs} {where} all rise and fall together, as under a calendar, and span too "
                f"few of its cycles. Use longer runs{remedy}."
            )
        return None

    def _assess(self, runs: list[Replication]) -> SteadyState:
        return assess(runs, self._goal.warm_up, self._goal.precision)

    def _swings(self, state: SteadyState) -> bool:
        return state.swing > self._goal.precision / 2

    @cached_property
    def _runs(self) -> _Runs:
        filled = [each for each in self.replications if each.jobs]
        groups = by_length(filled)
        first = next((n for n, group in enumerate(groups) if group[1:]), 0)
        looks = [each for group in groups[:first] for each in group]
        if looks:
            usual = self._judged([each for each in filled if each not in looks])
            # Doubtful runs are cheaper to lengthen than to replace by ones as long as a look.
            kept = usual.state.acceptable or looks[-1].cost > SEGMENTS * usual.state.run_length
            if kept and not self._swings(usual.state):
                differ = runs_differ(groups[first])
                if is_surprising(looks, usual.usual, usual.state, differ, self._goal):
                    return _Runs(looks, self._assess(looks), [], surprised=True)
                # Where each run draws its own inputs, a long one counts for no more than another.
                return _Runs(usual.usual, usual.state, [] if differ else looks)
        return self._judged(filled)

    def _judged(self, runs: list[Replication]) -> _Runs:
        """Shorter runs that a calendar biases are left out, with all that are shorter still."""
        for group in by_length(runs)[1:]:
            if self._swings(self._assess(group)):
                runs = [each for each in runs if each.cost > group[0].cost]
                break
        return _Runs(runs, self._assess(runs), [])

    @cached_property
    def _batching(self) -> Batching:
        return batch(self._runs.usual, self.state, self._runs.looks)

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
