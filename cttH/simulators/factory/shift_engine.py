"""The event loop of a factory with calendars. It is apart, so that other factories pay nothing."""

from collections.abc import Callable

import numpy as np

from cttH.common.compiled import compiled
from cttH.simulators.compiling import inlined, source_stamp
from cttH.simulators.factory.agenda import next_event, schedule
from cttH.simulators.factory.engine import BEGIN, CLOSE, EVENTS_AT_ONCE, close, must_pause
from cttH.simulators.factory.lanes import choose, take
from cttH.simulators.factory.layout import NONE, Fab
from cttH.simulators.factory.lots import arrive, release_gap, start_lots
from cttH.simulators.factory.shift_work import carry_on, on_the_clock, start, tool_time
from cttH.simulators.factory.shifts import Shifts
from cttH.simulators.factory.tools import (
    draw_first_outages,
    look_ahead,
    occupy_from,
    outages_until,
    rest_until,
    wake,
)
from cttH.simulators.timetables import clock_time, next_shift, slack


@inlined
def dispatch(fab: Fab, shifts: Shifts, number: int) -> int:
    """A tool chooses only when it can start, so lots that come overnight compete too.

    Returns the lot that leads its next run, or NONE.
    """
    tool, now = fab.tools[number], fab.state[0].now
    group, hours = fab.groups[tool.group], shifts.hours[tool.group]
    reached = tool_time(shifts, tool, now)
    due_by = reached + 2 * slack(shifts.spans, hours.open, now)
    if tool.next_outage <= due_by or tool.next_service <= tool.pieces:
        wake(fab, tool)
        down = outages_until(fab, tool, due_by, True)
        occupy_from(fab, tool, reached, reached + down, down)
        schedule(fab, number, on_the_clock(fab, shifts, tool, reached + down, False))
        return NONE
    opens = next_shift(shifts.spans, hours.starts, now)[0]
    if opens > now:
        wake(fab, tool)
        schedule(fab, number, min(opens, _next_outage(fab, shifts, number)))
        return NONE
    first, lane = choose(fab, tool, group)
    if first == NONE:
        rest_until(fab, number, _next_outage(fab, shifts, number))
        return NONE
    wake(fab, tool)
    take(fab, first, fab.lanes[lane], group, lane != tool.lane)
    start(fab, shifts, number, first)
    return first


@inlined
def _next_outage(fab: Fab, shifts: Shifts, number: int) -> float:
    return on_the_clock(fab, shifts, fab.tools[number], fab.tools[number].next_outage, True)


@inlined
def _plan_release(fab: Fab, shifts: Shifts, number: int, gap: float) -> None:
    releases = shifts.releases[number]
    releases.reached += gap
    time = clock_time(shifts.spans, releases.calendar, releases.reached, True)
    schedule(fab, 2 * fab.tools.size + number, max(time, fab.state[0].now))


@inlined
def handle(fab: Fab, shifts: Shifts, event: int) -> None:
    tools, lot = fab.tools.size, event - fab.state[0].first_lot_event
    tool = lead = NONE
    if event < tools:
        tool = event
    elif event < 2 * tools:
        fab.tools[event - tools].timer_set = 0
        tool = event - tools if fab.tools[event - tools].idle else NONE
    elif lot < 0:
        if not fab.state[0].closing:
            product = event - 2 * tools
            _plan_release(fab, shifts, product, release_gap(fab.products[product]))
            start_lots(fab, product)
    elif fab.lots[lot].unloading_from == NONE:
        tool = arrive(fab, lot)
    else:
        lead = lot
    if tool != NONE:
        lead = dispatch(fab, shifts, tool)
    if lead != NONE:
        carry_on(fab, shifts, lead)


@inlined
def begin(fab: Fab, shifts: Shifts) -> None:
    draw_first_outages(fab)
    for number in range(fab.tools.size):
        look_ahead(fab, fab.tools[number])
        rest_until(fab, number, _next_outage(fab, shifts, number))
    for number in range(fab.products.size):
        _plan_release(fab, shifts, number, fab.events[2 * fab.tools.size + number].time)


def _compiled(stamp: str) -> Callable[[Fab, Shifts, int], None]:
    @compiled(_nrt=False, error_model="numpy")
    def advance(fab: Fab, shifts: Shifts, phase: int) -> None:
        """Run until the next pause, or until Python must make room for lots."""
        _ = stamp
        state = fab.state[0]
        if phase == BEGIN:
            begin(fab, shifts)
        elif phase == CLOSE:
            # The search for the next event may have run ahead over a weekend.
            state.slot = np.floor(state.now * state.slots_per_time)
            close(fab)
        for _ in range(EVENTS_AT_ONCE):
            if must_pause(fab):
                return
            event = next_event(fab)
            if event == NONE:
                return
            handle(fab, shifts, event)

    return advance


advance = _compiled(source_stamp())
