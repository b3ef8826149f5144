"""The planner's plots."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from cttH.metamodel.quotes import round_quantiles
from cttH.report.style import axes_or_new, label, ordered_colours
from cttH.wording import percent, subject, with_unit

if TYPE_CHECKING:
    from cttH.metamodel.curves import Curves


def plot_percentiles(curves: "Curves", ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    rates, points = np.linspace(*curves.throughput_range, 121), curves.design_points
    shares = round_quantiles(curves.quantile_range)
    for q, colour in zip(shares[::-1], ordered_colours(len(shares))[::-1], strict=True):
        ax.fill_between(rates, *curves.interval(rates, q), color=colour, alpha=0.2, linewidth=0)
        ax.plot(rates, curves.quantile(rates, q), color=colour, label=f"{percent(q)} on time")
        observed = [(point.throughput, point.quantile(q)) for point in points]
        ax.plot(*np.transpose(observed), "o", color=colour, markersize=4, markerfacecolor="white")
    ax.fill_between([], [], color="0.5", alpha=0.25, linewidth=0, label="95% confidence")
    ax.plot([], [], "o", color="0.3", markersize=4, markerfacecolor="white", label="design points")
    ax.legend(frameon=False)
    return label(ax, throughput_label(curves), lead_time_label(curves), title(curves, "lead time"))


def throughput_label(curves: "Curves") -> str:
    return with_unit("Throughput", curves.throughput_unit)


def lead_time_label(curves: "Curves") -> str:
    return with_unit("Lead time", curves.time_unit)


def title(curves: "Curves", what: str) -> str:
    return f"{subject(curves.product)[:40]}: {what}" + (
        "" if curves.converged else " (not converged)"
    )
