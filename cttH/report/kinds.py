"""The plots of `Curves` by name."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cttH.answers.answers import Answers
from cttH.common.errors import InputError, suggestion
from cttH.report import diagnostics, history, plots
from cttH.report.factory import plot_breakdown
from cttH.report.style import new_figure

FOR_PLANNERS: dict[str, Callable[..., Axes]] = {
    "percentiles": plots.plot_percentiles,
    "quotes": plots.plot_quotes,
    "on-time": plots.plot_on_time,
    "wip": plots.plot_wip,
    "output": plots.plot_output,
    "lost": plots.plot_lost,
}
OF_THE_RUNS: dict[str, Callable[..., Axes]] = {
    "allocation": diagnostics.plot_allocation,
    "convergence": diagnostics.plot_convergence,
    "moment": diagnostics.plot_moment,
    "method": diagnostics.plot_method_check,
    "residuals": diagnostics.plot_residuals,
    "warm-up": diagnostics.plot_warm_up,
    "tail": diagnostics.plot_tail,
}
KINDS = FOR_PLANNERS | OF_THE_RUNS
OF_A_HISTORY: dict[str, Callable[..., Axes]] = {
    "today": history.plot_today,
    "backtest": history.plot_backtest,
    "start-rates": history.plot_start_rates,
    "past-wip": history.plot_past_wip,
}
CHECKS = ("method", "residuals", "warm-up", "tail")


def plot(curves: Answers, ax: Axes | None, kind: str, options: dict[str, Any]) -> Axes:
    known = KINDS | OF_A_HISTORY | {"stations": _plot_stations}
    if kind not in known:
        raise InputError(f"There is no plot {kind!r}. {suggestion(kind, known)}")
    if kind in OF_THE_RUNS:
        curves._need_runs(f"The plot {kind!r}")
    return known[kind](curves, ax, **options)


def _plot_stations(curves: Answers, ax: Axes | None) -> Axes:
    if (breakdown := curves._findings.breakdown) is None:
        raise InputError("Only the study of a factory at one mix measures where the time goes.")
    return plot_breakdown(breakdown, curves.time_unit, curves.throughput_unit, ax)


def plot_diagnostics(curves: Answers) -> Figure:
    figure, axes = new_figure(2, 2)
    for kind, ax in zip(CHECKS, axes, strict=True):
        plot(curves, ax, kind, {})
    return figure
