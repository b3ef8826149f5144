"""The fitted curves in words: the paper's parameters, and lmfit's report of each fit."""

import numpy as np

from cttH.metamodel.model import Metamodel
from cttH.metamodel.moment_curves import MOMENT_NAMES
from cttH.metamodel.rational import Axis, RationalCurve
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
    if method == "direct":
        pairs = zip(model.direct.levels, model.direct.curves, strict=True)
        named = [(f"{q:g} quantile", curve) for q, curve in pairs if q in model.quantile_range]
    else:
        named = list(zip(MOMENT_NAMES, model.curves_for(method).curves, strict=True))
    heading = (
        f"Each curve is sum(c_l x^l) / (1 - x)^p, where x = start rate / {model.axis.capacity:.6g}."
        "\nlmfit's b are the same polynomial in a variable from -1 to 1 over the range."
    )
    sections = [heading, *(_section(name, curve, model.axis) for name, curve in named)]
    if method == "gengamma":
        sections.append(_generalized_gammas(model))
    return "\n\n".join(sections)


def _section(name: str, curve: RationalCurve, axis: Axis) -> str:
    terms = enumerate(axis.in_utilization(curve), start=-1 if curve.batching else 0)
    coefficients = ", ".join(f"c_{power} = {value:.6g}" for power, value in terms)
    return (
        f"{name}: p = {curve.exponent:.4g}, {coefficients}; lack-of-fit probability "
        f"{curve.fit_probability:.2g}\n{curve.report}"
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
