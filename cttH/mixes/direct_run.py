"""The runs that put one plan to the test."""

from math import ceil, inf

import numpy as np
from scipy.special import stdtrit

from cttH.metamodel.evidence import QUANTILES, levels_for
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import MixAllocation
from cttH.mixes import doubts
from cttH.mixes.planner import in_fewer_runs, longer_runs
from cttH.mixes.plans import Measured
from cttH.sequential.budget import Budget
from cttH.sequential.limits import Limits
from cttH.sequential.pilots import Pilots
from cttH.sequential.planner import Plan
from cttH.sequential.point import Point


class DirectPlanner:
    """It stops on the precision alone. Stopping once a plan looks kept would favour luck."""

    def __init__(
        self, goal: Goal, limits: Limits, first: MixAllocation, products: list[str], q: float
    ) -> None:
        self.goal, self.limits, self._first = goal, limits, first
        self._products, self._q = products, q
        self._pilots, self._budget = Pilots(goal, limits), Budget(limits.max_jobs, goal.precision)

    def plan(self, points: list[Point], jobs: int, time_for: float = inf) -> Plan:
        if not points:
            return Plan([self._first])
        budget, (point,) = self._budget.left(jobs, time_for), points
        doubts.refuse_another_mix(points)
        if runs := longer_runs(self._pilots, point, budget):
            return Plan(runs)
        found = self.measured(point)
        widths = [np.log(high / low) / 2 for _, low, high in found.values() if low < high]
        reached = min(max(widths, default=0.0), 1.0) if len(found) == len(self._products) else 1.0
        if reached <= self.goal.precision:
            return Plan([], None, reached, point.complaint())
        if reason := self._budget.futility(points, reached):
            return Plan([], None, reached, reason)
        growth = np.clip((reached / self.goal.precision) ** 2 - 1, 0.25, 1.0)
        count = min(max(ceil(growth * jobs / point.run_cost), 2), int(budget // point.run_cost))
        if count < 1:
            return Plan([], None, reached, self._budget.spent())
        runs_made = in_fewer_runs(count, point.run_length, inf if self.limits.run_length else 8)
        return Plan([MixAllocation(point.throughput, *runs_made, point.mix)], None, reached)

    def remarks(self, points: list[Point], finished: bool) -> list[str]:
        return []

    def measured(self, point: Point) -> Measured:
        found, every = {}, -np.log1p(-levels_for(self.goal.quantile_range))
        for name in self._products:
            if evidence := point.evidence(name):
                time, variance = (
                    float(np.interp(-np.log1p(-self._q), every, each[QUANTILES]))
                    for each in (evidence.estimates, evidence.variances)
                )
                margin = stdtrit(len(evidence.errors) - 1, 0.975) * np.sqrt(variance)
                factor = float(np.exp(min(margin / max(time, 1e-100), 10)))
                time = inf if evidence.late_losses > 1 - self._q else time
                found[name] = time, time / factor, time * factor
        return found
