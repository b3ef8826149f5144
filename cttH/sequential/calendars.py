"""The rule for calendars. Every run starts at time zero, so short ones all miss Sunday."""

from collections.abc import Sequence

import numpy as np

from cttH.common.units import SECONDS, UNIT_OF
from cttH.sequential.limits import LONGEST_LENGTH, Limits
from cttH.sequential.point import Point
from cttH.summaries.summary import SEGMENTS

FIRST_LOOK = 40_000
"""The jobs of a run that looks for what short runs miss: a calendar, or a rare busy spell."""

_NARROW = 2.0  # times those jobs, which a look for a calendar may take at the highest rate

_CYCLES = SEGMENTS + 4  # one for each segment, and a few for the tail and for chance


def lengths_to_span(points: Sequence[Point], limits: Limits, time_unit: str) -> list[float]:
    """How long a run each point needs, for the time that it covers.

    The highest rate gets one long run, since short ones that miss its busy spells look precise. In
    a narrow range, that run also looks for a calendar. Otherwise the lowest rate does, as it spans
    time most cheaply. Whatever memory any point has shown, in time, every point gets a segment of.
    """
    shown = [
        min(SEGMENTS * point.memory.correlation_time, point.longest_asked) / point.throughput
        for point in points
        if not point.is_empty and not point.memory.growing
    ]
    lengths = [max(shown, default=0.0) * point.throughput for point in points]
    lengths[-1] = max(lengths[-1], FIRST_LOOK)
    if may_hide_a_calendar(points, limits):
        low, high = points[0].throughput, points[-1].throughput
        cycles = [2 * each * low for each in week_and_day(time_unit)]
        look = max([FIRST_LOOK, *(each for each in cycles if each < LONGEST_LENGTH)])
        place = -1 if look * high / low <= _NARROW * FIRST_LOOK else 0
        lengths[place] = max(lengths[place], look * points[place].throughput / low)
    return lengths


def may_hide_a_calendar(points: Sequence[Point], limits: Limits) -> bool:
    vouched = any(each.no_calendar for point in points for each in point.replications)
    return limits.period is None and not vouched


def in_whole_cycles(length: int, throughput: float, period: float | None) -> int:
    """At least that length, and enough cycles for each segment of a run to have its own."""
    if not period:
        return length
    cycle = throughput * period
    cycles = min(max(np.ceil(length / cycle), _CYCLES), LONGEST_LENGTH // cycle)
    return int(np.ceil(cycles * cycle - 1e-6)) or LONGEST_LENGTH


def week_and_day(time_unit: str) -> list[float]:
    """In that unit, if it is a known one."""
    unit = UNIT_OF.get(time_unit.strip().lower())
    return [SECONDS[each] / SECONDS[unit] for each in ("weeks", "days")] if unit else []
