"""Fit one rational curve: choose its order, then weighted nonlinear least squares."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from cttH.common.arrays import Floats
from cttH.metamodel.rational import Axis, RationalCurve

EXPONENTS = (-1.0, 4.0)
ACCEPTABLE_FIT = 0.05
"""The lowest probability of the lack-of-fit test at which an order is accepted."""

ELBOW_ORDER = 3
_HIGHEST_ORDER = 6
_EXPONENT_LEEWAY = 0.25
_EXPONENT_SPREAD = 1.0
_COARSE, _FINER = np.linspace(*EXPONENTS, 41), np.linspace(-1, 1, 17)  # grids of the search
_NEGLIGIBLE = 2e-4  # relative misfit that never asks for a higher order


@dataclass(frozen=True)
class Observations:
    """The data for one curve: an estimate and its variance at each design point."""

    axis: Axis
    throughputs: Floats
    values: Floats
    variances: Floats
    exponent: float | None = None  # when it is known
    usual_exponents: tuple[float, float] = (0.0, 1.3)

    @cached_property
    def deviations(self) -> Floats:
        size = np.abs(self.values)
        floor = _NEGLIGIBLE * np.maximum(size, 0.01 * (size.max() or np.sqrt(self.variances.max())))
        return np.sqrt(self.variances + floor**2)

    def freedom(self, order: int) -> int:
        return len(self.values) - (order + 1) - (self.exponent is None)

    @property
    def constant(self) -> bool:
        tolerance = 1e-9 * np.abs(self.values).max()
        return bool(np.ptp(self.values) <= tolerance and self.variances.max() <= tolerance**2)


@dataclass(frozen=True)
class Form:
    """The shape of a curve: the order of its polynomial, and whether it has a 1/x term."""

    order: int
    batching: bool = False


@dataclass(frozen=True)
class _Trial:
    form: Form
    exponent: float
    coefficients: Floats
    chi_square: float
    probability: float


def sufficient_form(
    data: Observations, simplest: Form | None = None, level: float = ACCEPTABLE_FIT
) -> Form:
    """The simplest form that passes the lack-of-fit test, or else the one that comes nearest."""
    simplest = simplest or Form(0)
    return simplest if data.constant else _sufficient(data, simplest, level).form


def fit_curve(
    data: Observations,
    simplest: Form | None = None,
    level: float = ACCEPTABLE_FIT,
) -> RationalCurve:
    """Fit a curve whose order is one higher than the lowest that passes the lack-of-fit test.

    The order that just passes the test leaves a bias about as large as its standard error. One more
    makes the bias small, and widens the standard error enough to cover the choice of order. A curve
    with a sharp bend, or elbow, which no low order follows, gets two more.
    """
    count = len(data.values)
    if data.constant:
        influence = np.full((1, count), 1 / count)
        return RationalCurve(data.values[:1].copy(), 0.0, False, False, influence, 0.0, 1.0)
    sufficient = _sufficient(data, simplest or Form(0), level)
    order = sufficient.form.order + 1
    order += order >= ELBOW_ORDER and data.freedom(order + 1) >= 2
    form = replace(sufficient.form, order=order)
    misfit = _misfit(data, sufficient) if sufficient.probability < level else 0.0
    blurred = replace(data, variances=data.variances + (misfit * data.values) ** 2)
    curve = _curve(blurred, _try(blurred, form))
    influence = _influence(curve, blurred)
    return replace(
        curve, influence=influence, misfit=misfit, fit_probability=sufficient.probability
    )


def rough_value(data: Observations, throughput: Floats) -> Floats:
    """A quick approximation of the values of `fit_curve` at those throughputs, without errors."""
    if data.constant:
        return np.full(len(throughput), data.values[0])
    form = sufficient_form(data)
    return _curve(data, _try(data, replace(form, order=form.order + 1)))(data.axis, throughput)


def _sufficient(data: Observations, simplest: Form, level: float) -> _Trial:
    trials: list[_Trial] = []
    for order in range(simplest.order, _HIGHEST_ORDER):
        if trials and data.freedom(order) < 1:
            break
        # The 1/x term is tried where it is known to be needed, or the range is wide enough to tell.
        wide = order > 0 and data.axis.high > 1.5 * data.axis.low
        choices = [True] if simplest.batching else [False, True] if wide else [False]
        for batching in choices:
            trials.append(_try(data, Form(order, batching)))
            if trials[-1].probability >= level:
                return trials[-1]
    return min(trials, key=lambda trial: trial.chi_square / max(data.freedom(trial.form.order), 1))


def _try(data: Observations, form: Form) -> _Trial:
    """Fit one form, by a grid search over the exponent with a linear fit at each candidate."""
    deviations = data.deviations
    terms = data.axis.terms(data.throughputs, form.order, form.batching) / deviations[:, None]
    congestion = data.axis.congestion(data.throughputs)
    target = data.values / deviations

    exponents = _COARSE if data.exponent is None else np.array([data.exponent])
    for _ in range(4 if data.exponent is None else 1):
        designs = terms * np.exp(exponents[:, None] * congestion)[:, :, None]
        chi_squares = residual_squares(designs, target)
        best = int(np.argmin(chi_squares + _reluctance(exponents, data) ** 2))
        exponent = float(exponents[best])
        step = (exponents[-1] - exponents[0]) / max(len(exponents) - 1, 1)
        exponents = (exponent + step * _FINER).clip(*EXPONENTS)
    coefficients = np.linalg.lstsq(designs[best], target, rcond=None)[0]
    chi_square = float(chi_squares[best])
    probability = float(chdtrc(max(data.freedom(form.order), 1), chi_square))
    return _Trial(form, exponent, coefficients, chi_square, probability)


def _reluctance(exponents: Floats, data: Observations) -> Floats:
    """A penalty, as an extra residual, that grows as p leaves the values that queues have.

    Without it, p and the order could rise together. That gives nearly the same values at the design
    points, but a curve that swings between them.
    """
    low, high = data.usual_exponents
    return (exponents - exponents.clip(low, high)) / _EXPONENT_LEEWAY


def residual_squares(designs: Floats, target: Floats) -> Floats:
    """The least sum of squares for each of a stack of design matrices."""
    basis = np.linalg.qr(designs)[0]
    fitted = np.einsum("epk,ek->ep", basis, target @ basis)
    return ((target - fitted) ** 2).sum(axis=1)


def _misfit(data: Observations, trial: _Trial) -> float:
    """The relative scatter that brings the chi-square down to its degrees of freedom."""
    residuals = data.values - _curve(data, trial)(data.axis, data.throughputs)
    size = np.maximum(np.abs(data.values), np.abs(data.values - residuals))
    candidates = np.geomspace(1e-5, 1.0, 101)
    chi_squares = (residuals**2 / (data.deviations**2 + (candidates[:, None] * size) ** 2)).sum(1)
    enough = chi_squares <= max(data.freedom(trial.form.order), 1)
    return float(candidates[np.argmax(enough)]) if enough.any() else 1.0


def _curve(data: Observations, trial: _Trial) -> RationalCurve:
    fitted, batching = data.exponent is None, trial.form.batching
    return RationalCurve(
        trial.coefficients, trial.exponent, fitted, batching, np.empty((0, 0)), 0.0, 1.0
    )


def lmfit_report(curve: RationalCurve, data: Observations) -> str:
    """The report of the same fit by lmfit, which is imported only here because that is slow."""
    import lmfit

    if data.constant or len(data.values) <= curve.order + 1:
        return ""
    names = [f"b{power}" for power in range(curve.order + 1)]
    parameters = lmfit.Parameters()
    for name, value in zip(names, curve.coefficients, strict=True):
        parameters.add(name, value)
    low, high = data.usual_exponents
    parameters.add(
        "p", curve.exponent, vary=curve.exponent_fitted and low <= curve.exponent <= high
    )

    def residuals(values: lmfit.Parameters) -> Floats:
        coefficients = np.array([values[name].value for name in names])
        tried = replace(curve, coefficients=coefficients, exponent=float(values["p"].value))
        return (tried(data.axis, data.throughputs) - data.values) / data.deviations

    with np.errstate(all="ignore"):
        result = lmfit.minimize(
            residuals, parameters, scale_covar=False, nan_policy="propagate", max_nfev=50
        )
    return str(lmfit.fit_report(result, show_correl=False)) if result.success else ""


def _influence(curve: RationalCurve, data: Observations) -> Floats:
    """The derivative of each parameter with respect to each design point's estimate.

    A weak prior holds p, as in the search, for the cases in which the data cannot determine it.
    """
    weighted = curve.gradient(data.axis, data.throughputs) / data.deviations[:, None]
    hold = np.zeros(weighted.shape[1])
    hold[-1] = curve.exponent_fitted / _EXPONENT_SPREAD
    design = np.vstack([weighted, hold])
    norms = np.linalg.norm(design, axis=0) + 1e-300
    return np.linalg.pinv(design / norms, rcond=1e-11)[:, :-1] / norms[:, None] / data.deviations
