"""Waiting lots, and the choice among them: by priority, then same setup, then dispatch rule."""

import numpy as np

from cttH.simulators.compiling import inlined
from cttH.simulators.dispatch import Waiting, rank
from cttH.simulators.draws import chance
from cttH.simulators.factory.layout import NONE, Fab, Record
from cttH.simulators.rules import CRITICAL_RATIO, FIFO, LIFO, RANDOM


@inlined
def _rank(fab: Fab, rule: int, lot: Record) -> float:
    job = Waiting(
        lot.arrival, lot.duration, lot.due, fab.steps[lot.step].remaining, chance(lot.key)
    )
    return rank(rule, job, fab.state[0].now)


@inlined
def _precedes(lot: Record, other: Record) -> bool:
    if lot.priority != other.priority:
        return lot.priority > other.priority
    return lot.order < other.order


@inlined
def enqueue(fab: Fab, number: int, lane_number: int, group: Record) -> None:
    """A lane is kept in order, so only its head competes.

    A group lists those of its lanes that hold lots, but for a tool's own and the joint ones.
    """
    lot, lane = fab.lots[number], fab.lanes[lane_number]
    if group.rule == CRITICAL_RATIO:  # at one step, the ratio rises with the due date
        lot.order = lot.due
    else:
        lot.order = _rank(fab, FIFO if group.rule == RANDOM else group.rule, lot)
    if lane.listed and lane.head == NONE:
        lane.previous, lane.next = NONE, group.first_lane
        if group.first_lane != NONE:
            fab.lanes[group.first_lane].previous = lane_number
        group.first_lane = lane_number

    ahead, behind = lane.tail, np.int32(NONE)
    if group.rule == LIFO or (ahead != NONE and lot.priority > fab.lots[ahead].priority):
        ahead, behind = np.int32(NONE), lane.head
        while behind != NONE and not _precedes(lot, fab.lots[behind]):
            ahead, behind = behind, fab.lots[behind].next
    while ahead != NONE and _precedes(lot, fab.lots[ahead]):
        ahead, behind = fab.lots[ahead].previous, ahead
    _link(fab, lane, ahead, number)
    _link(fab, lane, number, behind)
    lane.pieces += lot.pieces


@inlined
def _link(fab: Fab, lane: Record, ahead: int, behind: int) -> None:
    if ahead == NONE:
        lane.head = behind
    else:
        fab.lots[ahead].next = behind
    if behind == NONE:
        lane.tail = ahead
    else:
        fab.lots[behind].previous = ahead


@inlined
def take(fab: Fab, first: int, lane: Record, group: Record) -> None:
    """Remove a lot and those that fill its batch. They stay chained to it by `next`."""
    last, number, room = NONE, first, lane.most
    while number != NONE and (last == NONE or fab.lots[number].pieces <= room):
        lot = fab.lots[number]
        _link(fab, lane, lot.previous, lot.next)
        lane.pieces -= lot.pieces
        room -= lot.pieces
        if last != NONE:
            fab.lots[last].next = number
        lot.next = NONE
        last, number = number, lane.head if room > 0 else NONE
    if lane.listed and lane.head == NONE:
        if lane.previous == NONE:
            group.first_lane = lane.next
        else:
            fab.lanes[lane.previous].next = lane.next
        if lane.next != NONE:
            fab.lanes[lane.next].previous = lane.previous


@inlined
def choose(fab: Fab, tool: Record, group: Record) -> tuple[int, int]:
    """The lot that a tool takes next and its lane, or NONE.

    A tool in its minimum run waits for lots of its setup, unless its whole group would stand idle:
    in a re-entrant route those lots may be the very ones that it refuses.
    """
    state = fab.state[0]
    bound = tool.run_left > 0 and not state.closing and group.idle - tool.idle < group.count - 1
    chosen, chosen_lane, best = NONE, NONE, (np.inf, 0, 0.0)
    number, joint = tool.lane, group.first_joint
    while number != NONE:
        lane, own = fab.lanes[number], number == tool.lane
        candidate = lane.head if lane.pieces >= lane.fewest or state.closing else NONE
        while candidate != NONE:
            lot = fab.lots[candidate]
            setup = fab.steps[lot.step].setup if own else lane.setup
            changes = setup != 0 and setup != tool.setup and not group.plain
            if own or not (changes and bound):
                timed = group.rule == CRITICAL_RATIO or group.rule == RANDOM
                urgency = np.inf if changes and tool.run_left > 0 and not own else -lot.priority
                merit = (
                    min(float(urgency), 1e18),
                    int(changes),
                    _rank(fab, group.rule, lot) if timed else lot.order,
                )
                if merit < best:
                    chosen, chosen_lane, best = candidate, number, merit
            candidate = lot.next if own or group.rule == RANDOM else NONE
        number = group.first_lane if own else lane.next if lane.listed else NONE
        while number == NONE and joint < group.end_joint:
            if fab.lanes[fab.joint_lanes[joint]].head != NONE:
                number = fab.joint_lanes[joint]
            joint += 1
    return chosen, chosen_lane
