"""Advice on which runs to make next, for a user who runs the simulator by hand.

A round of such runs may cost the user a day, so the advice asks at once for everything that the
precision seems to need.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.sequential.analysis import Analysis
from cttH.sequential.limits import Limits
from cttH.sequential.needs import needs_of
from cttH.sequential.placement import missing_throughputs, provisional_axis
from cttH.sequential.point import Point
from cttH.sequential.run_length import FIRST_LENGTH, length_between, next_runs

_RELAXATION_TIMES = 400
_SAME_RATE = 0.01
_MARGIN = 1.3  # on a need, to spare another round


def first_design(
    goal: Goal, ends: tuple[float, float], points: Sequence[Point] = ()
) -> list[Allocation]:
    """The first runs to make: one at each start rate that `points` do not yet cover.

    Their lengths are those that a single queue would need. A second round can lengthen them.
    """
    axis = provisional_axis(ends, goal.capacity)
    runs = []
    for rate in _missing(goal.capacity, ends, points):
        length = _RELAXATION_TIMES / (1 - rate / axis.capacity) ** 2
        runs.append(Allocation(rate, 1, _rounded(max(length, FIRST_LENGTH, goal.run_overhead))))
    return runs


def runs_needed(analysis: Analysis, ends: tuple[float, float] | None) -> list[Allocation]:
    """The further runs that would reach the precision, and cover the range `ends` if given."""
    points, axis = analysis.points, analysis.axis
    limits = Limits((axis.low, axis.high), None, None, 1, (0, 0))
    runs = [
        next_runs(point, _MARGIN * need, 0, analysis.goal, limits, at_once=True)
        for point, need in zip(points, needs_of(analysis).jobs, strict=True)
    ]
    low, high = min(axis.low, *ends or [axis.low]), max(axis.high, *ends or [axis.high])
    for rate in _missing(max(axis.capacity, high / 0.98), (low, high), points):
        runs.append(
            Allocation(rate, 1, max(length_between(points, rate), analysis.goal.run_overhead))
        )
    rounded = [replace(each, run_length=_rounded(each.run_length)) for each in runs if each]
    return sorted(rounded, key=lambda each: each.throughput)


def _missing(
    capacity: float | None, ends: tuple[float, float], points: Sequence[Point]
) -> list[float]:
    """The start rates that still need a design point.

    A logged rate may be a measured one, so a rate near an end of the range counts as that end.
    """
    rates = [point.throughput for point in points]
    rates = [
        next((end for end in ends if abs(each / end - 1) < _SAME_RATE), each) for each in rates
    ]
    inside = [each for each in rates if ends[0] <= each <= ends[1]]
    return sorted(missing_throughputs(provisional_axis(ends, capacity), inside))


def _rounded(jobs: float) -> int:
    """The number of jobs, rounded up to two significant digits."""
    step = 10 ** max(int(np.log10(jobs)) - 1, 0)
    return int(np.ceil(jobs / step) * step)
