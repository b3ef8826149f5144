"""The decisions of the multistage design (Yang, Ankenman and Nelson 2005, §4)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cttH import checks
from cttH.errors import InputError, SimulationError
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.sequential import run_length
from cttH.sequential.allocation import allocate, shortfalls
from cttH.sequential.analysis import Analysis
from cttH.sequential.placement import (
    FIRST_POINTS,
    MOST_POINTS,
    new_throughputs,
    provisional_axis,
)
from cttH.sequential.point import Point
from cttH.sequential.stopping import standing
from cttH.summaries.batches import FEWEST_BATCHES
from cttH.summaries.summary import SEGMENTS

MOST_JOBS = 2 * 10**9
"""The budget of a study that is given none."""
MOST_REPLICATIONS = 10_000

_PILOT_RUNS = FEWEST_BATCHES


@dataclass(frozen=True)
class Plan:
    """The next runs. There are none when the study is over."""

    runs: list[Allocation]
    analysis: Analysis | None = None
    precision: float | None = None
    cut_short: str | None = None


class Planner:
    def __init__(
        self,
        goal: Goal,
        throughput_range: tuple[float, float],
        max_jobs: int | None,
        fixed_length: int | None,
    ) -> None:
        self._goal = goal
        self._range = throughput_range
        self._max_jobs = max_jobs
        self._fixed_length = fixed_length
        self._settled: set[float] = set()

    def plan(self, points: list[Point], jobs: int) -> Plan:
        """`points` are in order of throughput, and `jobs` is what they have cost."""
        budget = (self._max_jobs or MOST_JOBS) - jobs
        present = [point.throughput for point in points]
        if ends := [end for end in self._range if end not in present]:
            return Plan(self._first_runs(ends, budget))
        if len(points) < FIRST_POINTS:
            # Half of what is left is kept for the points between the ends.
            runs = self._longer_runs(points, (budget - jobs) / 2)
            return Plan(runs or self._new_points(points, FIRST_POINTS, budget))
        if runs := self._longer_runs(points, budget):
            return Plan(runs)
        return self._refinement(Analysis(points, self._goal), budget)

    def _first_runs(self, ends: list[float], budget: float) -> list[Allocation]:
        shortest = max(run_length.FIRST_LENGTH, 4 * (self._goal.warm_up or 0))
        lengths = {self._range[0]: shortest, self._range[1]: 4 * shortest}
        return self._within(budget * 2 / FIRST_POINTS, [(end, lengths[end]) for end in ends], 1.0)

    def _new_points(self, points: list[Point], total: int, budget: float) -> list[Allocation]:
        axis = provisional_axis(points, self._goal.capacity)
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
            count = min(max(affordable, 1), _PILOT_RUNS)
            return [Allocation(each, count, self._fixed_length) for each, _ in wanted]
        longest = max(int(budget / (len(wanted) * _PILOT_RUNS * jobs_per_asked)), SEGMENTS)
        return [Allocation(each, _PILOT_RUNS, min(length, longest)) for each, length in wanted]

    def _longer_runs(self, points: list[Point], budget: float) -> list[Allocation]:
        runs = []
        for point in reversed(points):
            if self._is_ready(point) or not self._can_lengthen(point):
                continue
            length = run_length.longer_length(point)
            budget -= _PILOT_RUNS * length * point.state.run_length / point.run_length
            if budget >= 0:
                runs.append(Allocation(point.throughput, _PILOT_RUNS, length))
        return runs[::-1]

    def _is_ready(self, point: Point) -> bool:
        if point.state.settled and point.state.run_length >= 2 * SEGMENTS:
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
        elif point.state.growing:
            remedy = "Lower the top of the throughput range, or let the runs be longer."
            raise run_length.no_steady_state(point, remedy)
        return False

    def _has_free_length(self, point: Point) -> bool:
        return not self._fixed_length and run_length.heeds_length(point)

    def _refinement(self, analysis: Analysis, budget: float) -> Plan:
        points = analysis.points
        standings = [standing(analysis.model(each), self._goal) for each in analysis.required]
        plan = Plan([], analysis, max(each.reached for each in standings))
        costs = np.array([point.state.run_length for point in points])
        added = shortfalls(analysis)
        precisions = [each.to_improve for each in standings if each.to_improve]

        strained = any(each.needs_more_points for each in standings) and not added.any()
        if strained and len(points) < MOST_POINTS and budget > 2 * _PILOT_RUNS * costs.sum():
            total = min(2 * len(points) - 1, MOST_POINTS)
            return replace(plan, runs=self._new_points(points, total, budget))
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

    def _allocation(self, point: Point, replications: int, spare: bool) -> Allocation:
        """Longer runs round the jobs up, so they need budget to spare."""
        if spare and self._has_free_length(point):
            return Allocation(point.throughput, *run_length.in_longer_runs(point, replications))
        return Allocation(point.throughput, replications, point.run_length)

    def _futility(self, points: list[Point], precision: float) -> str | None:
        if sum(len(point.replications) for point in points) >= MOST_REPLICATIONS:
            return (
                f"The study stopped at the limit of {MOST_REPLICATIONS:,} replications. Use longer "
                "runs, or ask for less precision."
            )
        # A very poor precision says little about the jobs that a good one takes.
        factor = min(precision, 0.3) / self._goal.precision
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


def checked_planner(
    goal: Goal, throughput_range: tuple[float, float], max_jobs: Any, fixed_length: Any
) -> Planner:
    shortest = 2 * SEGMENTS
    if fixed_length is not None:
        fixed_length = checks.count("run_length", fixed_length, shortest, 10**10)
        if goal.warm_up is not None and goal.warm_up > 0.8 * fixed_length:
            raise InputError(
                f"A warm-up of {goal.warm_up:,} jobs leaves too little of runs of "
                f"{fixed_length:,}. It can be at most 80% of run_length."
            )
    elif (goal.warm_up or 0) > run_length.LONGEST_LENGTH / 4:
        raise InputError(f"A warm-up of {goal.warm_up:,} jobs needs a run_length to go with it.")
    if max_jobs is not None:
        each_point = fixed_length or _PILOT_RUNS * max(40, 2 * (goal.warm_up or 0))
        max_jobs = checks.count("max_jobs", max_jobs, FIRST_POINTS * each_point)
    return Planner(goal, throughput_range, max_jobs, fixed_length)
