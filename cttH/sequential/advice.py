"""The runs still needed, for a simulator that is run by hand.

Each round costs its user a day, so all that the precision seems to need is asked for at once.
"""

from collections.abc import Sequence

import numpy as np

from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.metamodel.rational import Axis
from cttH.sequential.allocation import allocate, shortfalls
from cttH.sequential.analysis import Analysis
from cttH.sequential.limits import PILOT_RUNS
from cttH.sequential.placement import FIRST_POINTS, new_throughputs, points_to_cover
from cttH.sequential.point import Point
from cttH.sequential.run_length import FIRST_LENGTH, in_longer_runs, length_between, longer_length
from cttH.sequential.stopping import standing

_ASSUMED_UTILIZATION = 0.9  # at the top of the range, while capacity is unknown
_RELAXATION_TIMES = 100


def first_design(
    goal: Goal, ends: tuple[float, float], points: Sequence[Point] = ()
) -> list[Allocation]:
    """Lengths are those that a single queue needs. A second round lengthens them if need be."""
    axis = Axis(*ends, goal.capacity or ends[1] / _ASSUMED_UTILIZATION)
    present = [point.throughput for point in points]
    inside = sorted({*ends, *(each for each in present if ends[0] < each < ends[1])})
    runs = []
    for throughput in sorted([*inside, *new_throughputs(axis, inside, FIRST_POINTS)]):
        if not np.isclose(present, throughput, rtol=0.01).any():
            length = _RELAXATION_TIMES / (1 - throughput / axis.capacity) ** 2
            length = max(length, FIRST_LENGTH)
            count = 2 if goal.run_overhead > length else PILOT_RUNS
            runs.append(Allocation(throughput, count, _rounded(max(length, goal.run_overhead))))
    return runs


def runs_needed(analysis: Analysis, ends: tuple[float, float] | None) -> list[Allocation]:
    points, axis = analysis.points, analysis.axis
    standings = [standing(analysis.model(each), analysis.goal) for each in analysis.required]
    added = shortfalls(analysis)
    if precisions := [each.to_improve for each in standings if each.to_improve]:
        added = allocate(analysis, precisions, added, np.inf, at_once=True)
    runs = []
    for point, count in zip(points, added, strict=True):
        length = point.state.run_length
        if point.complaint():
            longer = longer_length(point)
            count, length = max(np.ceil(count * length / longer), 2), longer
        elif count and analysis.goal.run_overhead:
            count, length = in_longer_runs(point, int(count), analysis.goal.run_overhead)
        if count:
            runs.append(Allocation(point.throughput, int(count), _rounded(length)))

    present = [point.throughput for point in points]
    beyond = [end for end in ends or () if not 0.99 * axis.low <= end <= 1.01 * axis.high]
    known = sorted([*present, *beyond])
    wider = Axis(known[0], known[-1], max(axis.capacity, known[-1] / 0.98))
    total = points_to_cover(wider, known) if beyond else max(len(known), FIRST_POINTS - 1)
    for throughput in [*beyond, *new_throughputs(wider, known, total)]:
        length = length_between(points, wider, throughput)
        runs.append(
            Allocation(throughput, min(len(points[-1].longest), PILOT_RUNS), _rounded(length))
        )
    return sorted(runs, key=lambda each: each.throughput)


def _rounded(jobs: float) -> int:
    """Up to two digits."""
    step = 10 ** max(int(np.log10(jobs)) - 1, 0)
    return int(np.ceil(jobs / step) * step)
