"""Where the design points go."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.rational import Axis
from cttH.sequential.point import Point

FIRST_POINTS = 6
MOST_POINTS = 17


def provisional_axis(points: Sequence[Point], capacity: float | None) -> Axis:
    """Before there is a curve, capacity follows from correlation times ∝ 1/(1 − x)²."""
    low, high = points[0], points[-1]
    if capacity is None:
        ratio = np.clip(np.sqrt(high.state.correlation_time / low.state.correlation_time), 1.2, 30)
        capacity = high.throughput + (high.throughput - low.throughput) / (ratio - 1)
    return Axis(low.throughput, high.throughput, capacity)


def new_throughputs(axis: Axis, existing: Sequence[float], total: int) -> list[float]:
    """Enough to make `total`, sharing out the widest gaps.

    Gaps are measured half in congestion, where the curve rises, and half in log throughput,
    where batching bends it.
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


def points_to_cover(axis: Axis, existing: Sequence[float]) -> int:
    """How many there are once no gap is much wider than in a fresh design."""
    gaps = np.diff(np.interp(sorted(existing), *_scale(axis))) / 2 * (FIRST_POINTS - 1)
    return max(1 + int(np.maximum(np.round(gaps), 1).sum()), FIRST_POINTS)


def _scale(axis: Axis) -> tuple[Floats, Floats]:
    grid = np.linspace(axis.low, axis.high, 4001)
    return grid, _from_0_to_1(axis.congestion(grid)) + _from_0_to_1(np.log(grid))


def _from_0_to_1(values: Floats) -> Floats:
    return (values - values[0]) / (values[-1] - values[0])
