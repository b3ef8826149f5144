"""Run lengths that span enough simulated time to show a calendar.

Every run starts at time zero. If all runs were short, none would reach the first weekend, and they
would agree on cycle times that are too low.
"""

from collections.abc import Sequence

import numpy as np

from cttH.common.units import SECONDS, UNIT_OF
from cttH.sequential.limits import LONGEST_LENGTH, Limits
from cttH.sequential.point import Point
from cttH.summaries.summary import SEGMENTS

FIRST_LOOK = 40_000
"""The jobs of a run that looks for what short runs miss: a calendar, or a rare busy spell."""

_CYCLES = SEGMENTS + 4  # one for each segment, and a few for the tail and for chance


def lengths_to_span(points: Sequence[Point], limits: Limits, time_unit: str) -> list[float]:
    """The run length, in jobs, that each point needs in order to span enough time.

    The highest start rate gets one long run, because short runs that miss its busy spells look
    precise. The lowest rate spans the most time for each job, so its run looks for a calendar.
    Every point also gets a run that lasts long enough for the longest autocorrelation, the longest
    warm-up and the slowest jobs that any point has shown.
    """
    shown = [
        min(max(memory, point.shortest_useful), point.longest_asked) / point.throughput
        for point in points
        if not point.is_empty and not point.memory.growing
        for memory in [SEGMENTS * point.memory.correlation_time]
    ]
    lengths = [max(shown, default=0.0) * point.throughput for point in points]
    lengths[-1] = max(lengths[-1], FIRST_LOOK)
    if may_hide_a_calendar(points, limits):
        cycles = [2 * each * points[0].throughput for each in week_and_day(time_unit)]
        lengths[0] = max(
            lengths[0], FIRST_LOOK, *(each for each in cycles if each < LONGEST_LENGTH)
        )
    return lengths


def may_hide_a_calendar(points: Sequence[Point], limits: Limits) -> bool:
    """Whether neither the user nor the simulator has said if the model has a calendar."""
    vouched = any(each.no_calendar for point in points for each in point.replications)
    return limits.period is None and not vouched


def in_whole_cycles(length: int, throughput: float, period: float | None) -> int:
    """The run length rounded up to whole periods, with at least one for each segment of the run."""
    if not period:
        return length
    cycle = throughput * period
    cycles = min(max(np.ceil(length / cycle), _CYCLES), LONGEST_LENGTH // cycle)
    return int(np.ceil(cycles * cycle - 1e-6)) or LONGEST_LENGTH


def week_and_day(time_unit: str) -> list[float]:
    """The lengths of a week and a day in that unit, or nothing if the unit is unknown."""
    unit = UNIT_OF.get(time_unit.strip().lower())
    return [SECONDS[each] / SECONDS[unit] for each in ("weeks", "days")] if unit else []
