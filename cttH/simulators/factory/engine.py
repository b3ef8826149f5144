"""The event loop. Importing this module imports numba."""

from collections.abc import Callable

from cttH.common.compiled import compiled
from cttH.simulators.compiling import inlined, source_stamp
from cttH.simulators.factory.agenda import next_event, schedule
from cttH.simulators.factory.lanes import choose, take
from cttH.simulators.factory.layout import NONE, Fab, Record
from cttH.simulators.factory.lots import arrive, move_on, release
from cttH.simulators.factory.tools import (
    draw_first_outages,
    look_ahead,
    occupy,
    operator_from,
    outages_until,
    repairs_before,
    rest,
    wake,
)

BEGIN, CONTINUE, CLOSE = range(3)
EVENTS_AT_ONCE = 1 << 21  # then Python gets a turn, to notice Ctrl-C


@inlined
def dispatch(fab: Fab, number: int) -> None:
    """A free tool goes down if that is due, or starts on the best lot, or rests."""
    tool, now = fab.tools[number], fab.state[0].now
    group = fab.groups[tool.group]
    if tool.next_outage <= now or tool.next_service <= tool.pieces:
        wake(fab, tool)
        down = outages_until(fab, tool, now, True)
        occupy(fab, tool, now + down, down)
        return schedule(fab, number, now + down)
    first, lane = choose(fab, tool, group)
    if first == NONE:
        return rest(fab, number)
    wake(fab, tool)
    take(fab, first, fab.lanes[lane], group, lane != tool.lane)
    return start(fab, number, first)


@inlined
def set_up(fab: Fab, tool: Record, step: Record) -> float:
    if step.setup == 0 or step.setup == tool.setup:
        return 0.0
    time = fab.setup_times[step.setup_row + tool.setup]
    tool.setup, tool.run_left = step.setup, step.min_run
    return time


@inlined
def start(fab: Fab, number: int, first: int) -> None:
    """The whole run is timed at its start, since a tool's breakdowns are drawn in advance."""
    tool, lead = fab.tools[number], fab.lots[first]
    group, step = fab.groups[tool.group], fab.steps[lead.step]
    setup = set_up(fab, tool, step)
    running = lead.duration if step.hold < 0 else step.hold
    begin = operator_from(fab, group.crew, setup + group.load + group.attended * running)
    unloads_later = group.crew != NONE and group.unload > 0
    unload = 0.0 if unloads_later else group.unload
    free = begin + setup + running + (0.0 if step.overlaps else group.load + unload)
    repairs = repairs_before(fab, tool, free)
    done = begin + setup + group.load + lead.duration + unload + repairs
    occupy(fab, tool, done if step.overlaps else free + repairs, repairs)
    note_run(fab, number, first)
    if unloads_later:
        lead.unloading_from = number
        schedule(fab, fab.state[0].first_lot_event + first, done)
    else:
        hand_over(fab, first, done)
    if step.overlaps or not unloads_later:
        schedule(fab, number, free + repairs)


@inlined
def note_run(fab: Fab, number: int, first: int) -> None:
    """Count its lots towards the tool's wear and minimum run, and dedicate them to the tool."""
    tool, step = fab.tools[number], fab.steps[fab.lots[first].step]
    member = first
    while member != NONE:
        lot = fab.lots[member]
        tool.pieces += lot.pieces
        tool.run_left = max(tool.run_left - 1, 0)
        if step.keeps != NONE:
            fab.dedications[member, step.keeps] = number
        member = lot.next


@inlined
def unload(fab: Fab, first: int) -> None:
    """By an operator, for whom the tool may have to wait."""
    lead = fab.lots[first]
    number, lead.unloading_from = lead.unloading_from, NONE
    step = fab.steps[lead.step]
    group = fab.groups[step.group]
    done = operator_from(fab, group.crew, group.unload) + group.unload
    hand_over(fab, first, done)
    if not step.overlaps:
        occupy(fab, fab.tools[number], done, 0.0)
        schedule(fab, number, done)


@inlined
def hand_over(fab: Fab, member: int, time: float) -> None:
    while member != NONE:
        following = fab.lots[member].next
        move_on(fab, member, time)
        member = following


@inlined
def handle(fab: Fab, event: int) -> int:
    """Returns the tool that should look for work, or NONE."""
    tools, lot = fab.tools.size, event - fab.state[0].first_lot_event
    if event < tools:
        return event
    if lot >= 0 and fab.lots[lot].unloading_from == NONE:
        return arrive(fab, lot)
    if lot >= 0:
        unload(fab, lot)
    elif event >= 2 * tools:
        release(fab, event - 2 * tools)
    else:
        fab.tools[event - tools].timer_set = 0
        return event - tools if fab.tools[event - tools].idle else NONE
    return NONE


@inlined
def begin(fab: Fab) -> None:
    draw_first_outages(fab)
    for number in range(fab.tools.size):
        look_ahead(fab, fab.tools[number])
        rest(fab, number)
    for event in range(2 * fab.tools.size, fab.state[0].first_lot_event):
        schedule(fab, event, fab.events[event].time)


@inlined
def close(fab: Fab) -> None:
    """Release no more, and let the idle tools start on batches that will never fill."""
    fab.state[0].closing = 1
    for number in range(fab.tools.size):
        if fab.tools[number].idle:
            wake(fab, fab.tools[number])
            schedule(fab, number, fab.state[0].now)


@inlined
def must_pause(fab: Fab) -> bool:
    state = fab.state[0]
    room = min(state.free_lots, fab.finished.size - state.finished)
    return room < state.room or state.released >= state.pause_at


def _compiled(stamp: str) -> Callable[[Fab, int], None]:
    @compiled(_nrt=False, error_model="numpy")
    def advance(fab: Fab, phase: int) -> None:
        """Run until the next pause, or until Python must make room for lots."""
        _ = stamp
        if phase == BEGIN:
            begin(fab)
        elif phase == CLOSE:
            close(fab)
        for _ in range(EVENTS_AT_ONCE):
            if must_pause(fab):
                return
            event = next_event(fab)
            if event == NONE:
                return
            tool = handle(fab, event)
            if tool != NONE:
                dispatch(fab, tool)

    return advance


advance = _compiled(source_stamp())
