"""From the evidence at the design points to a metamodel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cttH.metamodel.allowances import (
    direct_biases,
    error_skewness,
)
from cttH.metamodel.direct import DirectCurves
from cttH.metamodel.discrepancy import method_biases
from cttH.metamodel.evidence import (
    MOMENTS,
    POWER_MOMENTS,
    QUANTILES,
    Evidence,
    are_shown,
    key_levels,
)
from cttH.metamodel.goal import Goal
from cttH.metamodel.losses import fit_losses
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.model import Metamodel
from cttH.metamodel.moment_curves import MomentCurves
from cttH.metamodel.rational import Axis, RationalCurve
from cttH.metamodel.reading import late_shares_if_better
from cttH.metamodel.regression import (
    ACCEPTABLE_FIT,
    Form,
    Observations,
    fit_curve,
    sufficient_form,
)
from cttH.metamodel.tallies import Tally
from cttH.metamodel.variance import smooth_covariance, smooth_variances

_CLEAR_MISFIT = 0.01


def fit_model(
    evidence: Evidence, tallies: Sequence[Tally], axis: Axis, goal: Goal, complete: bool = True
) -> Metamodel:
    """Fit the metamodel of one product to its estimates at the design points.

    If `complete` is false, it fits only the curves that are needed to plan the next runs.
    """
    levels = evidence.levels
    jobs = np.array([point.jobs for point in evidence.points], dtype=float)
    low, high = goal.quantile_range
    supported = are_shown(levels, jobs.min(), max(point.late_losses for point in evidence.points))
    evidence = evidence.at_levels(supported | ((low <= levels) & (levels <= high)))

    errors = [point.errors for point in evidence.points]
    smoothed = smooth_variances(axis.congestion(evidence.throughputs), errors, jobs)
    columns = [
        Observations(axis, evidence.throughputs, values, variances, goal.exponent)
        for values, variances in zip(evidence.estimates.T, smoothed.variances.T, strict=True)
    ]
    key = key_levels(evidence.levels, goal.quantile_range)
    forced = MOMENT_METHODS.get(goal.method)

    def moment_curves(chosen: slice) -> MomentCurves | None:
        if not (complete or (forced and forced.columns == chosen)):
            return None
        if chosen == POWER_MOMENTS and not all(each.has_power_moments for each in evidence.points):
            return None
        curves = _moment_curves(columns[chosen], chosen == POWER_MOMENTS)
        parts = [part[:, chosen] for part in errors]
        return MomentCurves(axis, curves, smooth_covariance(parts, smoothed.variances[:, chosen]))

    at_key_levels = {float(evidence.levels[place]): columns[QUANTILES][place] for place in key}
    model = Metamodel(
        axis,
        goal.quantile_range,
        evidence,
        smoothed.freedom[:, QUANTILES][:, key].min(axis=1),
        _direct_curves(evidence, columns[QUANTILES], key, complete),
        moment_curves(MOMENTS),
        moment_curves(POWER_MOMENTS),
        None,
        error_skewness(evidence),
        {},
        late_shares_if_better(tallies, at_key_levels, goal),
        fit_losses(axis, evidence.throughputs, tallies),
    )
    biases = {
        name: method_biases(model, name, goal.precision)
        for name in MOMENT_METHODS
        if model.supports(name) and (complete or name == goal.method)
    }
    biases["direct"] = direct_biases(evidence, model.direct, goal.precision)
    return replace(model, biases=biases)


def _moment_curves(moments: list[Observations], of_power: bool) -> list[RationalCurve]:
    """Fit a curve to each of the mean, standard deviation, skewness and kurtosis.

    Skewness and kurtosis level off towards capacity, so a known exponent does not apply to them.
    One busy spell can distort them, so only a clear lack of fit raises their order.
    """
    scales, shapes = moments[:2], moments[2:]
    if of_power:
        scales = [replace(data, exponent=None, usual_exponents=(-0.5, 0.5)) for data in scales]
    shapes = [replace(data, exponent=None, usual_exponents=(-0.5, 1.0)) for data in shapes]
    return [
        *(fit_curve(data) for data in scales),
        *(fit_curve(data, level=_CLEAR_MISFIT / 2) for data in shapes),
    ]


def _direct_curves(
    evidence: Evidence, quantiles: list[Observations], key: list[int], complete: bool
) -> DirectCurves:
    """Fit a curve to the quantile at each level.

    The levels share one form where they can, so that neighbouring curves bend alike.
    """
    forms = [sufficient_form(quantiles[place]) for place in key]
    shared = Form(max(form.order for form in forms), any(form.batching for form in forms))
    places = list(range(len(quantiles))) if complete else key
    curves = [
        fit_curve(quantiles[place], shared, ACCEPTABLE_FIT)
        if place in key
        else fit_curve(quantiles[place], shared, _CLEAR_MISFIT)
        for place in places
    ]
    values = evidence.estimates[:, QUANTILES]
    widths = np.array([point.resolution for point in evidence.points])
    resolution = np.divide(widths, values, out=np.zeros_like(values), where=values > 0).max(axis=0)
    return DirectCurves(
        quantiles[0].axis,
        evidence.levels[places],
        curves,
        np.column_stack([quantiles[place].variances for place in places]),
        resolution[places],
        places.index(key[len(key) // 2]),
    )
