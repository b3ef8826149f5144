"""The runs that put one plan to the test."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.special import stdtrit

from cttH.metamodel.evidence import QUANTILES, levels_for
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import MixAllocation
from cttH.mixes import doubts
from cttH.mixes.planner import runs_at
from cttH.mixes.plans import Measured
from cttH.sequential.budget import Budget
from cttH.sequential.limits import Limits
from cttH.sequential.model_checks.length import too_short
from cttH.sequential.planner import NextStage
from cttH.sequential.point import Point


@dataclass(frozen=True)
class DirectPlanner:
    """It stops on the precision alone. Stopping once a plan looks kept would favour luck."""

    goal: Goal
    limits: Limits
    first: MixAllocation
    products: list[str]
    q: float

    def plan(self, points: list[Point], jobs: int, time_for: float = inf) -> NextStage:
        if not points:
            return NextStage([self.first])
        budget, (point,) = Budget.of(self.limits, jobs, time_for), points
        doubts.refuse_another_mix(points)
        found = {} if point.is_empty else self.measured(point)
        widths = [np.log(high / low) / 2 for _, low, high in found.values() if low < high]
        reached = min(max(widths, default=0.0), 1.0) if len(found) == len(self.products) else 1.0
        need = jobs * max((reached / self.goal.precision) ** 2 - 1, 0)
        if not (wanted := runs_at(point, need, self.goal, self.limits)):
            return NextStage([], None, reached, too_short(point, self.goal))
        runs = (
            [] if (reason := budget.beyond_reach(points, need)) else budget.fitted(wanted, points)
        )
        return NextStage(runs, None, reached, None if runs else reason or budget.spent)

    def remarks(self, points: list[Point]) -> list[str]:
        return []

    def measured(self, point: Point) -> Measured:
        found, every = {}, -np.log1p(-levels_for(self.goal.quantile_range))
        for name in self.products:
            if evidence := point.evidence(name):
                time, variance = (
                    float(np.interp(-np.log1p(-self.q), every, each[QUANTILES]))
                    for each in (evidence.estimates, evidence.variances)
                )
                margin = stdtrit(len(evidence.errors) - 1, 0.975) * np.sqrt(variance)
                factor = float(np.exp(min(margin / max(time, 1e-100), 10)))
                time = inf if evidence.late_losses > 1 - self.q else time
                found[name] = time, time / factor, time * factor
        return found
