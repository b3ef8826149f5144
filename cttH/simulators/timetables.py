"""Calendars as compiled code reads them. Importing this module imports numba.

A table holds the spans of one or more calendars. A calendar is known by the row of its first span.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from cttH.common.calendars import ROUNDING, Calendar
from cttH.simulators.compiling import inlined

ALWAYS = -1  # in place of a row, for what never closes
_SPAN = np.dtype(
    [(name, np.float64) for name in ("opens", "closes", "before", "weekly", "week")]
    + [("last", np.int64)]
)


def span_table(
    calendars: Iterable[Calendar | None], time_unit: str
) -> tuple[Any, dict[Calendar | None, int]]:
    """The table, and the first row of each calendar."""
    spans: list[tuple[float, ...]] = []
    rows: dict[Calendar | None, int] = {}
    for calendar in dict.fromkeys(calendars):
        if calendar is None or calendar.share == 1:
            rows[calendar] = ALWAYS
            continue
        rows[calendar] = len(spans)
        opens, closes, before, week = calendar.timetable(time_unit)
        spans += [
            (opens[each], closes[each], before[each], before[-1], week, each == len(opens) - 1)
            for each in range(len(opens))
        ]
    return np.array(spans, _SPAN), rows


@inlined
def slack(spans: Any, row: int, time: float) -> float:
    """How far rounding may have moved a time."""
    return 0.0 if row == ALWAYS else ROUNDING * (time + spans[row].week)


@inlined
def working_time(spans: Any, row: int, clock: float) -> float:
    if row == ALWAYS:
        return clock
    weeks = math.floor(clock / spans[row].week)
    within = clock - weeks * spans[row].week
    while not spans[row].last and spans[row + 1].opens <= within:
        row += 1
    span = spans[row]
    begun = min(max(within, span.opens), span.closes) - span.opens
    return weeks * span.weekly + span.before + begun


@inlined
def clock_time(spans: Any, row: int, work: float, starting: bool) -> float:
    """As `Calendar.clock_time`, but callers see to it that no time lies in the past."""
    if row == ALWAYS or work == np.inf:
        return work
    nudged = work + slack(spans, row, work) * (1 if starting else -1)
    weeks = math.floor(nudged / spans[row].weekly)
    earlier = weeks * spans[row].weekly
    while not spans[row].last and spans[row + 1].before <= nudged - earlier:
        row += 1
    span = spans[row]
    reached = span.opens + (work - earlier - span.before)
    return weeks * span.week + min(max(reached, span.opens), span.closes)


@inlined
def next_shift(spans: Any, first: int, clock: float) -> tuple[float, float]:
    """The first working moment from `clock` on, and the closing that follows it."""
    if first == ALWAYS:
        return clock, np.inf
    nudged, week, row = clock + slack(spans, first, clock), spans[first].week, first
    monday = math.floor(nudged / week) * week
    while monday + spans[row].closes <= nudged:
        if spans[row].last:
            monday, row = monday + week, first
        else:
            row += 1
    opens, closes = monday + spans[row].opens, monday + spans[row].closes
    if spans[row].closes == week and spans[first].opens == 0:  # Sunday's night shift goes on.
        closes += spans[first].closes
    return clock if opens <= nudged else opens, closes


@inlined
def end_of_work(spans: Any, row: int, start: float, duration: float) -> float:
    return max(start, clock_time(spans, row, working_time(spans, row, start) + duration, False))
