"""The choice of the start rates at which runs are made, called design points."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.rational import Axis

FIRST_POINTS = 6
FEWEST_POINTS = 3
MOST_POINTS = 17
_ASSUMED_UTILIZATION = 0.9  # at the top of the range, while capacity is unknown


def provisional_axis(ends: tuple[float, float], capacity: float | None) -> Axis:
    """An axis for placing points before any curve is fitted. An unknown capacity is guessed."""
    return Axis(*ends, capacity or ends[1] / _ASSUMED_UTILIZATION)


def new_throughputs(axis: Axis, existing: Sequence[float], total: int) -> list[float]:
    """The start rates to add to `existing` to make `total`, placed in the widest gaps.

    Gaps are measured half in congestion, which puts points where the curve rises, and half in log
    throughput, which puts them where waiting for batches bends it.
    """
    grid, scale = _scale(axis)
    places = np.interp(sorted(existing), grid, scale)
    pieces = np.ones(len(places) - 1, dtype=int)
    for _ in range(total - len(existing)):
        pieces[np.argmax(np.round(np.diff(places) / pieces, 2))] += 1
    throughputs = []
    for start, end, count in zip(places[:-1], places[1:], pieces, strict=True):
        exact = np.interp(np.linspace(start, end, count + 1), scale, grid)
        digits = int(np.ceil(-np.log10(np.diff(exact).min() / 10)))
        throughputs += [round(float(each), digits) for each in exact[1:-1]]
    return throughputs


def missing_throughputs(axis: Axis, present: Sequence[float]) -> list[float]:
    """The start rates to add, ends first, so that no gap is much wider than in a fresh design."""
    ends = [end for end in (axis.low, axis.high) if end not in present]
    known = sorted({*ends, *present})
    return [*ends, *new_throughputs(axis, known, _points_to_cover(axis, known))]


def _points_to_cover(axis: Axis, existing: Sequence[float]) -> int:
    gaps = np.diff(np.interp(sorted(existing), *_scale(axis))) / 2 * (FIRST_POINTS - 1)
    return max(1 + int(np.maximum(np.round(gaps), 1).sum()), FIRST_POINTS)


def _scale(axis: Axis) -> tuple[Floats, Floats]:
    grid = np.linspace(axis.low, axis.high, 4001)
    return grid, _from_0_to_1(axis.congestion(grid)) + _from_0_to_1(np.log(grid))


def _from_0_to_1(values: Floats) -> Floats:
    return (values - values[0]) / (values[-1] - values[0])
