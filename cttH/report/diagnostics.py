"""The analyst's plots: where the runs went, and whether the curves can be believed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from cttH.answers.answers import Answers
from cttH.common.wording import percent, with_unit
from cttH.metamodel.discrepancy import discrepancy
from cttH.metamodel.evidence import QUANTILES
from cttH.metamodel.history import Stage
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.moment_curves import MOMENT_NAMES
from cttH.report.plots import throughput_label
from cttH.report.style import DASHES, DISTINCT, axes_or_new, label, ordered_colours


def plot_allocation(curves: Answers, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    points = curves.design_points
    rates = [point.throughput for point in points]
    bars = ax.bar(
        rates, [point.jobs for point in points], 0.7 * np.diff(rates).min(), color=DISTINCT[0]
    )
    ax.bar_label(bars, [str(point.replications) for point in points], fontsize="small")
    ax.margins(y=0.1)
    ax.yaxis.set_major_formatter(EngFormatter())
    return label(
        ax,
        throughput_label(curves),
        "Jobs after the warm-up",
        "Jobs at each start rate, and the number of runs",
    )


def plot_convergence(curves: Answers, ax: Axes | None = None) -> Axes:
    last = curves.jobs, curves.precision_reached
    return plot_stages(curves.history, last, curves.precision, ax)


def plot_stages(
    history: list[Stage], last: tuple[int, float], asked: float, ax: Axes | None = None
) -> Axes:
    ax = axes_or_new(ax)
    stages = [(each.jobs, each.precision) for each in history if each.precision is not None]
    jobs, reached = np.transpose(stages or [last])
    ax.plot(jobs, reached.clip(0, 1), "o-", color=DISTINCT[0], label="after each stage")
    ax.axhline(asked, linestyle="--", color=DISTINCT[1], label="asked")
    ax.set(xlim=(0, 1.05 * jobs.max()), ylim=(0, None))
    ax.xaxis.set(major_locator=MaxNLocator(5), major_formatter=EngFormatter())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False)
    return label(ax, "Jobs simulated", "Widest margin of error", "Precision as the study went on")


def plot_moment(curves: Answers, ax: Axes | None = None, order: int = 1) -> Axes:
    ax = axes_or_new(ax)
    model, column = curves._model, order - 1
    rates, evidence = np.linspace(*curves.throughput_range, 61), model.evidence
    fitted = model.completed_moments
    ax.plot(rates, fitted(rates)[:, column], color=DISTINCT[0], label="fitted")
    errors = 2 * np.sqrt(fitted.covariance[:, column, column])
    observed = evidence.estimates[:, column]
    ax.errorbar(
        evidence.throughputs, observed, errors, fmt="o", ms=4, color="0.2", label="runs ± 2 SE"
    )
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.15 * (top - bottom))
    ax.legend(frameon=False, ncols=2, loc="upper left", fontsize="small")
    name = MOMENT_NAMES[column].capitalize()
    return label(
        ax,
        throughput_label(curves),
        with_unit(name, curves.time_unit * (order < 3)),
        f"{name} of cycle time",
    )


def plot_method_check(curves: Answers, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    for place, name in enumerate(filter(curves._model.supports, MOMENT_METHODS)):
        gap = discrepancy(curves._model, name)
        worst = np.abs(gap.bias).max(axis=0).argmax()
        bias, margin, colour = gap.bias[:, worst], 2 * gap.error[:, worst], DISTINCT[place]
        far = ", off the chart" if np.abs(bias).min() > 3 * curves.precision else ""
        text = f"{name} at {percent(gap.levels[worst])}{far}"
        ax.fill_between(
            gap.throughputs, bias - margin, bias + margin, color=colour, alpha=0.2, linewidth=0
        )
        ax.plot(gap.throughputs, bias, DASHES[place], color=colour, label=text)
    ax.axhline(0, color="0.3", linewidth=0.8, label="direct")
    ax.set_ylim(-3 * curves.precision, 3 * curves.precision)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, fontsize="small")
    return label(
        ax,
        throughput_label(curves),
        "Gap from the histograms ± 2 SE",
        "Each method at its worst quantile",
    )


def plot_residuals(curves: Answers, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    model = curves._model
    rates, levels = model.evidence.throughputs, model.evidence.levels
    ax.axhspan(-2, 2, color="0.93", zorder=0, label="usual scatter")
    for place, q in enumerate(np.unique(curves.quantile_range)):
        if shares := model.shares_for(curves.method):
            scores = shares.residuals(q)
        else:
            column, fitted = int(np.abs(levels - q).argmin()), curves.quantile(rates, q)
            errors = np.sqrt(model.direct.variances[:, column]) + 1e-6 * fitted + 1e-100
            scores = (model.evidence.estimates[:, QUANTILES][:, column] - fitted) / errors
        ax.plot(rates, scores, "os"[place], color=DISTINCT[place], label=f"{percent(q)} quantile")
    ax.set_ylim(min(ax.get_ylim()[0], -4), max(ax.get_ylim()[1], 4))
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="upper center")
    return label(ax, throughput_label(curves), "Runs minus curve (standard errors)", "Lack of fit")


def plot_warm_up(curves: Answers, ax: Axes | None = None) -> Axes:
    """Slow waves mean short runs, and a drift after the cut means warm-up left in."""
    ax = axes_or_new(ax)
    profiles = curves._findings.profiles
    chosen = [profiles[place] for place in sorted({0, len(profiles) // 2, len(profiles) - 1})]
    for each, colour in zip(chosen, ordered_colours(len(chosen)), strict=True):
        parts = (np.arange(len(each.means)) + 0.5) / len(each.means)
        relative = each.means / (each.means[len(parts) // 2 :].mean() or 1.0)
        text = f"{each.throughput:g}: {each.run_length:,.0f} jobs" + ", too few" * (not each.worth)
        ax.plot(parts, relative, color=colour, label=text)
        ax.axvline(each.cut, color=colour, linestyle=":")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.35 * (top - bottom))
    ax.legend(frameon=False, fontsize="small", loc="upper right")
    return label(
        ax,
        "Part of the run (dotted: end of the warm-up)",
        "Mean cycle time, relative",
        "Warm-up and run length",
    )


def plot_tail(curves: Answers, ax: Axes | None = None) -> Axes:
    """A line that does not bend down is a tail too heavy for high moments."""
    ax = axes_or_new(ax)
    evidence = curves._model.evidence
    upper = evidence.levels >= min(0.5, evidence.levels.max())
    ends = [evidence.points[0], evidence.points[-1]]
    for point, colour in zip(ends, ordered_colours(2), strict=True):
        times = point.estimates[QUANTILES][upper] / (point.estimates[0] or 1.0)
        beyond = point.jobs * (1 - curves.quantile_range[1])
        text = (
            f"{point.throughput:g}: {beyond:,.0f} jobs beyond {percent(curves.quantile_range[1])}"
        )
        ax.loglog(times.clip(1e-3), 1 - evidence.levels[upper], color=colour, label=text)
    # Powers of ten would be typeset as mathematics, which takes longer than the whole plot.
    ax.xaxis.set(major_locator=MaxNLocator(5), minor_locator=NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.legend(frameon=False, fontsize="small", loc="lower left")
    return label(ax, "Cycle time over its mean", "Share of jobs that take longer", "Tail")
