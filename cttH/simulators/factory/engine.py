"""The event loop. Importing this module imports numba."""

from collections.abc import Callable

import numpy as np

from cttH.common.compiled import compiled
from cttH.simulators.compiling import inlined, source_stamp
from cttH.simulators.factory.agenda import next_event, schedule
from cttH.simulators.factory.hours import (
    next_release,
    next_start,
    on_the_clock,
    rounding,
    tool_time,
)
from cttH.simulators.factory.lanes import choose, enqueue, take
from cttH.simulators.factory.layout import NONE, Fab, Record
from cttH.simulators.factory.lots import (
    admit,
    leave,
    move_on,
    process_time,
    release_gap,
    start_lots,
)
from cttH.simulators.factory.noise import note_arrival
from cttH.simulators.factory.shift_work import carry_on, plan_run
from cttH.simulators.factory.shifts import Shifts
from cttH.simulators.factory.tools import (
    draw_first_outages,
    idle_tool_for,
    look_ahead,
    occupy_from,
    outages_until,
    rest_until,
    wake,
)
from cttH.simulators.factory.work import load_tool, time_run, unload

BEGIN, CONTINUE, CLOSE = range(3)
EVENTS_AT_ONCE = 1 << 21  # then Python gets a turn, to notice Ctrl-C


@inlined
def handle(fab: Fab, shifts: Shifts | None, event: int) -> None:
    tools, lot = fab.tools.size, event - fab.state[0].first_lot_event
    tool = lead = NONE
    if event < tools:  # A tool comes free.
        tool = event
    elif event < 2 * tools:  # An outage may be due.
        fab.tools[event - tools].timer_set = 0
        tool = event - tools if fab.tools[event - tools].idle else NONE
    elif lot < 0:
        release(fab, shifts, event - 2 * tools)
    elif fab.lots[lot].step < 0:
        leave(fab, lot, fab.state[0].now)
    elif fab.lots[lot].unloading_from == NONE:
        tool = arrive(fab, shifts, lot)
    else:  # A run needs its operator again.
        lead = lot
    admit(fab)
    if tool != NONE:
        lead = dispatch(fab, shifts, tool)
    if lead == NONE:
        return
    if shifts is None:
        if tool == NONE:
            unload(fab, lead)
        else:
            time_run(fab, tool, lead)
    else:
        if tool != NONE:
            plan_run(fab, shifts, tool, lead)
        carry_on(fab, shifts, lead)


@inlined
def release(fab: Fab, shifts: Shifts | None, product: int) -> None:
    if not fab.state[0].closing:
        time = next_release(fab, shifts, product, release_gap(fab.products[product]))
        schedule(fab, 2 * fab.tools.size + product, time)
        start_lots(fab, shifts, product)


@inlined
def arrive(fab: Fab, shifts: Shifts | None, number: int) -> int:
    """Join the queue. Returns an idle tool that may now have work, or NONE."""
    lot, now = fab.lots[number], fab.state[0].now
    step = fab.steps[lot.step]
    lot.arrival, lot.duration = now, process_time(fab, lot, step)
    if step.group == NONE:
        fab.state[0].delayed += lot.duration
        move_on(fab, number, now + lot.duration)
        return NONE
    group = fab.groups[step.group]
    note_arrival(fab, lot, step)
    tool = NONE if step.needs == NONE else fab.dedications[number, step.needs]
    enqueue(fab, number, step.lane if tool == NONE else fab.tools[tool].lane, group)
    if tool != NONE:
        return tool if fab.tools[tool].idle else NONE
    if step.next_way == NONE:
        return idle_tool_for(fab, group, step)
    return _idle_alternative(fab, shifts, lot.step)


@inlined
def _idle_alternative(fab: Fab, shifts: Shifts | None, way: int) -> int:
    """Among groups as within one. Tools that are closed look for work when they open."""
    now, chosen, best = fab.state[0].now, NONE, (np.inf, 0.0)
    while way != NONE:
        step = fab.steps[way]
        group, opens = fab.groups[step.group], next_start(shifts, step.group, now)
        while opens > now and group.first_idle != NONE:
            _wait_until(fab, shifts, group.first_idle, opens)
        number = idle_tool_for(fab, group, step)
        if number != NONE:
            tool, changes = fab.tools[number], step.setup != 0 and not group.plain
            setup = fab.setup_times[step.setup_row + tool.setup] if changes else 0.0
            if (setup, tool.idle_since) < best:
                chosen, best = number, (setup, tool.idle_since)
        way = step.next_way
    return chosen


@inlined
def dispatch(fab: Fab, shifts: Shifts | None, number: int) -> int:
    """A free tool goes down if that is due, or takes the best lot, or rests.

    It chooses only when it can start, so lots that come overnight compete too. Returns the lot
    that leads its next run, or NONE.
    """
    tool, now = fab.tools[number], fab.state[0].now
    group, reached = fab.groups[tool.group], tool_time(shifts, tool, now)
    due_by = reached + rounding(shifts, tool, now)
    if tool.next_outage <= due_by or tool.next_service <= tool.pieces:
        wake(fab, tool)
        down = outages_until(fab, tool, due_by, True)
        occupy_from(fab, tool, reached, reached + down, down)
        schedule(fab, number, on_the_clock(fab, shifts, tool, reached + down, False))
        return NONE
    opens = next_start(shifts, tool.group, now)
    if opens > now:
        _wait_until(fab, shifts, number, opens)
        return NONE
    first, lane = choose(fab, tool, group)
    if first == NONE:
        rest_until(fab, number, _next_outage(fab, shifts, tool))
        return NONE
    wake(fab, tool)
    take(fab, first, fab.lanes[lane], group)
    load_tool(fab, number, first)
    return first


@inlined
def _wait_until(fab: Fab, shifts: Shifts | None, number: int, opens: float) -> None:
    wake(fab, fab.tools[number])
    schedule(fab, number, min(opens, _next_outage(fab, shifts, fab.tools[number])))


@inlined
def _next_outage(fab: Fab, shifts: Shifts | None, tool: Record) -> float:
    return on_the_clock(fab, shifts, tool, tool.next_outage, True)


@inlined
def begin(fab: Fab, shifts: Shifts | None) -> None:
    draw_first_outages(fab)
    for number in range(fab.tools.size):
        look_ahead(fab, fab.tools[number])
        rest_until(fab, number, _next_outage(fab, shifts, fab.tools[number]))
    for product in range(fab.products.size):
        event = 2 * fab.tools.size + product
        schedule(fab, event, next_release(fab, shifts, product, fab.events[event].time))


@inlined
def close(fab: Fab) -> None:
    """Release no more, and let the idle tools start on batches that will never fill."""
    state = fab.state[0]
    # The search for the next event may have run ahead over a weekend.
    state.closing, state.slot = 1, np.floor(state.now * state.slots_per_time)
    for number in range(fab.tools.size):
        if fab.tools[number].idle:
            wake(fab, fab.tools[number])
            schedule(fab, number, state.now)


@inlined
def must_pause(fab: Fab) -> bool:
    state = fab.state[0]
    room = min(state.free_lots, fab.finished.size - state.finished)
    return room < state.room or state.released >= state.pause_at


def _compiled(stamp: str) -> Callable[[Fab, Shifts | None, int], None]:
    @compiled(_nrt=False, error_model="numpy")
    def advance(fab: Fab, shifts: Shifts | None, phase: int) -> None:
        """Run until the next pause, or until Python must make room for lots."""
        _ = stamp
        if phase == BEGIN:
            begin(fab, shifts)
        elif phase == CLOSE:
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
