"""Tools: standing idle, breaking down, being maintained, and waiting for an operator."""

import numpy as np

from cttH.simulators.compiling import inlined
from cttH.simulators.draws import draw, keyed
from cttH.simulators.factory.agenda import schedule
from cttH.simulators.factory.layout import BREAKDOWN, NONE, PIECES, Fab, Record
from cttH.simulators.factory.noise import note_outage


@inlined
def rest_until(fab: Fab, number: int, outage_at: float) -> None:
    """Join the back of the idle tools, with a timer for the next outage."""
    tool = fab.tools[number]
    group = fab.groups[tool.group]
    if not tool.idle:
        tool.idle, tool.previous, tool.next = 1, group.last_idle, NONE
        if group.last_idle == NONE:
            group.first_idle = number
        else:
            fab.tools[group.last_idle].next = number
        group.last_idle = number
        group.idle += 1
        tool.idle_since = fab.state[0].now
    if not tool.timer_set and outage_at < np.inf:
        tool.timer_set = 1
        schedule(fab, fab.tools.size + number, outage_at)


@inlined
def wake(fab: Fab, tool: Record) -> None:
    if not tool.idle:
        return
    group = fab.groups[tool.group]
    if tool.previous == NONE:
        group.first_idle = tool.next
    else:
        fab.tools[tool.previous].next = tool.next
    if tool.next == NONE:
        group.last_idle = tool.previous
    else:
        fab.tools[tool.next].previous = tool.previous
    tool.idle = 0
    group.idle -= 1


@inlined
def idle_tool_for(fab: Fab, group: Record, step: Record) -> int:
    """The one with the least setup to do, and of those the one that has been idle longest."""
    if step.setup == 0 or group.plain:
        return group.first_idle
    chosen, least, number = NONE, np.inf, group.first_idle
    while number != NONE:
        tool = fab.tools[number]
        if tool.setup == step.setup:
            return number
        time = 1e300 if tool.run_left > 0 else fab.setup_times[step.setup_row + tool.setup]
        if time < least:
            chosen, least = number, time
        number = tool.next
    return chosen


@inlined
def draw_first_outages(fab: Fab) -> None:
    for place in range(fab.outages.size):
        outage = fab.outages[place]
        outage.due *= draw(fab.times[outage.first], keyed(outage.key, 0))


@inlined
def look_ahead(fab: Fab, tool: Record) -> None:
    tool.next_breakdown = tool.next_outage = tool.next_service = np.inf
    for place in range(tool.first_outage, tool.end_outage):
        outage = fab.outages[place]
        if outage.kind == PIECES:
            tool.next_service = min(tool.next_service, outage.due)
        else:
            tool.next_outage = min(tool.next_outage, outage.due)
        if outage.kind == BREAKDOWN:
            tool.next_breakdown = min(tool.next_breakdown, outage.due)


@inlined
def outages_until(fab: Fab, tool: Record, time: float, maintenance: bool) -> float:
    """The length of the outages that are due. Each calendar runs on, whatever delays them."""
    total = 0.0
    for place in range(tool.first_outage, tool.end_outage):
        outage = fab.outages[place]
        reached = tool.pieces if outage.kind == PIECES else time
        if outage.due <= reached and (maintenance or outage.kind == BREAKDOWN):
            outage.draws += 2
            length = draw(fab.times[outage.duration], keyed(outage.key, outage.draws))
            gap = draw(fab.times[outage.gap], keyed(outage.key, outage.draws + 1))
            note_outage(fab, fab.groups[tool.group], outage, length, gap)
            outage.over = (outage.due if outage.kind == BREAKDOWN else time) + length
            outage.due += gap
            outage.due += length if outage.kind == BREAKDOWN else 0.0
            total += length
    tool.known_until = max(tool.known_until, time)
    look_ahead(fab, tool)
    fab.groups[tool.group].down += total
    return total


@inlined
def repairs_before(fab: Fab, tool: Record, end: float) -> float:
    """How much later work ends for the breakdowns that interrupt it."""
    delay = 0.0
    while tool.next_breakdown < end + delay:
        delay += outages_until(fab, tool, end + delay, False)
    tool.known_until = max(tool.known_until, end + delay)
    return delay


@inlined
def occupy_from(fab: Fab, tool: Record, began: float, until: float, repairs: float) -> None:
    """For the statistics: a tool works while any lot is in it, and it is not down."""
    since = max(tool.occupied_until, began)
    fab.groups[tool.group].worked += max(until - since, 0.0) - repairs
    tool.occupied_until = max(since, until)


@inlined
def first_free(fab: Fab, crew: Record) -> int:
    first = crew.first
    for operator in range(crew.first + 1, crew.end):
        if fab.operators[operator] < fab.operators[first]:
            first = operator
    return first
