"""The plots of a surface."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.common.wording import percent, with_unit
from cttH.mixes.model import SurfaceFindings, column_of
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
    promises = np.full(len(space.region.products), np.inf)
    for sheet in surface.sheets[1:]:
        sure, later = (
            surface.lead_times(sheet, *each) for each in ((starts, q, 0.975), (busier, q, None))
        )
        promises[column_of(space, sheet.product)] = _rounded_up(max(sure[0], later[0]))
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
    plan: Floats,
    pair: list[int],
    promises: Floats,
    q: float,
    caution: float | None,
) -> Axes:
    """The products in `pair` vary, and the others keep their starts in `plan`."""
    names, unit = surface.space.region.products, surface.goal.time_unit
    sides = [np.linspace(0, 1.05 * most, _CELLS)[1:] for most in most_starts(surface)[pair]]
    x, y = np.meshgrid(*sides)
    starts = np.tile(plan, (x.size, 1))
    starts[:, pair] = np.column_stack([x.ravel(), y.ravel()])
    spare = surface.space.margin(starts).reshape(x.shape)
    if not (studied := spare > 0).any():
        raise InputError("With the other products' starts as they are, no plan here was studied.")

    ax = axes_or_new(ax)
    outline = ax.contourf(x, y, spare, [0, np.inf], colors=[_STUDIED]).get_paths()[0]
    for number, (column, flat) in enumerate(
        _time_to_spare(surface, starts, promises, q, caution).items()
    ):
        room = flat.reshape(x.shape)
        spare = np.fmin(spare, room)
        if room[studied].min() < 0 < room[studied].max():
            colour, dashes = DISTINCT[(number + 1) % len(DISTINCT)], DASHES[number % len(DASHES)]
            line = ax.contour(x, y, room, [0], colors=[colour], linestyles=[dashes], zorder=3)
            line.set_clip_path(outline, ax.transData)
            text = f"{names[column][:20]} takes {promises[column]:g} {unit}"
            ax.plot([], [], dashes, color=colour, label=plain(text.strip()))
    if spare.max() > 0:
        ax.contourf(x, y, spare, [0, np.inf], colors=[_KEPT])
        ax.fill_between([], [], color=_KEPT, label="keeps every promise")
    ax.fill_between([], [], color=_STUDIED, label="breaks a promise")
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    for limits, values in ((ax.set_xlim, x[studied]), (ax.set_ylim, y[studied])):
        room_around = 0.08 * (np.ptp(values) or values.max())
        limits(max(values.min() - room_around, 0), values.max() + room_around)
    across, up = (
        with_unit(f"Starts of {names[k][:30]}", surface.goal.throughput_unit) for k in pair
    )
    others = [f"{name} at {plan[k]:.3g}" for k, name in enumerate(names) if k not in pair]
    title = f"Starts that keep {percent(q)} on time"
    if others:
        title += f", with {others[0]}" if len(others) == 1 else ", the others held"
    return label(ax, across, up, title + " (not converged)" * (not surface.converged))


def _time_to_spare(
    surface: SurfaceFindings, starts: Floats, promises: Floats, q: float, caution: float | None
) -> dict[int, Floats]:
    """The log of promise over lead time. It goes just past the study, so lines reach its edge."""
    space, total = surface.space, starts.sum(axis=1)
    shares = starts / total[:, None]
    near = (space.margin(starts) > -0.03) & (total < space.stations.capacity(shares))
    places, found = space.at(shares[near], total[near]), {}
    for column in np.flatnonzero(np.isfinite(promises)).tolist():
        times = surface.lead_times(surface.sheet(space.region.products[column]), places, q, caution)
        found[column] = np.full(len(starts), np.nan)
        found[column][near] = np.log(promises[column] / times)
    return found


def left_out(surface: SurfaceFindings) -> dict[str, tuple[Floats, Floats, Floats]]:
    """By product: each design point's utilization, its miss when left out, and the margin."""
    found, critical = {}, surface.design.critical_value(0.975)
    for sheet in surface.required:
        response = sheet.quantiles[sheet.levels.tolist().index(surface.goal.quantile_range[1])]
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
    return label(
        ax, "Utilization", "Miss / its 95% margin", "Each design point, predicted from the others"
    )


def _rounded_up(value: float) -> float:
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / step) * step:.2g}")
