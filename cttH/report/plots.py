"""The planner's plots."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from cttH.answers.answers import Answers
from cttH.answers.factory import demand_in_range, table_rates
from cttH.answers.quotes import round_quantiles
from cttH.common.wording import percent, subject, with_unit
from cttH.report.factory import mark_demand
from cttH.report.style import DASHES, DISTINCT, axes_or_new, label, ordered_colours, plain


def plot_percentiles(
    curves: Answers, ax: Axes | None = None, q: Sequence[float] | None = None
) -> Axes:
    ax = axes_or_new(ax)
    rates, points = np.linspace(*curves.throughput_range, 121), curves.design_points
    shares = round_quantiles(curves.quantile_range) if q is None else np.unique(q)
    for share, colour in zip(shares[::-1], ordered_colours(len(shares))[::-1], strict=True):
        ax.fill_between(rates, *curves.interval(rates, share), color=colour, alpha=0.2, linewidth=0)
        ax.plot(
            rates, curves.quantile(rates, share), color=colour, label=f"{percent(share)} on time"
        )
        observed = [(point.throughput, point.quantile(share)) for point in points]
        ax.plot(
            *np.reshape(observed, (-1, 2)).T,
            "o",
            color=colour,
            markersize=4,
            markerfacecolor="white",
        )
    ax.fill_between([], [], color="0.5", alpha=0.25, linewidth=0, label="95% confidence interval")
    if points:
        ax.plot(
            [],
            [],
            "o",
            color="0.3",
            markersize=4,
            markerfacecolor="white",
            label="measured in the runs",
        )
    if np.isinf(curves.quantile(rates, shares[-1])).any():
        ax.plot([], [], " ", label="no line: too many are lost")
        ax.set_xlim(*curves.throughput_range)
    mark_demand(ax, demand_in_range(curves))
    ax.legend(frameon=False)
    return label(ax, throughput_label(curves), lead_time_label(curves), title(curves, "lead time"))


def plot_quotes(
    curves: Answers, ax: Axes | None = None, throughput: Sequence[float] | None = None
) -> Axes:
    """Solid within the studied quantiles, and dotted beyond them."""
    ax = axes_or_new(ax)
    demand = demand_in_range(curves)
    rates = table_rates(curves, 4) if throughput is None else np.unique(throughput)
    low, high = curves.quantile_range
    studied, wider = np.linspace(low, high, 41), np.linspace(min(low, 0.5), max(high, 0.99), 81)
    for rate, colour in zip(rates, ordered_colours(len(rates)), strict=True):
        ax.fill_betweenx(
            studied, *curves.interval(rate, studied), color=colour, alpha=0.2, linewidth=0
        )
        name = f"{rate:g}" + (" (today)" if rate == demand else "")
        ax.plot(curves.quantile(rate, studied), studied, color=colour, label=name)
        ax.plot(curves.quantile(rate, wider, extrapolate=True), wider, ":", color=colour)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.legend(title=plain(throughput_label(curves)), frameon=False, loc="lower right")
    return label(
        ax, lead_time_label(curves), "Share on time", title(curves, "what can be promised")
    )


def plot_on_time(curves: Answers, ax: Axes | None = None) -> Axes:
    """Each contour is a percentile curve."""
    ax = axes_or_new(ax)
    rates, (low, high) = np.linspace(*curves.throughput_range, 61), curves.quantile_range
    shares = np.unique([0.5, 0.75, 0.9, 0.95, 0.99, low, high])
    contours = curves.quantile(rates, shares[:, None], extrapolate=True)
    finite = contours[np.isfinite(contours)] if np.isfinite(contours).any() else curves.mean(rates)
    margin = 0.05 * (np.ptp(finite) or 1.0)
    floor, ceiling = max(finite.min() - margin, 0), finite.max() + margin
    edges = [np.full(len(rates), floor), *contours.clip(0, ceiling), np.full(len(rates), ceiling)]
    names = [f"under {percent(shares[0])}", *(f"{percent(each)} or more" for each in shares)]
    colours = ordered_colours(len(names), lightest=0.98)
    for place in reversed(range(len(names))):
        ax.fill_between(
            rates, edges[place], edges[place + 1], color=colours[place], label=names[place]
        )
    for share, contour in zip(shares, contours, strict=True):
        ax.plot(rates, contour, "-" if low <= share <= high else ":", color="white", linewidth=1)
    ax.set(xlim=curves.throughput_range, ylim=(floor, ceiling))
    mark_demand(ax, demand_in_range(curves))
    ax.legend(title="On time", loc="upper left", framealpha=0.95, fontsize="small")
    return label(
        ax, throughput_label(curves), lead_time_label(curves), title(curves, "share on time")
    )


def plot_wip(curves: Answers, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    rates = np.linspace(*curves.throughput_range, 121)
    ax.plot(rates, curves.wip(rates), color=DISTINCT[0])
    if demand := demand_in_range(curves):
        mark_demand(ax, demand)
        ax.legend(frameon=False)
    return label(
        ax, throughput_label(curves), "Mean jobs in process", title(curves, "work in process")
    )


def plot_output(curves: Answers, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    rates = np.linspace(*curves.throughput_range, 121)
    output = curves.output(rates)
    started = output / (1 - curves.lost_share(rates))
    ends = (started * (1 - lost) for lost in curves.lost_interval(rates))
    ax.fill_between(rates, *ends, color=DISTINCT[0], alpha=0.2, linewidth=0)
    ax.plot(rates, started, ":", color="0.4", label="if none were lost")
    ax.plot(rates, output, color=DISTINCT[0], label="completed")
    mark_demand(ax, demand_in_range(curves))
    ax.legend(frameon=False)
    name = with_unit("Output", curves.throughput_unit)
    return label(ax, throughput_label(curves), name, title(curves, "output"))


def plot_lost(curves: Answers, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    rates = np.linspace(*curves.throughput_range, 121)
    ax.fill_between(rates, *curves.lost_interval(rates), color=DISTINCT[1], alpha=0.2, linewidth=0)
    ax.plot(rates, curves.lost_share(rates), color=DISTINCT[1])
    ax.set_ylim(0, None)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return label(ax, throughput_label(curves), "Share of starts lost", title(curves, "lost jobs"))


def plot_comparison(
    scenarios: Mapping[str, Answers],
    ax: Axes | None,
    q: float,
    lead_time: float | None = None,
    absent: Sequence[str] = (),
    lots: Mapping[str, float] | None = None,
    demand: float | None = None,
) -> Axes:
    """The legend also lists the `absent` scenarios, which have no curves.

    `lots` has the scenarios with other lot sizes, and their lots for each lot of the baseline.
    """
    ax, lots = axes_or_new(ax), lots or {}
    for place, (name, curves) in enumerate(scenarios.items()):
        rates, colour = np.linspace(*curves.throughput_range, 121), DISTINCT[place % len(DISTINCT)]
        across = rates / lots.get(name, 1.0)
        ax.fill_between(across, *curves.interval(rates, q), color=colour, alpha=0.2, linewidth=0)
        text = plain(name) + ("" if curves.converged else " (not converged)")
        ax.plot(
            across, curves.quantile(rates, q), DASHES[place % len(DASHES)], color=colour, label=text
        )
    for text in absent:
        ax.plot([], [], " ", label=plain(text))
    if lead_time is not None:
        ax.axhline(lead_time, color="0.4", linewidth=1, label="the promise")
    mark_demand(ax, demand)
    ax.legend(frameon=False)
    if not scenarios:
        ax.set_xticks([])
        return label(ax, "Start rate", "Lead time", "No scenario has curves")
    heading = f"{subject(curves.product)[:30]}: {percent(q)} on time (shaded: 95% confidence)"
    rate = throughput_label(curves) + (", in lots of the baseline's sizes" if lots else "")
    return label(ax, rate, lead_time_label(curves), heading)


def throughput_label(curves: Answers) -> str:
    return with_unit("Start rate", curves.throughput_unit)


def lead_time_label(curves: Answers) -> str:
    return with_unit("Lead time", curves.time_unit)


def title(curves: Answers, what: str) -> str:
    return f"{subject(curves.product)[:40]}: {what}" + (
        "" if curves.converged else " (not converged)"
    )
