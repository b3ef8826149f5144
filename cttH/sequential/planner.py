"""The multistage design (Yang, Ankenman and Nelson 2005, §4): from the runs so far to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, inf
from typing import Protocol

from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.sequential import placement
from cttH.sequential.analysis import Analysis
from cttH.sequential.budget import TOKEN_LENGTH, Budget
from cttH.sequential.calendars import FIRST_LOOK, in_whole_cycles, lengths_to_span
from cttH.sequential.limits import Limits
from cttH.sequential.model_checks import findings
from cttH.sequential.model_checks.copies import copies
from cttH.sequential.model_checks.length import hardly_any_jobs
from cttH.sequential.model_checks.missing import counted_as_lost, missing_jobs
from cttH.sequential.model_checks.overload import OVERLOADED
from cttH.sequential.needs import needs_of
from cttH.sequential.point import Point, need_many_runs
from cttH.sequential.run_length import can_lengthen, first_length, length_between, next_runs

_NO_USE = (
    "The study stopped early, because more jobs would not help. The cycle times at each simulated "
    "start rate are already far more precise than was asked, but the curves through them are not. "
    "Study a narrower range of start rates, or try other quantiles."
)


@dataclass(frozen=True)
class NextStage:
    """A planner's decision: the runs to make next, or no runs if the study is over."""

    runs: list[Allocation]
    analysis: Analysis | None = None
    precision: float | None = None
    cut_short: str | None = None  # why the curves cannot be vouched for
    beyond_help: bool = False  # more jobs would not change that
    jobs_to_go: float | None = None  # a rough projection


class Planning(Protocol):
    """The interface of a planner, as `Stages` uses it."""

    @property
    def goal(self) -> Goal: ...

    @property
    def limits(self) -> Limits: ...

    def plan(self, points: list[Point], jobs: int, time_for: float) -> NextStage: ...

    def remarks(self, points: list[Point]) -> list[str]: ...


