"""The decisions of a study over mixes.

It begins as a rough study of curves at the central mix, which finds the run lengths and makes
every check on the model. Points all over the region follow, and then those that the errors ask for.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, inf
from typing import Any

import numpy as np

from cttH.common.arrays import Integers
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation, MixAllocation
from cttH.mixes import doubts, placement
from cttH.mixes.allocation import allocate
from cttH.mixes.analysis import MixAnalysis
from cttH.mixes.kriging import Kriging
from cttH.mixes.placement import FIRST_RUNS
from cttH.mixes.places import Places, Space
from cttH.sequential.budget import Budget
from cttH.sequential.limits import Limits
from cttH.sequential.model_checks.findings import fault_of
from cttH.sequential.model_checks.overload import OVERLOADED
from cttH.sequential.planner import NextStage, Planner
from cttH.sequential.point import Point
from cttH.sequential.run_length import next_runs
from cttH.summaries.summary import Replication

MOST_POINTS = 300
_ROUGHER = 2.5  # the precision at the central mix, in times that asked
_FIRST_SHARE = 3  # the study at the central mix may take a third of any budget


class MixPlanner:
    def __init__(self, goal: Goal, limits: Limits, space: Space) -> None:
        """The goal's capacity and the limits' range are those of the central mix."""
        self.goal, self.limits, self._space = goal, limits, space
        region = space.region
        self.settings: dict[str, Any] = {"mix": region.bounds, "utilization": region.utilization}
        self._wanted = goal.products or tuple(region.products)
        self._checked = placement.checked_places(space)

        rough = replace(goal, precision=min(_ROUGHER * goal.precision, 0.5), products=self._wanted)
        share = limits.max_jobs and limits.max_jobs // _FIRST_SHARE
        self._at_the_centre = Planner(rough, replace(limits, max_jobs=share))
        self._centre = region.as_mix(region.centre)
        self._central: list[Point] = []  # once that study is over
        self._remarks: list[str] = []
        self._jumps: str | None = None
        self._spread_out = False

    def can_use(self, run: Replication) -> bool:
        region = self._space.region
        shares = region.shares_in(run.mix)
        if not (dict(run.mix).keys() <= set(region.products) and region.holds(shares)):
            return False
        low, high = self._space.throughput_range(shares)
        return low * (1 - 1e-6) <= run.throughput <= high * (1 + 1e-6)

    def plan(self, points: list[Point], jobs: int, time_for: float = inf) -> NextStage:
        doubts.refuse_another_mix(points)
        if not self._central:
            central = [point for point in points if point.mix == self._centre]
            spent = sum(point.jobs for point in central)
            share = (spent + time_for) / _FIRST_SHARE - spent
            with doubts.blaming(self._centre):
                plan = self._at_the_centre.plan(central, spent, share)
            if plan.runs:
                return NextStage([MixAllocation.of(each, self._centre) for each in plan.runs])
            self._remarks = self._at_the_centre.remarks(central)
            if plan.beyond_help:
                return NextStage([], cut_short=plan.cut_short, beyond_help=True)
            self._central = central
            self._jumps = doubts.jumps(plan.analysis, self.goal) if plan.analysis else None
        budget = Budget.of(self.limits, jobs, time_for)
        runs = self._longer_runs(points, budget) or self._first_points(points, budget.jobs)
        return NextStage(runs) if runs else self._refinement(self.analysis(points), budget)

    def remarks(self, points: list[Point]) -> list[str]:
        return self._remarks

    def analysis(self, points: Sequence[Point]) -> MixAnalysis:
        usable = [point for point in points if not point.is_empty and point.evidence()]
        return MixAnalysis(usable, self.goal, self._space, self._checked)

    def _longer_runs(self, points: list[Point], budget: Budget) -> list[Allocation]:
        wanted = [each for point in points for each in runs_at(point, 0, self.goal, self.limits)]
        return wanted if budget.fitted(wanted, points) == wanted else []

    def _first_points(self, points: list[Point], budget: float) -> list[Allocation]:
        if self._spread_out:
            return []
        self._spread_out = True
        places = placement.first_places(self._space)
        lengths = self._first_lengths(places)
        inherited = len({point.mix for point in points}) - 1
        rows = np.flatnonzero(FIRST_RUNS * np.cumsum(lengths) <= budget)[inherited:]
        return [
            MixAllocation(rate, FIRST_RUNS, int(lengths[row]), mix)
            for row in rows
            for mix, rate in [placement.place_of(self._space, places, row)]
        ]

    def _refinement(self, analysis: MixAnalysis, budget: Budget) -> NextStage:
        points, goal = analysis.points, self.goal
        overloaded = any(point.memory.growing for point in points) and not self.limits.run_length
        if reason := OVERLOADED * overloaded or self._jumps or doubts.too_many_lost(points, goal):
            return NextStage([], cut_short=reason, beyond_help=True)
        if not all(map(analysis.has_sheet, self._wanted)):
            return NextStage([], cut_short=doubts.TOO_FEW_JOBS)
        allowed = goal.precision * 1.96 / analysis.design.critical_value(0.975)
        worst = {name: analysis.worst_level(name, allowed) for name in self._wanted}
        reached = max(analysis.precision(*pair) for pair in worst.items())
        if reached <= allowed:
            unsettled = any(runs_at(point, 0, goal, self.limits) for point in points)
            return NextStage([], None, reached, budget.spent if unsettled else None)
        spent, excess = sum(point.jobs for point in points), (reached / allowed) ** 2 - 1
        if reason := budget.beyond_reach(points, excess * spent):
            return NextStage([], None, reached, reason, beyond_help=True)

        # The variances that a stage is planned on are estimates, so it goes only part of the way.
        growth = float(np.clip(excess / 5, 0.12, 0.6)) * (2 if goal.run_overhead else 1)
        responses = [analysis.kriging(*pair) for pair in worst.items()]
        runs = self._more_runs(analysis, responses, (allowed / 2) ** 2, growth * spent, budget.jobs)
        stopped = None if runs else budget.spent
        return NextStage(runs, None, reached, stopped, jobs_to_go=min(excess * spent, budget.jobs))

    def _more_runs(
        self,
        analysis: MixAnalysis,
        responses: list[Kriging],
        allowed: float,
        jobs: float,
        budget: float,
    ) -> list[Allocation]:
        """At the design points, or at checked places that are none yet."""
        points, checked, space = analysis.points, self._checked, self._space
        where = [point.place for point in points]
        where += [placement.place_of(space, checked, row) for row in range(len(checked))]
        where = list(dict.fromkeys(where))[: None if len(points) < MOST_POINTS else len(points)]
        shares = np.array([space.region.shares_in(mix) for mix, _ in where])
        places = space.at(shares, np.array([rate for _, rate in where]))
        lengths = self._first_lengths(places)
        lengths[: len(points)] = [point.run_length for point in points]

        kept = np.mean([point.kept / point.jobs for point in points]) * lengths
        noises = [(each, each.noise_at(places, analysis.design.jobs) / kept) for each in responses]
        # A quantile of few jobs is too low, so a new point starts with an error near the precision.
        needed = np.max([noise for _, noise in noises], axis=0) / self.goal.precision**2
        fewest = np.ceil(np.minimum(needed, jobs / lengths / 2)).clip(FIRST_RUNS).astype(np.int64)
        fewest[: len(points)] = 1
        costs = (lengths + self.goal.run_overhead).astype(float)
        added = allocate(noises, places, costs, fewest, allowed, min(jobs, budget))
        added *= ceil(self.limits.batch / max(added.sum(), 1))

        runs: list[Allocation] = []
        for row in np.flatnonzero(added).tolist():
            (mix, rate), length = where[row], int(lengths[row])
            count = int(min(added[row], max(budget, 0) // length))
            if count < min(fewest[row], FIRST_RUNS):
                continue
            wanted: list[Allocation] = [MixAllocation(rate, count, length, mix)]
            if row < len(points) and self.limits.batch == 1:
                longer = runs_at(points[row], count * kept[row], self.goal, self.limits)
                wanted = longer if sum(each.jobs for each in longer) <= budget else wanted
            budget -= sum(each.jobs for each in wanted)
            runs += wanted
        return runs

    def _first_lengths(self, places: Places) -> Integers:
        columns = [self._space.region.products.index(name) for name in self._wanted]
        rarest = places.shares[:, columns].min(axis=1)
        return placement.first_lengths(places, rarest, self._central, self.goal, self.limits)


def runs_at(point: Point, need: float, goal: Goal, limits: Limits) -> list[Allocation]:
    """By the same checks and the same rule as in a study of curves."""
    with doubts.blaming(point.mix):
        if fault := fault_of(point, goal, limits):
            raise fault
    runs = next_runs(point, need, 0, goal, limits)
    return [MixAllocation.of(runs, point.mix)] if runs else []
