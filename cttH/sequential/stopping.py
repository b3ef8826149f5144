"""Whether a product's curves still need runs, and on which variances those are planned."""

from dataclasses import dataclass

from cttH.metamodel.diagnostics import fit_probability
from cttH.metamodel.discrepancy import discrepancy
from cttH.metamodel.goal import Goal
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.model import Metamodel
from cttH.metamodel.precision import Precision, precision_of
from cttH.metamodel.regression import ACCEPTABLE_FIT
from cttH.metamodel.verdict import is_discredited


@dataclass(frozen=True)
class Standing:
    reached: float
    to_improve: Precision | None  # None once more runs are not needed, or would not help
    needs_more_points: bool = False
    doubts_fit: bool = False
    shaky: bool = False  # the curves follow every point, or miss them, so their errors mislead


def standing(model: Metamodel, goal: Goal) -> Standing:
    """`auto` is planned on the direct curves, which are right whatever is chosen in the end."""
    method = goal.method if goal.method in MOMENT_METHODS else "direct"
    direct = precision_of(model, "direct")
    own = direct if method == "direct" else precision_of(model, method)
    planned = own
    if method != "direct" and own.assured > goal.precision:
        # A forced method that is far off, or hopelessly noisy, must not keep the study running.
        if is_discredited(discrepancy(model, method), goal.precision):
            planned, method = direct, "direct"
        elif direct.assured < goal.precision / 3:
            return Standing(own.reached, None)
        elif own.assured > 3 * direct.assured:
            return Standing(own.reached, direct)

    exhausted = planned.assured**2 - planned.floor**2 <= goal.precision**2 / 4
    done = planned.assured <= goal.precision or (exhausted and planned.floor > goal.precision / 2)
    parameters = max(curve.order for curve in model.direct.curves) + 2
    probability, short = fit_probability(model, method), planned.assured > goal.precision
    doubts_fit = short and (probability < ACCEPTABLE_FIT or planned.floor > goal.precision / 2)
    crowded = parameters >= len(model.evidence.points) and not model.shares_for(method)
    strained = crowded or probability < 0.01 or doubts_fit
    # Early on, a few jobs at each point often fail the test by chance.
    late = done or planned.floor > goal.precision / 2
    return Standing(
        own.reached, None if done else planned, strained and late, doubts_fit, short and strained
    )
