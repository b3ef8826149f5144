"""Where in the region the design points may go, and how long their runs start out."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.metamodel.diagnostics import JOBS_IN_TAIL
from cttH.metamodel.goal import Goal
from cttH.mixes.places import Places, Space
from cttH.sequential.calendars import in_whole_cycles
from cttH.sequential.limits import LONGEST_LENGTH, Limits
from cttH.sequential.point import Point
from cttH.sequential.run_length import length_between
from cttH.summaries.summary import Mix

FIRST_RUNS = 2
_CHECKED_MIXES = 100


def first_places(space: Space) -> Places:
    """Enough to show every product's effect several times, so that errors rest on evidence."""
    count = 4 * len(space.region.products) + 4
    # Corners and ordinary mixes come by turns, so an odd cycle gives each every utilization.
    utilization = np.resize(_utilizations(space)[[3, 3, 0, 2, 1]], count)
    return space.at_utilization(space.region.spread(count + 1)[1:], utilization)


def checked_places(space: Space) -> Places:
    """Where the precision must hold, and runs may go. Errors are largest at the top."""
    mixes, levels = space.region.spread(_CHECKED_MIXES), _utilizations(space)
    corners = mixes[1 : len(mixes) // 2 : 2]
    utilization = [
        np.full(len(mixes), levels[-1]),
        np.resize(levels[:-1], len(mixes)),
        np.full(len(corners), levels[0]),
    ]
    return space.at_utilization(np.vstack([mixes, mixes, corners]), np.concatenate(utilization))


def place_of(space: Space, places: Places, row: int) -> tuple[Mix, float]:
    """As a run is asked for."""
    return space.region.as_mix(places.shares[row]), float(f"{places.throughput[row]:.9g}")


def first_lengths(
    places: Places, rarest: Floats, central: Sequence[Point], goal: Goal, limits: Limits
) -> Integers:
    """As at the central mix and the same utilization, with a tail for the `rarest` share."""
    if limits.run_length:
        return np.full(len(places), limits.run_length)
    rates = (goal.capacity or 0.0) * -np.expm1(-places.congestion)
    alike = [length_between(central, rate) for rate in rates]
    for_a_tail = JOBS_IN_TAIL / (rarest * goal.thinnest_tail * FIRST_RUNS)
    lengths = np.maximum(alike, np.minimum(for_a_tail, LONGEST_LENGTH).round())
    pairs = zip(lengths.astype(int).tolist(), places.throughput, strict=True)
    return np.array([in_whole_cycles(*pair, limits.period) for pair in pairs])


def _utilizations(space: Space) -> Floats:
    """Four, evenly in congestion."""
    low, high = space.region.utilization
    return 1 - np.geomspace(1 - low, 1 - high, 4)