@dataclass(frozen=True)
class Planner:
    """The planner of a study at one product mix.

    It keeps no state between stages, so its decision depends only on the runs and the settings.
    """

    goal: Goal
    limits: Limits

    def plan(self, points: list[Point], jobs: int, time_for: float = inf) -> NextStage:
        """Decide the next stage, or raise the error that the runs show in the model.

        `points` are in order of throughput, and have cost `jobs` so far. The time that is left
        allows `time_for` more jobs.
        """
        budget = Budget.of(self.limits, jobs, time_for)
        for point in points:
            if pair := self._pair_to_prove_copies(point, budget):
                return NextStage([pair])
            if fault := findings.fault_of(point, self.goal, self.limits):
                raise fault
        plan = self._first_runs(points, budget) or self._further_runs(points, budget)
        if fault := findings.wrong_start_rate(points, self.limits, last_chance=not plan.runs):
            raise fault
        return plan

    def remarks(self, points: list[Point]) -> list[str]:
        return findings.remarks(points, self.goal, self.limits)

    def _pair_to_prove_copies(self, point: Point, budget: Budget) -> Allocation | None:
        """Two long runs to test whether the model ignores its seed, if short runs suggest it.

        Equal short runs are no proof, because nothing random may have happened in them yet.
        """
        if point.longest_asked >= FIRST_LOOK or not can_lengthen(point, self.limits):
            return None
        if not copies(point, self.goal.precision):
            return None
        length = in_whole_cycles(FIRST_LOOK, point.throughput, self.limits.period)
        pair = Allocation(point.throughput, 2, length)
        return pair if pair.jobs <= budget.jobs else None

    def _first_runs(self, points: list[Point], budget: Budget) -> NextStage | None:
        """Short pilot runs over the whole range, or None if those have been made.

        The lowest start rate gets two, to show whether different seeds give different runs.
        """
        goal, limits = self.goal, self.limits
        axis = placement.provisional_axis(limits.throughput_range, goal.capacity)
        rates = placement.missing_throughputs(axis, [point.throughput for point in points])
        pieces = max(ceil(limits.batch / max(len(rates), 1)), 2 if limits.run_length else 1)
        runs = budget.fitted(
            [
                Allocation(
                    rate, max(pieces, 1 + (rate == axis.low)), first_length(rate, goal, limits)
                )
                for rate in rates
            ],
            points,
        )
        if len(points) + len(runs) < placement.FEWEST_POINTS:
            # Whatever the budget, there must be curves.
            length = limits.run_length or TOKEN_LENGTH
            fewest = placement.FEWEST_POINTS - len(points)
            runs = [Allocation(rate, 1, length) for rate in rates[:fewest]]
        return NextStage(runs) if runs else None

    def _further_runs(self, points: list[Point], budget: Budget) -> NextStage:
        """The runs that the precision still needs, or the reason why the study ends."""
        if any(point.is_empty for point in points):
            runs = budget.fitted(self._runs_for(points, [0.0] * len(points)), points)
            if not runs:
                raise hardly_any_jobs(next(each for each in points if each.is_empty))
            return NextStage(runs)
        if (missing := missing_jobs(points)) and missing.rising:
            # The study ends on this, so a long run at the top must bear it out.
            proof = next_runs(points[-1], 0, FIRST_LOOK, self.goal, self.limits)
            if proof and proof.jobs <= budget.jobs and points[-1].longest_asked < FIRST_LOOK:
                return NextStage([proof])
            analysis = Analysis(counted_as_lost(points, missing, self.goal), self.goal)
            return NextStage([], analysis, None, missing.warning(points), beyond_help=True)

        analysis = Analysis(points, self.goal)
        needs = needs_of(analysis)
        wanted = self._runs_for(points, needs.jobs.tolist())
        if needs.more_points and len(points) < placement.MOST_POINTS:
            wanted = self._runs_for(points, [0.0] * len(points)) or self._more_points(analysis)
        jobs_to_go = max(float(needs.jobs.sum()), sum(each.jobs for each in wanted))
        plan = NextStage([], analysis, needs.precision, jobs_to_go=min(jobs_to_go, budget.jobs))

        if not wanted:
            return plan if needs.met else replace(plan, cut_short=_NO_USE, beyond_help=True)
        growing = any(point.memory.growing for point in points) and not self.limits.run_length
        if not growing and (reason := budget.beyond_reach(points, jobs_to_go)):
            return replace(plan, cut_short=reason, beyond_help=True)
        if runs := _worth_making(budget.fitted(wanted, points), points):
            return replace(plan, runs=runs)
        if growing:
            return replace(plan, cut_short=OVERLOADED, beyond_help=True)
        return replace(plan, cut_short=budget.spent)

    def _runs_for(self, points: list[Point], needs: list[float]) -> list[Allocation]:
        """The runs that give each point the jobs in `needs` and a long enough run.

        If cycle times keep growing at some points, the highest of them is lengthened first. An
        overload there would end the study, and waste any jobs spent on the others. Only the look
        for a calendar, at the lowest rate, goes on meanwhile.
        """
        lengths = lengths_to_span(points, self.limits, self.goal.time_unit)
        many_runs = need_many_runs(points)
        growing = [each for each in points if not each.is_empty and each.memory.growing]
        if growing and can_lengthen(growing[-1], self.limits):
            chosen = [0, points.index(growing[-1])][points[0] in growing :]
            points, lengths = [points[n] for n in chosen], [lengths[n] for n in chosen]
            needs = [0.0] * len(chosen)

        def in_pieces(pieces: int) -> list[Allocation]:
            runs = (
                next_runs(*each, self.goal, self.limits, pieces, many_runs=many_runs)
                for each in zip(points, needs, lengths, strict=True)
            )
            return [each for each in runs if each]

        return in_pieces(ceil(self.limits.batch / max(len(in_pieces(1)), 1)))

    def _more_points(self, analysis: Analysis) -> list[Allocation]:
        """Runs at new design points, about one between each two neighbours."""
        points, limits = analysis.points, self.limits
        total = min(2 * len(points) - 1, placement.MOST_POINTS)
        rates = placement.new_throughputs(
            analysis.axis, [each.throughput for each in points], total
        )
        pieces = ceil(limits.batch / len(rates))
        return [
            Allocation(rate, pieces, limits.run_length or length)
            for rate in rates
            for length in [
                in_whole_cycles(
                    max(length_between(points, rate), self.goal.run_overhead), rate, limits.period
                )
            ]
        ]


def _worth_making(runs: list[Allocation], points: Sequence[Point]) -> list[Allocation]:
    """The runs that are at least twice their warm-up. A budget may have cut others too short."""
    warm_ups = {point.throughput: point.memory.warm_up for point in points}
    return [each for each in runs if each.run_length >= 2 * warm_ups.get(each.throughput, 0)]
