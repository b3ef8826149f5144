"""Putting the best plan to the test, since an optimiser seeks out a model's errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cttH.common.errors import InputError
from cttH.common.wording import promise
from cttH.mixes.plan_problem import PlanProblem
from cttH.mixes.plans import Measured, Plan

DirectRun = Callable[[Plan, list[str]], tuple[Measured, str | None]]
"""It measures those products' lead times under a plan, and gives any doubt about them."""

_ATTEMPTS = 4
_FAR_APART = 1.15
"""Intervals that miss each other by this factor show more than the error of a fitted surface."""


def confirmed_plan(
    best_for: Callable[[PlanProblem], Plan], problem: PlanProblem, run: DirectRun
) -> Plan:
    """A plan that breaks a promise is moved by as much as the surface was off, and run again."""
    plan = best_for(problem)
    promises = dict(zip(plan.starts, problem.promises.tolist(), strict=True))
    for attempts_left in reversed(range(_ATTEMPTS)):
        promised = [name for name in plan.lead_times if np.isfinite(promises[name])]
        if not promised:
            return plan
        measured, doubt = run(plan, promised)
        # A plan that is not cautious sits on its promises, so half its runs pass them by chance.
        broken = [
            name
            for name, (time, low, _) in measured.items()
            if (time if problem.caution else low) > promises[name]
        ]
        doubts = [f"The direct run is in doubt. {doubt}"] if doubt else []
        doubts += _disagreements(plan, measured)
        if broken:
            doubts.append(f"The direct run broke the promise of {', '.join(broken)}.")
        plan = replace(
            plan, confirmed=not doubts, direct_run=measured, warnings=plan.warnings + doubts
        )
        if not (broken and attempts_left):
            break
        estimates = {name: np.sqrt(np.prod(plan.intervals[name])) for name in broken}
        tighter = {name: promises[name] * estimates[name] / measured[name][0] for name in broken}
        problem = problem.tightened(promises | tighter)
        try:
            plan = best_for(problem)
        except InputError:
            break
    return plan


def _disagreements(plan: Plan, measured: Measured) -> list[str]:
    """A run that is far too short keeps every promise, but says nothing for the surface."""
    doubts = []
    for name, (time, run_low, run_high) in measured.items():
        low, high = plan.intervals[name]
        if run_low > _FAR_APART * high or low > _FAR_APART * run_high:
            doubts.append(
                f"The direct run is far from the surface: it gave {name} a lead time of "
                f"{promise(time)}, against {promise(low)} to {promise(high)}. Either the model or "
                "its data have changed since the study, or the surface is wrong at this plan."
            )
    return doubts
