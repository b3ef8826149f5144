"""What a factory adds to plots: today's demand, and where the lead time goes."""

import numpy as np
from matplotlib.axes import Axes

from cttH.answers.breakdown import Breakdown
from cttH.common.wording import with_unit
from cttH.report.style import DISTINCT, axes_or_new, label, plain

_COLOURS = {"waiting": DISTINCT[1], "setup": DISTINCT[4], "running": DISTINCT[0], "closed": "0.75"}
_LONGEST_NAME = 22


def mark_demand(ax: Axes, demand: float | None) -> None:
    if demand:
        ax.axvline(demand, color="0.55", linestyle="--", linewidth=1, label="today's demand")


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
        text = f"\N{NO-BREAK SPACE}{breakdown.share(each.total):.0%}"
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
        ax.legend(
            frameon=False,
            loc="lower right",
            ncols=4,
            fontsize="small",
            borderaxespad=0,
            handlelength=1,
            columnspacing=1,
        )
    heading = f"Where the lead time goes at {breakdown.throughput:g} {rate_unit}"
    return label(
        ax, with_unit("Mean time that a lot spends there", time_unit), "Station (load)", heading
    )
