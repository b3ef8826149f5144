"""The fitted curves in words: the paper's parameters, and lmfit's report of each fit."""

import numpy as np

from cttH.metamodel.evidence import QUANTILES
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.model import Metamodel
from cttH.metamodel.moment_curves import MOMENT_NAMES
from cttH.metamodel.rational import RationalCurve
from cttH.metamodel.regression import Observations, lmfit_report
from cttH.quantiles import gengamma


def fit_report(model: Metamodel, method: str) -> str:
    if shares := model.shares_for(method):
        times = shares.lead_times.times
        return (
            f"At each of {len(times)} lead times up to {times[-1]:.4g}, the late share p is fitted "
            f"as ln(-ln p) over -ln(1 - x),\nwhere x = start rate / {model.axis.capacity:.6g}. "
            "Each curve is a straight line plus a Gaussian process,\nwhose median amplitude is "
            f"{np.median(shares.curves.amplitudes):.2g}."
        )
    evidence, named = model.evidence, []
    if method == "direct":
        for place, q in enumerate(model.direct.levels):
            if q in model.quantile_range:
                values = evidence.estimates[:, QUANTILES][:, evidence.levels == q][:, 0]
                variances = model.direct.variances[:, place]
                named.append((f"{q:g} quantile", model.direct.curves[place], values, variances))
    else:
        fitted, columns = (
            model.curves_for(method),
            evidence.estimates[:, MOMENT_METHODS[method].columns],
        )
        for place, name in enumerate(MOMENT_NAMES):
            variances = fitted.covariance[:, place, place]
            named.append((name, fitted.curves[place], columns[:, place], variances))
    heading = (
        f"Each curve is sum(c_l x^l) / (1 - x)^p, where x = start rate / {model.axis.capacity:.6g}."
        "\nlmfit's b are the same polynomial in a variable from -1 to 1 over the range."
    )
    sections = [
        heading,
        *(
            _section(name, curve, Observations(model.axis, evidence.throughputs, values, variances))
            for name, curve, values, variances in named
        ),
    ]
    if method == "gengamma":
        sections.append(_generalized_gammas(model))
    return "\n\n".join(sections)


def _section(name: str, curve: RationalCurve, data: Observations) -> str:
    terms = enumerate(data.axis.in_utilization(curve), start=-1 if curve.batching else 0)
    coefficients = ", ".join(f"c_{power} = {value:.6g}" for power, value in terms)
    return (
        f"{name}: p = {curve.exponent:.4g}, {coefficients}; lack-of-fit probability "
        f"{curve.fit_probability:.2g}\n{curve.report or lmfit_report(curve, data)}"
    ).rstrip()


def _generalized_gammas(model: Metamodel) -> str:
    throughputs = model.evidence.throughputs
    matched = gengamma.match(model.curves_for("gengamma")(throughputs))
    lines = ["generalized gamma at the design points:"]
    for place, throughput in enumerate(throughputs):
        parameters = matched.take(np.array(place)).stacy_parameters()
        text = "a = {:.4g}, b = {:.4g}, k = {:.4g}".format(*parameters) if parameters else None
        lines.append(f"    {throughput:.4g}: {text or 'at the lognormal limit'}")
    return "\n".join(lines)
