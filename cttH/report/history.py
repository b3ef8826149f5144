"""A history's plots: today's quote, what went in and was inside, and how the quotes did."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from cttH.answers.answers import Answers
from cttH.answers.backtest import Backtest
from cttH.answers.quotes import round_quantiles
from cttH.answers.today import past_of
from cttH.common.errors import InputError
from cttH.common.units import seconds_in
from cttH.common.wording import percent, with_unit
from cttH.report.grids import wip_grid
from cttH.report.plots import lead_time_label, throughput_label, title
from cttH.report.style import DISTINCT, axes_or_new, label, ordered_colours


def plot_today(curves: Answers, ax: Axes | None = None) -> Axes:
    """Level where the work in process did not make the quotes better."""
    past, ax = past_of(curves._findings), axes_or_new(ax)
    wip, group = wip_grid(past), past.group_of(curves.product)
    shares = round_quantiles(curves.quantile_range)
    for q, colour in zip(shares[::-1], ordered_colours(len(shares))[::-1], strict=True):
        ends = group.bounds(np.full(len(wip), q), 0.975, wip)
        ax.fill_between(wip, *ends, color=colour, alpha=0.2, linewidth=0)
        ax.plot(wip, curves.today(q, wip), color=colour, label=f"{percent(q)} on time")
    if past.wip is not None:
        ax.axvline(past.wip, color=DISTINCT[1], linewidth=1, linestyle="--", label="today")
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    ax.legend(frameon=False)
    return label(
        ax,
        "Jobs in process at the release",
        lead_time_label(curves),
        title(curves, "today's quote"),
    )


def plot_backtest(curves: Answers, ax: Axes | None = None) -> Axes:
    ax, test, times, clock = _over_time(curves, ax)
    ax.plot(times, test.actual, color="0.25", linewidth=1, label="actual")
    ax.plot(times, test.predicted, color=DISTINCT[1], linewidth=1.3, label="quoted in advance")
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.15 * (top - bottom))
    ax.legend(frameon=False, ncols=2, loc="upper left", fontsize="small")
    return label(ax, clock, lead_time_label(curves), "Lead time for 90% on time")


def plot_start_rates(curves: Answers, ax: Axes | None = None) -> Axes:
    ax, test, times, clock = _over_time(curves, ax)
    ax.axhspan(*curves.throughput_range, color="0.93", zorder=0)
    ax.plot(times, test.start_rate, color=DISTINCT[0], linewidth=1)
    return label(ax, clock, throughput_label(curves), "Start rate (shaded: the curves' range)")


def plot_past_wip(curves: Answers, ax: Axes | None = None) -> Axes:
    ax, test, times, clock = _over_time(curves, ax)
    ax.plot(times, test.wip, color=DISTINCT[2], linewidth=1)
    return label(ax, clock, "Mean jobs in process", "Work in process")


def _over_time(curves: Answers, ax: Axes | None) -> tuple[Axes, Backtest, Any, str]:
    if (test := curves.backtest) is None:
        raise InputError("Only curves from a history with a back-test have this plot.")
    ax = axes_or_new(ax)
    if not test.dated:
        return ax, test, test.times, with_unit("Time of release", curves.time_unit)
    ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    dates = (test.times * seconds_in(curves.time_unit)).astype(np.int64).astype("M8[s]")
    return ax, test, dates, "Date of release"
