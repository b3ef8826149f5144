"""From the clock to working time and back. Without calendars, `shifts` is None and they are one."""

from cttH.simulators.compiling import inlined
from cttH.simulators.factory.layout import Fab, Record
from cttH.simulators.factory.shifts import Shifts
from cttH.simulators.timetables import clock_time, next_shift, slack, working_time


@inlined
def group_time(shifts: Shifts | None, group: int, clock: float) -> float:
    if shifts is None:
        return clock
    return working_time(shifts.spans, shifts.hours[group].open, clock)


@inlined
def tool_time(shifts: Shifts | None, tool: Record, clock: float) -> float:
    return group_time(shifts, tool.group, clock)


@inlined
def on_the_clock(
    fab: Fab, shifts: Shifts | None, tool: Record, time: float, starting: bool
) -> float:
    if shifts is None:
        return time
    clock = clock_time(shifts.spans, shifts.hours[tool.group].open, time, starting)
    return max(clock, fab.state[0].now)


@inlined
def rounding(shifts: Shifts | None, tool: Record, clock: float) -> float:
    """How far a time may have moved on its way to the clock and back."""
    if shifts is None:
        return 0.0
    return 2 * slack(shifts.spans, shifts.hours[tool.group].open, clock)


@inlined
def next_start(shifts: Shifts | None, group: int, clock: float) -> float:
    """The first moment from `clock` on at which the group's tools can start a lot."""
    if shifts is None:
        return clock
    return next_shift(shifts.spans, shifts.hours[group].starts, clock)[0]


@inlined
def release_time(shifts: Shifts | None, clock: float) -> float:
    """In the hours in which the first product is released."""
    if shifts is None:
        return clock
    return working_time(shifts.spans, shifts.releases[0].calendar, clock)


@inlined
def next_release(fab: Fab, shifts: Shifts | None, product: int, gap: float) -> float:
    if shifts is None:
        return fab.state[0].now + gap
    releases = shifts.releases[product]
    releases.reached += gap
    return max(
        clock_time(shifts.spans, releases.calendar, releases.reached, True), fab.state[0].now
    )
