"""The decisions of the multistage design (Yang, Ankenman and Nelson 2005, §4)."""

from dataclasses import dataclass, replace
from math import ceil, inf
from typing import Protocol

import numpy as np

from cttH.common.arrays import Integers
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.metamodel.precision import Precision
from cttH.sequential import looks, run_length
from cttH.sequential.allocation import allocate, doubling, jobs_to_go, second_looks, shortfalls
from cttH.sequential.analysis import Analysis
from cttH.sequential.budget import Budget
from cttH.sequential.limits import PILOT_RUNS, Limits
from cttH.sequential.model_checks import pace
from cttH.sequential.model_checks.copies import refuse_copies
from cttH.sequential.model_checks.flat import flat_curve_warning
from cttH.sequential.model_checks.missing import counted_as_lost, missing_jobs
from cttH.sequential.pilots import Pilots
from cttH.sequential.placement import FIRST_POINTS, MOST_POINTS, points_to_cover, provisional_axis
from cttH.sequential.point import Point
from cttH.sequential.stopping import standing

FEWEST_POINTS = 3
_MOST_DOUBLINGS = 2
_CALENDAR = (
    "The runs rise and fall together, so the model seems to follow a calendar. They were made long "
    "enough for that, but giving its period takes fewer jobs."
)
OVERLOADED = "The study stopped, since more jobs cannot help where a factory is overloaded."


@dataclass(frozen=True)
class Plan:
    """The next runs. There are none when the study is over."""

    runs: list[Allocation]
    analysis: Analysis | None = None
    precision: float | None = None
    cut_short: str | None = None  # why the curves cannot be vouched for
    beyond_help: bool = False  # more jobs would not change that
    jobs_to_go: float | None = None  # a rough projection


class Planning(Protocol):
    """What the stages of a study ask of whatever plans them."""

    goal: Goal
    limits: Limits

    def plan(self, points: list[Point], jobs: int, time_for: float) -> Plan: ...

    def remarks(self, points: list[Point], finished: bool) -> list[str]: ...


