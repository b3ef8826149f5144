"""Timing a run under calendars, in stages, since a closing may come between them.

A tool's own times, those of its outages included, count its working time. An operator is booked
only until the tool or the crew closes, and so is free for other tools while this one stands.
"""

import numpy as np

from cttH.simulators.compiling import inlined
from cttH.simulators.factory.agenda import schedule
from cttH.simulators.factory.hours import on_the_clock, tool_time
from cttH.simulators.factory.layout import NONE, Fab, Record
from cttH.simulators.factory.shifts import STARTING, UNLOADING, Shifts
from cttH.simulators.factory.tools import first_free, occupy_from, outages_until, repairs_before
from cttH.simulators.factory.work import hand_over, running_time
from cttH.simulators.timetables import next_shift, slack


@inlined
def plan_run(fab: Fab, shifts: Shifts, number: int, first: int) -> None:
    """`carry_on` does the rest."""
    tool, lead, task = fab.tools[number], fab.lots[first], shifts.tasks[first]
    task.stage, task.repairs, task.down = STARTING, 0.0, 0.0
    task.labour = _labour_to_start(fab.groups[tool.group], fab.steps[lead.way], lead)
    task.began = tool_time(shifts, tool, fab.state[0].now)
    lead.unloading_from = number


@inlined
def _labour_to_start(group: Record, step: Record, lead: Record) -> float:
    if group.crew == NONE:
        return 0.0
    return lead.setup + group.load + group.attended * running_time(step, lead)


@inlined
def carry_on(fab: Fab, shifts: Shifts, first: int) -> None:
    """Have an operator do what the run needs next, and time what follows once that is done."""
    lead, task = fab.lots[first], shifts.tasks[first]
    number, event = lead.unloading_from, fab.state[0].first_lot_event + first
    tool, step = fab.tools[number], fab.steps[lead.way]
    holds_tool = task.stage == STARTING or not step.overlaps
    if holds_tool:
        _repair_while_waiting(fab, tool, task, tool_time(shifts, tool, fab.state[0].now))
    stopped, resumes = _book_operator(fab, shifts, tool, task)
    reached = tool_time(shifts, tool, stopped)
    if task.labour > 0:
        if holds_tool:
            _note_repairs(task, repairs_before(fab, tool, reached))
        return schedule(fab, event, resumes)

    if task.stage == STARTING:
        free, done = _time_run(fab, tool, lead, task, reached)
    else:
        free = done = reached + task.repairs
    if holds_tool:
        occupy_from(fab, tool, task.began, done if step.overlaps else free, task.down)
    group, leaves = fab.groups[tool.group], on_the_clock(fab, shifts, tool, done, False)
    unloads_later = task.stage == STARTING and group.crew != NONE and group.unload > 0
    if unloads_later:
        task.stage, task.labour, task.began = UNLOADING, group.unload, done
        task.repairs = task.down = 0.0
        schedule(fab, event, leaves)
    else:
        lead.unloading_from = NONE
        hand_over(fab, shifts, first, leaves)
    if holds_tool and (step.overlaps or not unloads_later):
        schedule(fab, number, on_the_clock(fab, shifts, tool, free, False))
    return None


@inlined
def _time_run(
    fab: Fab, tool: Record, lead: Record, task: Record, reached: float
) -> tuple[float, float]:
    """When the tool is free and when the lots are done, if the operator leaves at `reached`."""
    group, step = fab.groups[tool.group], fab.steps[lead.way]
    set_up_at = reached - _labour_to_start(group, step, lead) + lead.setup + task.repairs
    handling = group.load + (group.unload if group.crew == NONE else 0.0)
    free = set_up_at + running_time(step, lead) + (0.0 if step.overlaps else handling)
    repairs = repairs_before(fab, tool, free)
    _note_repairs(task, repairs)
    return free + repairs, set_up_at + handling + lead.duration + repairs


@inlined
def _book_operator(fab: Fab, shifts: Shifts, tool: Record, task: Record) -> tuple[float, float]:
    """For as much as fits in this shift. Returns when the work stops, and when it can go on."""
    now, staffed = fab.state[0].now, shifts.hours[tool.group].staffed
    if task.labour == 0:
        return now, now
    opens, closes = next_shift(shifts.spans, staffed, now)
    if opens > now:
        return now, opens
    crew = fab.crews[fab.groups[tool.group].crew]
    operator = first_free(fab, crew)
    begin = max(now, fab.operators[operator])
    fits = begin + task.labour <= closes + slack(shifts.spans, staffed, closes)
    worked = task.labour if fits else max(closes - begin, 0.0)
    stopped = min(begin + worked, closes)
    fab.operators[operator] = max(begin, stopped) if worked else fab.operators[operator]
    crew.worked += worked
    task.labour -= worked
    return stopped, np.inf if fits else next_shift(shifts.spans, staffed, closes)[0]


@inlined
def _note_repairs(task: Record, repairs: float) -> None:
    task.repairs += repairs
    task.down += repairs


@inlined
def _repair_while_waiting(fab: Fab, tool: Record, task: Record, until: float) -> None:
    """A breakdown while the operators are away delays the work only if it outlasts the wait."""
    repaired = 0.0
    while tool.next_breakdown < until:
        broke = tool.next_breakdown
        length = outages_until(fab, tool, broke, False)
        repaired = max(repaired, broke) + length
        task.down += length
    task.repairs += max(repaired - until, 0.0)
