"""What a factory adds to tables and plots: today's demand, and where the lead time goes."""

import re

import numpy as np
from matplotlib.axes import Axes

from cttH.answers.answers import Answers
from cttH.answers.breakdown import Breakdown
from cttH.answers.findings import MANY_PRODUCTS
from cttH.answers.quotes import round_throughputs
from cttH.common.arrays import Floats
from cttH.common.wording import with_unit
from cttH.report.style import DISTINCT, axes_or_new, label, plain

_COLOURS = {"waiting": DISTINCT[1], "setup": DISTINCT[4], "running": DISTINCT[0], "closed": "0.75"}
_LONGEST_NAME = 22
_CLOSE = 0.3  # of a step between round start rates


def demand_in_range(curves: Answers) -> float | None:
    demand, (low, high) = curves._findings.origin.demand, curves.throughput_range
    return demand if demand and low <= demand <= high else None


def table_rates(curves: Answers, steps: int = 6) -> Floats:
    """Round start rates, with today's demand in place of any inner one that is close to it."""
    rates, demand = round_throughputs(curves.throughput_range, steps), demand_in_range(curves)
    if demand is None:
        return rates
    apart = np.abs(rates - demand) > _CLOSE * np.ptp(rates) / steps
    return np.union1d(rates[apart], [rates[0], demand, rates[-1]])


def mark_demand(ax: Axes, demand: float | None) -> None:
    if demand:
        ax.axvline(demand, color="0.55", linestyle="--", linewidth=1, label="today's demand")


def few_warnings(curves: Answers) -> list[str]:
    """Of a factory's many products, those that were not held to the precision share one warning."""
    findings = curves._findings
    if len(findings.origin.mix or ()) <= MANY_PRODUCTS or curves.product is not None:
        return curves.warnings
    held = {each.product for each in findings.series if each.required}
    others = {f"Product {name!r}" for name in findings.origin.mix or () if name not in held}
    subjects = [re.match(r"""Product ('.*?'|".*?")(?=[: ])|""", text) for text in curves.warnings]
    about = [found[0] if found and found[0] in others else None for found in subjects]
    kept = [text for text, name in zip(curves.warnings, about, strict=True) if name is None]
    if count := len(set(about) - {None}):
        kept.append(
            f"{count} of the smaller products have less precise curves than was asked, or none. "
            "A quote for such a product has its own warnings."
        )
    return kept


def plot_breakdown(
    breakdown: Breakdown, time_unit: str, rate_unit: str, ax: Axes | None = None
) -> Axes:
    ax, stations = axes_or_new(ax), breakdown.largest()
    places, left = np.arange(len(stations)), np.zeros(len(stations))
    for cause in breakdown.causes:
        times = [getattr(each, cause) for each in stations]
        ax.barh(places, times, 0.7, left=left, color=_COLOURS[cause], label=cause)
        left = left + times
    for place, each in zip(places.tolist(), stations, strict=True):
        text = f" {breakdown.share(each.total):.0%}"
        ax.text(each.total, place, text, va="center", fontsize="small")
    names = [
        plain(each.name if len(each.name) <= _LONGEST_NAME else each.name[:_LONGEST_NAME] + "…")
        + ("" if each.utilization is None else f" ({each.utilization:.0%})")
        for each in stations
    ]
    ax.set_yticks(places, names, fontsize="small")
    # The room below the last bar is for the legend.
    ax.set(xlim=(0, 1.12 * left.max() or 1), ylim=(1.12 * len(stations) - 0.3, -0.6))
    ax.grid(False, axis="y")
    if breakdown.causes:
        ax.legend(frameon=False, loc="lower right", ncols=4, fontsize="small", borderaxespad=0)
    heading = f"Where the lead time goes at {breakdown.throughput:g} {rate_unit}"
    return label(ax, with_unit("Mean time of a lot", time_unit), "Station (load)", heading)
