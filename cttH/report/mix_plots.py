"""The plots of a surface."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.common.wording import figure, percent, with_unit
from cttH.mixes.model import SurfaceFindings
from cttH.report.style import DASHES, DISTINCT, axes_or_new, label, plain

_CELLS = 161
_KEPT, _STUDIED = "#9ecae1", "0.93"


def usual_plan(surface: SurfaceFindings, q: float) -> tuple[Floats, Floats]:
    """Round starts in the middle of the study, and round promises that they keep."""
    space = surface.space
    centre, (low, high) = space.region.centre[None], space.region.utilization
    starts, busier = (
        space.at_utilization(centre, np.array([low + part * (high - low)])) for part in (0.6, 0.8)
    )
    times = {
        sheet.product: surface.lead_times(sheet, starts, q, 0.975)[0] for sheet in surface.sheets
    }
    for sheet in surface.sheets:
        times[sheet.product] = max(
            times[sheet.product], surface.lead_times(sheet, busier, q, None)[0]
        )
    promises = np.array([_rounded_up(times.get(name, np.inf)) for name in space.region.products])
    exact = centre[0] * starts.throughput
    rounded = np.array([float(f"{each:.3g}") for each in exact])
    return rounded if space.margin(rounded[None])[0] > 0 else exact, promises


def most_starts(surface: SurfaceFindings) -> Floats:
    """Of each product, in any studied plan."""
    space = surface.space
    mixes = np.vstack([space.region.spread(100), surface.design.shares])
    rates = space.region.utilization[1] * space.stations.capacity(mixes)
    return (mixes * rates[:, None]).max(axis=0)


def plot_region(
    surface: SurfaceFindings,
    ax: Axes | None,
    held: Floats,
    pair: list[int],
    promises: Floats,
    q: float,
    caution: float | None,
) -> Axes:
    space, names, goal = surface.space, surface.space.region.products, surface.goal
    x, y = np.meshgrid(
        *(np.linspace(0, 1.05 * most, _CELLS)[1:] for most in most_starts(surface)[pair])
    )
    starts = np.tile(held, (x.size, 1))
    starts[:, pair] = np.column_stack([x.ravel(), y.ravel()])
    inside = space.margin(starts)
    if inside.max() <= 0:
        raise InputError("With the other products' starts as they are, no plan here was studied.")
    # A little beyond the edge, so that the lines reach it.
    near = (inside > -0.03) & (
        space.stations.work(starts / starts.sum(1, keepdims=True)).max(1) * starts.sum(1) < 1
    )
    total = starts[near].sum(axis=1)
    places = space.at(starts[near] / total[:, None], total)

    ax = axes_or_new(ax)
    spare = inside.copy()
    outline = ax.contourf(x, y, inside.reshape(x.shape), [0, np.inf], colors=[_STUDIED])
    for number, column in enumerate(np.flatnonzero(np.isfinite(promises))):
        room = np.full(len(starts), np.nan)
        times = surface.lead_times(surface.sheet(names[column]), places, q, caution)
        room[near] = np.log(promises[column] / times)
        spare = np.fmin(spare, room)
        if room[inside > 0].min() < 0 < room[inside > 0].max():
            colour, dashes = DISTINCT[(number + 1) % len(DISTINCT)], DASHES[number % len(DASHES)]
            line = ax.contour(
                x, y, room.reshape(x.shape), [0], colors=[colour], linestyles=[dashes], zorder=3
            )
            line.set_clip_path(outline.get_paths()[0], ax.transData)
            text = f"{names[column][:20]} at {figure(promises[column], 3)} {goal.time_unit}"
            ax.plot([], [], dashes, color=colour, label=plain(text.strip()))
    if spare.max() > 0:
        ax.contourf(x, y, spare.reshape(x.shape), [0, np.inf], colors=[_KEPT])
    ax.fill_between(
        [],
        [],
        color=_KEPT,
        label="keeps every promise" if spare.max() > 0 else "none keeps every promise",
    )
    ax.fill_between([], [], color=_STUDIED, label="studied")
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    for limits, values in ((ax.set_xlim, x), (ax.set_ylim, y)):
        shown = values.ravel()[inside > 0]
        limits(
            max(shown.min() - 0.08 * np.ptp(shown), 0), shown.max() + 0.08 * np.ptp(shown) + 1e-12
        )
    others = [f"{name} {held[k]:.3g}" for k, name in enumerate(names) if k not in pair]
    beside = (
        f", with {', '.join(others)}" if 0 < len(others) < 3 else ", the others held" * bool(others)
    )
    doubt = " (not converged)" * (not surface.converged)
    axis_names = [with_unit(f"Starts of {names[k][:30]}", goal.throughput_unit) for k in pair]
    return label(
        ax, axis_names[0], axis_names[1], f"Starts that keep {percent(q)} on time{beside}{doubt}"
    )


def left_out(surface: SurfaceFindings) -> dict[str, tuple[Floats, Floats, Floats]]:
    """By product: each design point's utilization, its miss when left out, and the margin."""
    found, critical = {}, surface.design.critical_value(0.975)
    for sheet in surface.required:
        response = sheet.quantiles[
            int(np.argmin(np.abs(sheet.levels - surface.goal.quantile_range[1])))
        ]
        misses, expected = surface.kriging(sheet, response).left_out()
        utilization = -np.expm1(-surface.places.congestion[response.points])
        found[str(sheet.product)] = utilization, misses, critical * response.widening * expected
    return found


def plot_left_out(surface: SurfaceFindings, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    ax.axhspan(-1, 1, color=_STUDIED, zorder=0)
    for utilization, misses, margins in left_out(surface).values():
        ax.plot(utilization, misses / margins, "o", color=DISTINCT[0], markersize=3, alpha=0.5)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return label(ax, "Utilization", "Miss / its 95% margin", "Each design point, from the others")


def _rounded_up(value: float) -> float:
    if not np.isfinite(value):
        return value
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / step) * step:.2g}")
