"""Which method answers for a product, and whether its answers meet the goal."""

from dataclasses import dataclass

import numpy as np

from cttH.answers import remarks
from cttH.common.arrays import Floats
from cttH.metamodel import diagnostics
from cttH.metamodel.allowances import ALLOWED_BIAS
from cttH.metamodel.discrepancy import Discrepancy, discrepancy
from cttH.metamodel.goal import Goal
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.model import Metamodel
from cttH.metamodel.precision import precision_of, smallest_size

_TOLERABLE_BIAS = 0.75  # in standard errors: a 95% interval still covers 88% at this bound
_SIGNIFICANT = 3.5  # in standard errors, high because many places are tested


@dataclass(frozen=True)
class Verdict:
    method: str
    reason: str
    precision_reached: float
    met: bool  # precise enough, and with no sign of a bias past the precision
    warnings: list[str]
    floor: float = 0.0  # the precision that more jobs at the same throughputs cannot pass


def judge(model: Metamodel, goal: Goal) -> Verdict:
    method, reason = (goal.method, "It was asked for.")
    if method == "auto":
        method, reason = _choose(model, goal)
    precision = precision_of(model, method)
    sparse = diagnostics.too_few_observations(model)
    found = [
        sparse,
        diagnostics.lack_of_fit(model, method, precision),
        diagnostics.heavy_tail(model, method),
        remarks.loss_warning(model),
        remarks.jump_warning(model, method, goal.precision),
    ]
    biased = False
    if goal.method in MOMENT_METHODS:
        gap = discrepancy(model, method)
        reason += f" Its largest gap from the histograms is {gap.describe(np.abs(gap.bias))}."
        found += [_bias_warning(goal, gap), _monotony_warning(model, method)]
        biased = is_discredited(gap, goal.precision)
    met = precision.reached <= goal.precision and not biased and sparse is None
    warnings = [each for each in found if each]
    return Verdict(method, reason, precision.reached, met, warnings, precision.floor)


def is_discredited(gap: Discrepancy, precision: float) -> bool:
    """Whether a method is shown to be off by more than the precision."""
    return bool((np.abs(gap.bias) > np.maximum(precision, _SIGNIFICANT * gap.error)).any())


def _choose(model: Metamodel, goal: Goal) -> tuple[str, str]:
    if model.late_shares:
        return "direct", (
            "Gaps in the cycle times, or lost jobs, make the quantiles jump. So the curves go "
            "through the share on time at each lead time."
        )
    direct = precision_of(model, "direct").assured
    objections = {}
    for name in MOMENT_METHODS:
        objection = _objection(model, name, max(goal.precision, direct))
        if objection is None:
            gap = discrepancy(model, name)
            return name, (
                f"Its bias is shown to be under {_TOLERABLE_BIAS:g} standard errors throughout. "
                f"Its largest gap from the histograms is {gap.describe(np.abs(gap.bias))}."
            )
        objections[name] = objection
    listed = "; ".join(f"{name} {objection}" for name, objection in objections.items())
    return "direct", f"No moment method was shown to be safe: {listed}."


def _objection(model: Metamodel, name: str, precision: float) -> str | None:
    if not model.supports(name):
        return model.objection_to(name)
    gap = discrepancy(model, name)
    values, errors = _at_points(model, name, gap)
    bound = (np.abs(gap.bias) + 1.645 * gap.error) / errors
    if bound.max() > _TOLERABLE_BIAS:
        shown = np.abs(gap.bias) * (np.abs(gap.bias) > 2 * gap.error)
        if shown.any():
            return f"is off by {gap.describe(shown)}"
        return (
            f"may be off by more than {_TOLERABLE_BIAS:g} standard errors ({gap.describe(bound)})"
        )
    direct_values, direct_errors = _at_points(model, "direct", gap)
    if (np.abs(values - direct_values) > 1.5 * direct_errors * direct_values).any():
        return "strays from the direct curves"
    if diagnostics.heavy_tail(model, name):
        return "needs a lighter tail"
    if _monotony_warning(model, name):
        return "is not monotone"
    if precision_of(model, name).assured > precision:
        return "is less precise"
    return None


def _at_points(model: Metamodel, method: str, gap: Discrepancy) -> tuple[Floats, Floats]:
    """A method's curves where the gap was measured, and their relative standard errors."""
    throughput, q = np.meshgrid(gap.throughputs, gap.levels, indexing="ij")
    estimate = model.estimate(method, throughput.ravel(), q.ravel())
    values = np.maximum(estimate.value, smallest_size(model))
    errors = np.maximum(np.sqrt(estimate.variance) / values, 1e-12)
    return values.reshape(q.shape), errors.reshape(q.shape)


def _bias_warning(goal: Goal, gap: Discrepancy) -> str | None:
    size = np.abs(gap.bias)
    # Runs that missed a long busy spell show a gap by chance, but hardly one past the precision.
    shown = size > np.minimum(ALLOWED_BIAS * goal.precision + 3 * gap.error, goal.precision)
    if not shown.any():
        return None
    return (
        f"The method {goal.method} is off the histograms by {gap.describe(size * shown)}, where "
        f"the precision asked is {goal.precision:.1%}. Its intervals do not allow for so much. Use "
        "method 'auto' or 'direct', which needs no new simulation."
    )


def _monotony_warning(model: Metamodel, name: str) -> str | None:
    throughputs = model.evidence.throughputs
    moments = model.curves_for(name)(throughputs)
    monotone = MOMENT_METHODS[name].is_monotone(moments, *model.quantile_range)
    if monotone.all():
        return None
    return (
        f"The {name} expansion falls as the probability rises at start rate "
        f"{throughputs[~monotone][0]:.4g}, so it was flattened there. Use method 'auto'."
    )