class Planner:
    def __init__(self, goal: Goal, limits: Limits, inherits: bool = False) -> None:
        self.goal, self.limits = goal, limits
        self._pilots = Pilots(goal, limits)
        self._may_have_gaps = inherits  # the runs of a narrower study leave one
        self._doublings = 0
        self._budget = Budget(limits.max_jobs, goal.precision)

    def plan(self, points: list[Point], jobs: int, time_for: float = inf) -> Plan:
        """`points` are in order of throughput, and have cost `jobs`. There is `time_for` more."""
        budget = self._budget.left(jobs, time_for)
        if runs := self._pilots.for_empty_points(points, budget):
            return Plan(runs)
        for point in points:
            refuse_copies(point, self.goal.precision)
        plan = self._next(points, jobs, budget)
        if not plan.runs:
            return plan
        # A batch is filled with more of the same runs, as far as a share of the budget allows.
        usual = {point.throughput: point.run_length for point in points}
        many = [
            each
            for each in plan.runs
            if each.replications > 1 or each.run_length <= usual.get(each.throughput, inf)
        ]
        count = sum(each.replications for each in many) or self.limits.batch
        cost = sum(each.replications * each.run_length for each in plan.runs)
        factor = max(min(self.limits.batch / count, budget / cost / 4), 1)
        runs = [
            replace(each, replications=ceil(each.replications * factor)) if each in many else each
            for each in plan.runs
        ]
        return replace(plan, runs=runs)

    def remarks(self, points: list[Point], finished: bool) -> list[str]:
        """Warnings about the model that leave the curves standing."""
        missing, factor = missing_jobs(points), pace.other_unit(points)
        found = [
            missing.warning(points) if missing and not missing.rising else None,
            pace.other_unit_warning(factor) if factor else None,
        ]
        if not any(each.no_calendar for point in points for each in point.replications):
            found.append(flat_curve_warning(points, self.goal.capacity))
        if self._pilots.may_hide_a_calendar(points):
            if any(point.shows_a_calendar for point in points):
                found.append(_CALENDAR)
            free = finished and not self.limits.run_length
            found.append(looks.unseen_warning(points, self.goal.time_unit, free))
        return [each for each in found if each]

    def _next(self, points: list[Point], jobs: int, budget: float) -> Plan:
        present = [point.throughput for point in points]
        if ends := [end for end in self.limits.throughput_range if end not in present]:
            return Plan(self._pilots.first_runs(ends, budget))
        total = FIRST_POINTS
        if self._may_have_gaps:
            total = points_to_cover(provisional_axis(points, self.goal.capacity), present)
        if self._budget.short_of_time and budget <= 0:
            total = FEWEST_POINTS
        if len(points) < total:
            # Half of what is left is kept for the points between the ends.
            if runs := self._pilots.longer_runs(points, (budget - jobs) / 2):
                return Plan(runs)
            self._may_have_gaps = False
            return Plan(self._pilots.new_points(points, total, budget))
        self._may_have_gaps = False
        if runs := self._pilots.longer_runs(points, budget):
            return Plan(runs)
        if (missing := missing_jobs(points)) and missing.rising:
            analysis = Analysis(counted_as_lost(points, missing, self.goal), self.goal)
            return Plan([], analysis, None, missing.warning(points), beyond_help=True)
        return self._refinement(Analysis(points, self.goal), budget)

    def _refinement(self, analysis: Analysis, budget: float) -> Plan:
        points = analysis.points
        standings = [standing(analysis.model(each), self.goal) for each in analysis.required]
        precisions = [each.to_improve for each in standings if each.to_improve]
        remaining = jobs_to_go(analysis, precisions)
        reached = max(each.reached for each in standings)
        plan = Plan([], analysis, reached, jobs_to_go=min(float(remaining.sum()), budget))
        costs = np.array([point.run_cost for point in points])
        added = shortfalls(analysis)

        if any(point.state.growing for point in points) and not self.limits.run_length:
            return replace(plan, cut_short=OVERLOADED, beyond_help=True)
        if any(each.shaky for each in standings):
            cheap = second_looks(analysis)
            if cheap.any() and cheap @ costs <= budget:
                return replace(plan, runs=self._allocations(analysis, [], cheap, budget))
        strained = any(each.needs_more_points for each in standings) and not added.any()
        if strained and len(points) < MOST_POINTS and budget > 2 * PILOT_RUNS * costs.sum():
            total = min(2 * len(points) - 1, MOST_POINTS)
            return replace(plan, runs=self._pilots.new_points(points, total, budget))
        if not precisions and not added.any() and any(each.doubts_fit for each in standings):
            added = self._last_resort(points)

        runs: list[Allocation] = []
        if precisions or added.any():
            assured = max((each.assured for each in precisions), default=0)
            if reason := self._budget.futility(points, assured):
                return replace(plan, cut_short=reason, beyond_help=True)
            runs = self._allocations(analysis, precisions, added, budget)
            if not runs:
                return replace(plan, cut_short=self._budget.spent())
        elif any(map(self._pilots.is_unsettled, points)):
            return replace(plan, cut_short=self._budget.spent())
        if self._pilots.may_hide_a_calendar(points) and not self.limits.run_length:
            runs = looks.with_half_in_one_run(points, runs, remaining, budget)
        return replace(plan, runs=runs)

    def _last_resort(self, points: list[Point]) -> Integers:
        """Twice the runs everywhere either clear a misfit that was chance, or show its shape."""
        self._doublings += 1
        return doubling(points) * (self._doublings <= _MOST_DOUBLINGS)

    def _allocations(
        self, analysis: Analysis, precisions: list[Precision], added: Integers, budget: float
    ) -> list[Allocation]:
        costs = np.array([point.run_cost for point in analysis.points])
        if added @ costs > budget:
            added = (added * max(budget, 0) // (added @ costs)).astype(np.int64)
        if precisions:
            added = allocate(analysis, precisions, added, budget)
        # Longer runs round the jobs up, so they need budget to spare.
        overhead = self.goal.run_overhead
        spare = budget - added @ costs > costs.sum() * (1 if overhead else 64)
        return [
            Allocation(point.throughput, *run_length.in_longer_runs(point, count, overhead))
            if spare and self._pilots.has_free_length(point) and count > self.limits.batch
            else Allocation(point.throughput, count, point.run_length)
            for point, count in zip(analysis.points, added.tolist(), strict=True)
            if count
        ]
