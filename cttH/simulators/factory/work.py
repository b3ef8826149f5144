"""A run of a tool: what it takes, and its timing where no calendar can interrupt it."""

from cttH.simulators.compiling import inlined
from cttH.simulators.factory.agenda import schedule
from cttH.simulators.factory.hours import group_time
from cttH.simulators.factory.layout import NONE, PER_LOT, Fab, Record
from cttH.simulators.factory.lots import lot_setup_time, move_on, process_time
from cttH.simulators.factory.noise import note_setup, note_start
from cttH.simulators.factory.shifts import Shifts
from cttH.simulators.factory.tools import first_free, occupy_from, repairs_before


@inlined
def load_tool(fab: Fab, number: int, first: int) -> None:
    """Settle the run's times, count its lots towards wear and minimum run, and dedicate them."""
    tool, lead = fab.tools[number], fab.lots[first]
    lead.way = lead.step
    while fab.steps[lead.way].group != tool.group:
        lead.way = fab.steps[lead.way].next_way
    step = fab.steps[lead.way]
    if lead.way != lead.step:
        lead.duration = process_time(fab, lead, step)
    lead.setup = lot_setup_time(fab, lead, step)
    note_setup(fab, step, lead.setup)
    if step.setup != 0 and step.setup != tool.setup:
        lead.setup += fab.setup_times[step.setup_row + tool.setup]
        tool.setup, tool.run_left = step.setup, step.min_run
    member = first
    while member != NONE:
        lot = fab.lots[member]
        note_start(fab, lot)
        tool.pieces += lot.pieces
        tool.run_left = max(tool.run_left - 1, 0)
        if fab.steps[lot.step].keeps != NONE:
            fab.dedications[member, fab.steps[lot.step].keeps] = number
        member = lot.next


@inlined
def running_time(step: Record, lead: Record) -> float:
    """For which the run holds the tool. A cascading one takes its next lot before this is done."""
    if step.interval < 0:
        return lead.duration
    return step.interval if step.per == PER_LOT else lead.pieces * step.interval


@inlined
def time_run(fab: Fab, number: int, first: int) -> None:
    """The whole run is timed at its start, since a tool's breakdowns are drawn in advance."""
    tool, lead, now = fab.tools[number], fab.lots[first], fab.state[0].now
    group, step, setup = fab.groups[tool.group], fab.steps[lead.way], lead.setup
    running = running_time(step, lead)
    begin = _operator_from(fab, group.crew, setup + group.load + group.attended * running)
    unloads_later = group.crew != NONE and group.unload > 0
    unload = 0.0 if unloads_later else group.unload
    free = begin + setup + running + (0.0 if step.overlaps else group.load + unload)
    repairs = repairs_before(fab, tool, free)
    done = begin + setup + group.load + lead.duration + unload + repairs
    occupy_from(fab, tool, now, done if step.overlaps else free + repairs, repairs)
    if unloads_later:
        lead.unloading_from = number
        schedule(fab, fab.state[0].first_lot_event + first, done)
    else:
        hand_over(fab, None, first, done)
    if step.overlaps or not unloads_later:
        schedule(fab, number, free + repairs)


@inlined
def unload(fab: Fab, first: int) -> None:
    """By an operator, for whom the tool may have to wait."""
    lead = fab.lots[first]
    number, lead.unloading_from = lead.unloading_from, NONE
    step = fab.steps[lead.way]
    group = fab.groups[step.group]
    done = _operator_from(fab, group.crew, group.unload) + group.unload
    hand_over(fab, None, first, done)
    if not step.overlaps:
        occupy_from(fab, fab.tools[number], fab.state[0].now, done, 0.0)
        schedule(fab, number, done)


@inlined
def hand_over(fab: Fab, shifts: Shifts | None, first: int, time: float) -> None:
    if fab.state[0].measuring:
        _count_the_stay(fab, shifts, first, time)
    member = first
    while member != NONE:
        following = fab.lots[member].next
        move_on(fab, member, time)
        member = following


@inlined
def _count_the_stay(fab: Fab, shifts: Shifts | None, member: int, time: float) -> None:
    lead = fab.lots[member]
    number = fab.steps[lead.way].group
    group, left = fab.groups[number], group_time(shifts, number, time)
    while member != NONE:
        lot = fab.lots[member]
        group.stayed += time - lot.arrival
        group.stayed_open += left - group_time(shifts, number, lot.arrival)
        group.setting_up += lead.setup
        group.running += group.load + lead.duration + group.unload
        member = lot.next


@inlined
def _operator_from(fab: Fab, crew_number: int, duration: float) -> float:
    """Book the first operator to come free, and return when that is."""
    now = fab.state[0].now
    if crew_number == NONE or duration == 0:
        return now
    crew = fab.crews[crew_number]
    first = first_free(fab, crew)
    start = max(now, fab.operators[first])
    fab.operators[first] = start + duration
    crew.worked += duration
    return start
