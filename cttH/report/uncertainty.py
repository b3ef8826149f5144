"""Plots of input uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cttH.answers.answers import Answers
from cttH.common.arrays import Floats
from cttH.common.wording import percent, subject
from cttH.report.plots import lead_time_label, throughput_label
from cttH.report.style import DISTINCT, axes_or_new, label, plain


@dataclass(frozen=True)
class Band:
    """What is drawn and reported of a band."""

    best: Answers
    worst: Answers | None
    throughput_range: tuple[float, float]
    guaranteed: bool
    basis: str
    ranking: list[dict[str, Any]]
    converged: bool
    warnings: list[str]
    jobs: int


def plot_bands(bands: Band, ax: Axes | None, q: float) -> Axes:
    ax = axes_or_new(ax)
    low, high = bands.throughput_range
    stable = bands.worst.throughput_range[1] if bands.worst else low
    rates = np.linspace(low, stable, 121)
    if bands.worst:
        ends = (case.quantile(rates, q) for case in (bands.best, bands.worst))
        ax.fill_between(rates, *ends, color="0.85", label="between the cases")
    for name, case, colour in (
        ("worst", bands.worst, DISTINCT[1]),
        ("best", bands.best, DISTINCT[0]),
    ):
        if case:
            rates = np.linspace(*case.throughput_range, 121)
            ax.fill_between(rates, *case.interval(rates, q), color=colour, alpha=0.3, linewidth=0)
            ax.plot(rates, case.quantile(rates, q), color=colour, label=f"{name} case")
    if stable < high:
        ax.axvspan(
            stable, high, hatch="//", fill=False, color="0.75", label="worst case: no promise"
        )
    # The white ground keeps the legend readable over the hatching.
    ax.legend(loc="upper left", edgecolor="none", framealpha=0.9, fontsize="small")
    kind = "guaranteed band" if bands.guaranteed else "estimated band"
    title = f"{subject(bands.best.product)[:30]}: {percent(q)} on time, {kind}"
    return label(ax, throughput_label(bands.best), lead_time_label(bands.best), title)


def plot_probability_box(low: Floats, high: Floats, ax: Axes | None, name: str) -> Axes:
    ax = axes_or_new(ax)
    shares = np.linspace(0, 1, min(len(low), 1000) + 1)
    left, right = (np.quantile(each, shares, method="inverted_cdf") for each in (low, high))
    ax.fill_betweenx(shares, left, right, step="pre", color="0.88")
    ax.step(left, shares, where="pre", color=DISTINCT[0], label="low ends")
    ax.step(right, shares, "--", where="pre", color=DISTINCT[1], label="high ends")
    ax.legend(frameon=False, loc="lower right")
    return label(ax, name, "Share of jobs", "Probability box")


def plot_responses(
    bays: list[str], ranges: Mapping[str, tuple[Floats, Floats]], ax: Axes | None = None
) -> Axes:
    """`ranges` holds the low and high times of two kinds of run."""
    ax = axes_or_new(ax)
    places = np.arange(len(bays))
    for (name, (low, high)), offset, colour in zip(
        ranges.items(), (-0.17, 0.17), DISTINCT, strict=False
    ):
        ax.bar(places + offset, high - low, 0.3, low, color=colour, edgecolor=colour, label=name)
    every = len(places) // 30 + 1
    ax.set_xticks(places[::every], [plain(name) for name in bays[::every]])
    ax.set_ylim(0, 1.2 * ax.get_ylim()[1])
    ax.legend(frameon=False, ncols=2)
    return label(
        ax,
        "Bay",
        "Mean response time (seconds)",
        "Estimated range of the response time at each bay",
    )
