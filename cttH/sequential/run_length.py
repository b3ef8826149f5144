"""The one rule for how long the next run at a point is."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.sequential.calendars import in_whole_cycles
from cttH.sequential.limits import LENGTH_IN_WARM_UPS, LONGEST_LENGTH, Limits
from cttH.sequential.point import Point

FIRST_LENGTH = 2**11
_LONGER = 4  # times the longest run so far, where that is too short
_MOST_GROWTH = 8  # times a point's jobs so far, since its need is estimated from those
_SURE_SHARE = 0.5  # of a need that is larger than those jobs. The rest waits for a better estimate.
_LONGEST_EMPTY_RUN = 2**19


def first_length(throughput: float, goal: Goal, limits: Limits) -> int:
    """The number of jobs in the first run at a start rate.

    The first runs at all rates span about the same time, because a model that discards a warm-up of
    its own often measures it in time.
    """
    if limits.run_length:
        return limits.run_length
    length = max(
        FIRST_LENGTH * min(throughput / limits.throughput_range[0], _LONGER),
        LENGTH_IN_WARM_UPS * (goal.warm_up or 0),
        np.interp(throughput, limits.throughput_range, limits.shortest_runs),
        min(goal.run_overhead, LONGEST_LENGTH),
    )
    return in_whole_cycles(round(length), throughput, limits.period)


def next_runs(
    point: Point,
    need: float,
    least_length: float,
    goal: Goal,
    limits: Limits,
    pieces: int = 1,
    at_once: bool = False,
    many_runs: bool = False,
) -> Allocation | None:
    """The next runs at a point, or None if it needs none.

    Usually this is one run, about as long as the point still needs, and long enough to be usable.
    There are several if the run length is fixed, or for the reasons below.

    Args:
        need: The further jobs that the point needs, counted after the warm-up.
        least_length: The run length that would span enough time.
        pieces: The fewest runs to split the jobs into, to keep the workers busy.
        at_once: Whether to go as far as two stages would.
        many_runs: Whether whole runs serve as the batches, so that all should have one length.
    """
    jobs = min(max(need * _SURE_SHARE, min(need, point.jobs)), _MOST_GROWTH * point.jobs)
    jobs = min(need, _MOST_GROWTH**2 * point.jobs) if at_once else jobs
    length = point.longest_asked if point.is_empty else point.run_length
    too_short = point.is_empty or not point.memory.long_enough
    shortest = length if too_short else _shortest_that_counts(point)
    if can_lengthen(point, limits) and (too_short or least_length > 2 * point.longest_asked):
        length = shortest = ceil(max(least_length, _LONGER * point.longest_asked * too_short))
        jobs = max(jobs, 1)
    if jobs <= 0:
        return None
    warm_up = 0.0 if point.is_empty else min(point.memory.warm_up, length / 2)
    of_one_length = not too_short and (many_runs or point.needs_many_runs)
    if not limits.run_length and point.heeds_length and not of_one_length:
        # A run that is dear to start aims past the need, to spare the next one.
        pieces = max(pieces, ceil(jobs / LONGEST_LENGTH))
        length = max(shortest, ceil(jobs / pieces + warm_up + goal.run_overhead))
        length = in_whole_cycles(min(length, LONGEST_LENGTH), point.throughput, limits.period)
        return Allocation(point.throughput, pieces, length)
    return Allocation(point.throughput, max(ceil(jobs / (length - warm_up)), pieces), length)


def _shortest_that_counts(point: Point) -> int:
    """The shortest further run that is usable at the point.

    The autocorrelation is already measured, so a part of the length that this took is enough.
    """
    return max(point.run_length // _LONGER, min(point.shortest_useful, point.run_length))


def can_lengthen(point: Point, limits: Limits) -> bool:
    """Whether a longer run than any so far can be made at the point."""
    longest = _LONGEST_EMPTY_RUN if point.is_empty else LONGEST_LENGTH
    return not limits.run_length and point.heeds_length and point.longest_asked < longest


def length_between(points: Sequence[Point], throughput: float) -> int:
    """The run length for a new point, interpolated from those that sufficed at its neighbours."""
    rates, lengths = np.array([(each.throughput, each.run_length) for each in points]).T
    return ceil(np.exp(np.interp(throughput, rates, np.log(lengths))))
