"""The decisions of the multistage design (Yang, Ankenman and Nelson 2005, §4)."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from cttH.common.arrays import Integers
from cttH.common.errors import SimulationError
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.sequential import run_length
from cttH.sequential.allocation import allocate, doubling, second_looks, shortfalls
from cttH.sequential.analysis import Analysis
from cttH.sequential.limits import MOST_JOBS, MOST_REPLICATIONS, PILOT_RUNS, Limits
from cttH.sequential.placement import (
    FIRST_POINTS,
    MOST_POINTS,
    new_throughputs,
    points_to_cover,
    provisional_axis,
)
from cttH.sequential.point import Point
from cttH.sequential.stopping import standing
from cttH.summaries.summary import SEGMENTS

_MOST_DOUBLINGS = 2


@dataclass(frozen=True)
class Plan:
    """The next runs. There are none when the study is over."""

    runs: list[Allocation]
    analysis: Analysis | None = None
    precision: float | None = None
    cut_short: str | None = None


class Planner:
    def __init__(self, goal: Goal, limits: Limits, inherits: bool = False) -> None:
        self.goal = goal
        self._limits = limits
        self._range = limits.throughput_range
        self._max_jobs = limits.max_jobs
        self._fixed_length = limits.run_length
        self._may_have_gaps = inherits  # the runs of a narrower study leave one
        self._doublings = 0
        self._settled: set[float] = set()

    def plan(self, points: list[Point], jobs: int) -> Plan:
        """`points` are in order of throughput, and `jobs` is what they have cost."""
        budget = (self._max_jobs or MOST_JOBS) - jobs
        for point in points:
            point.refuse_copies()
        plan = self._next(points, jobs, budget)
        if not plan.runs:
            return plan
        # A batch is filled with more of the same runs, as far as a share of the budget allows.
        count = sum(each.replications for each in plan.runs)
        cost = sum(each.replications * each.run_length for each in plan.runs)
        factor = max(min(self._limits.batch / count, budget / cost / 4), 1)
        runs = [replace(each, replications=ceil(each.replications * factor)) for each in plan.runs]
        return replace(plan, runs=runs)

    def _next(self, points: list[Point], jobs: int, budget: float) -> Plan:
        present = [point.throughput for point in points]
        if ends := [end for end in self._range if end not in present]:
            return Plan(self._first_runs(ends, budget))
        total = FIRST_POINTS
        if self._may_have_gaps:
            total = points_to_cover(provisional_axis(points, self.goal.capacity), present)
        if len(points) < total:
            # Half of what is left is kept for the points between the ends.
            if runs := self._longer_runs(points, (budget - jobs) / 2):
                return Plan(runs)
            self._may_have_gaps = False
            return Plan(self._new_points(points, total, budget))
        self._may_have_gaps = False
        if runs := self._longer_runs(points, budget):
            return Plan(runs)
        return self._refinement(Analysis(points, self.goal), budget)

    def _first_runs(self, ends: list[float], budget: float) -> list[Allocation]:
        shortest = max(run_length.FIRST_LENGTH, 4 * (self.goal.warm_up or 0))
        lengths = map(max, (shortest, 4 * shortest), self._limits.shortest_runs)
        wanted = [pair for pair in zip(self._range, lengths, strict=True) if pair[0] in ends]
        return self._within(budget * 2 / FIRST_POINTS, wanted, 1.0)

    def _new_points(self, points: list[Point], total: int, budget: float) -> list[Allocation]:
        axis = provisional_axis(points, self.goal.capacity)
        throughputs = new_throughputs(axis, [point.throughput for point in points], total)
        wanted = [(each, run_length.length_between(points, axis, each)) for each in throughputs]
        returned = max(point.state.run_length / point.run_length for point in points)
        return self._within(budget, wanted, returned)

    def _within(
        self, budget: float, wanted: list[tuple[float, int]], jobs_per_asked: float
    ) -> list[Allocation]:
        """Pilot runs, shortened to fit the budget, or fewer of them if their length is fixed."""
        if self._fixed_length:
            affordable = int(budget / (len(wanted) * self._fixed_length * jobs_per_asked))
            count = min(max(affordable, 1), PILOT_RUNS)
            return [Allocation(each, count, self._fixed_length) for each, _ in wanted]
        longest = max(int(budget / (len(wanted) * PILOT_RUNS * jobs_per_asked)), SEGMENTS)
        return [Allocation(each, PILOT_RUNS, min(length, longest)) for each, length in wanted]

    def _longer_runs(self, points: list[Point], budget: float) -> list[Allocation]:
        runs = []
        for point in reversed(points):
            if self._is_ready(point) or not self._can_lengthen(point):
                continue
            length = run_length.longer_length(point)
            budget -= PILOT_RUNS * length * point.state.run_length / point.run_length
            if budget >= 0:
                runs.append(Allocation(point.throughput, PILOT_RUNS, length))
        return runs[::-1]

    def _is_ready(self, point: Point) -> bool:
        # A large factory moves slowly, but so little that longer runs could not matter.
        calm = point.state.acceptable and point.state.wander < self.goal.precision / 5
        if (point.state.settled or calm) and point.state.run_length >= 2 * SEGMENTS:
            self._settled.add(point.throughput)
        elif not point.state.acceptable:
            self._settled.discard(point.throughput)
        return point.throughput in self._settled

    def _can_lengthen(self, point: Point) -> bool:
        """Raises where the runs are of no use and cannot be made longer."""
        run_length.refuse_if_growing(point)
        if self._has_free_length(point):
            if point.run_length < run_length.LONGEST_LENGTH:
                return True
            if point.complaint():
                raise run_length.no_steady_state(point, "Lower the top of the throughput range.")
        elif point.state.run_length < SEGMENTS:
            raise SimulationError(
                f"The simulator returns only {point.state.run_length:.0f} cycle time(s) at "
                f"throughput {point.throughput:g} when asked for {point.run_length:,} jobs. It "
                f"must return one for each job, and at least {SEGMENTS}."
            )
        elif point.state.growing and not (self._fixed_length and self.goal.capacity):
            remedy = "Lower the top of the throughput range, or let the runs be longer."
            raise run_length.no_steady_state(point, remedy)
        return False

    def _has_free_length(self, point: Point) -> bool:
        return not self._fixed_length and run_length.heeds_length(point)

    def _refinement(self, analysis: Analysis, budget: float) -> Plan:
        points = analysis.points
        standings = [standing(analysis.model(each), self.goal) for each in analysis.required]
        plan = Plan([], analysis, max(each.reached for each in standings))
        costs = np.array([point.state.run_length for point in points])
        added = shortfalls(analysis)
        precisions = [each.to_improve for each in standings if each.to_improve]

        if any(each.doubts_fit for each in standings):
            added = np.maximum(added, second_looks(analysis))
        strained = any(each.needs_more_points for each in standings) and not added.any()
        if strained and len(points) < MOST_POINTS and budget > 2 * PILOT_RUNS * costs.sum():
            total = min(2 * len(points) - 1, MOST_POINTS)
            return replace(plan, runs=self._new_points(points, total, budget))
        if not precisions and not added.any() and any(each.doubts_fit for each in standings):
            added = self._last_resort(points)
        if not precisions and not added.any():
            unsettled = any(
                not self._is_ready(point) and self._has_free_length(point) and point.complaint()
                for point in points
            )
            return replace(plan, cut_short=self._out_of_budget() if unsettled else None)
        if reason := self._futility(points, max((each.assured for each in precisions), default=0)):
            return replace(plan, cut_short=reason)

        if added @ costs > budget:
            added = (added * max(budget, 0) // (added @ costs)).astype(np.int64)
        if precisions:
            added = allocate(analysis, precisions, added, budget)
        runs = [
            self._allocation(point, int(count), spare=budget - added @ costs > costs.sum() * 64)
            for point, count in zip(points, added, strict=True)
            if count
        ]
        return replace(plan, runs=runs, cut_short=None if runs else self._out_of_budget())

    def _last_resort(self, points: list[Point]) -> Integers:
        """Twice the runs everywhere either clear a misfit that was chance, or show its shape."""
        self._doublings += 1
        return doubling(points) * (self._doublings <= _MOST_DOUBLINGS)

    def _allocation(self, point: Point, replications: int, spare: bool) -> Allocation:
        """Longer runs round the jobs up, so they need budget to spare."""
        if spare and self._has_free_length(point) and replications > 2 * self._limits.batch:
            return Allocation(point.throughput, *run_length.in_longer_runs(point, replications))
        return Allocation(point.throughput, replications, point.run_length)

    def _futility(self, points: list[Point], precision: float) -> str | None:
        if sum(len(point.replications) for point in points) >= MOST_REPLICATIONS:
            return (
                f"The study stopped at the limit of {MOST_REPLICATIONS:,} replications. Use longer "
                "runs, or ask for less precision."
            )
        # A very poor precision says little about the jobs that a good one takes.
        factor = min(precision, 0.3) / self.goal.precision
        needed = sum(point.jobs for point in points) * factor**2
        if self._max_jobs or needed < 20 * MOST_JOBS:
            return None
        return (
            f"The study stopped early: its precision would take some {needed:.0e} jobs, far past "
            f"the default budget of {MOST_JOBS:,}. Ask for less precision, or set max_jobs."
        )

    def _out_of_budget(self) -> str:
        return (
            f"The study stopped at its budget of {self._max_jobs or MOST_JOBS:,} jobs before it "
            "could vouch for the precision. Raise max_jobs."
        )
