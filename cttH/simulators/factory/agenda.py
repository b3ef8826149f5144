"""Future events in a calendar queue (Brown 1988), whose cost does not grow with their number."""

import numpy as np

from cttH.simulators.compiling import inlined, prefetch
from cttH.simulators.factory.layout import NONE, Fab


@inlined
def schedule(fab: Fab, event: int, time: float) -> None:
    slot = np.int64(time * fab.state[0].slots_per_time) & (fab.slots.size - 1)
    fab.events[event].time = time
    fab.events[event].next = fab.slots[slot]
    fab.slots[slot] = event


@inlined
def next_event(fab: Fab) -> int:
    """Take the earliest event, and move the clock to it. Ties go in the order of scheduling.

    NONE means that a whole turn of the calendar was empty.
    """
    state = fab.state[0]
    for turn in range(np.int64(state.slot), np.int64(state.slot) + fab.slots.size):
        slot = turn & (fab.slots.size - 1)
        first, before_first, earliest = NONE, NONE, np.inf
        event, before = fab.slots[slot], NONE
        while event != NONE:
            if fab.events[event].time <= earliest:
                first, before_first, earliest = event, before, fab.events[event].time
            before, event = event, fab.events[event].next
        if earliest * state.slots_per_time < turn + 1:
            if before_first == NONE:
                fab.slots[slot] = fab.events[first].next
            else:
                fab.events[before_first].next = fab.events[first].next
            state.slot, state.now = turn, earliest
            return first
        _warm_up(fab, turn)
    state.slot += fab.slots.size
    return NONE


@inlined
def _warm_up(fab: Fab, turn: int) -> None:
    """A large factory outgrows the processor's cache, so fetch what the next slots will need."""
    mask, first_lot = fab.slots.size - 1, fab.state[0].first_lot_event
    event = fab.slots[(turn + 8) & mask]
    prefetch(fab.events, event)
    _fetch_subject(fab, event)
    event = fab.slots[(turn + 4) & mask]
    if event != NONE:
        prefetch(fab.events, fab.events[event].next)
        _fetch_subject(fab, fab.events[event].next)
    if event >= first_lot:
        step = fab.lots[event - first_lot].step
        prefetch(fab.steps, step)
        prefetch(fab.steps, step + 1)
        prefetch(fab.steps, step + 2)


@inlined
def _fetch_subject(fab: Fab, event: int) -> None:
    lot = event - fab.state[0].first_lot_event
    if lot >= 0:
        prefetch(fab.lots, lot)
        prefetch(fab.lots, lot + 1)  # a row spans two cache lines
    else:
        prefetch(fab.tools, event)
