"""A lot's way through the factory: release, moving on, arriving and finishing."""

import math

from cttH.simulators.compiling import inlined
from cttH.simulators.draws import Key, chance, draw, keyed
from cttH.simulators.factory.agenda import schedule
from cttH.simulators.factory.lanes import enqueue
from cttH.simulators.factory.layout import NONE, Fab, Record
from cttH.simulators.factory.tools import idle_tool_for

_PROCESS, _TRANSPORT, _SAMPLING, _REWORK, _DUE, _GAP = range(6)


@inlined
def _key_for(fab: Fab, lot: Record, purpose: int) -> Key:
    place = lot.step - fab.products[lot.product].first_step
    return keyed(lot.key, (lot.reworks << 32) + (place << 3) + purpose)


@inlined
def release(fab: Fab, number: int) -> None:
    state = fab.state[0]
    if state.closing:
        return
    schedule(fab, 2 * fab.tools.size + number, state.now + release_gap(fab.products[number]))
    start_lots(fab, number)


@inlined
def release_gap(product: Record) -> float:
    gap = product.interval
    if product.poisson:
        gap *= -math.log(chance(keyed(keyed(product.key, product.released), _GAP)))
    return gap


@inlined
def start_lots(fab: Fab, number: int) -> None:
    state, product = fab.state[0], fab.products[number]
    for _ in range(product.lots_at_once):
        new = state.free_lot
        lot = fab.lots[new]
        state.free_lot, state.free_lots = lot.next, state.free_lots - 1
        lot.key, lot.serial = keyed(product.key, product.released), state.released
        lot.product, lot.priority, lot.pieces = number, product.priority, product.pieces
        lot.step, lot.reworks = product.first_step, 0
        lot.location = lot.unloading_from = NONE
        lot.release = state.now
        lot.due = (
            state.now + product.due - product.allowance * math.log(chance(keyed(lot.key, _DUE)))
        )
        for slot in range(fab.dedications.shape[1]):
            fab.dedications[new, slot] = NONE
        product.released += 1
        state.released += 1
        _send(fab, new, state.now)


@inlined
def move_on(fab: Fab, number: int, time: float) -> None:
    """After a step that ends at `time`: back for rework, onwards, or out."""
    lot = fab.lots[number]
    step = fab.steps[lot.step]
    fab.state[0].moves += 1
    lot.location = step.location
    if step.rework > 0 and chance(_key_for(fab, lot, _REWORK)) < step.rework:
        lot.step, lot.reworks = step.rework_to, lot.reworks + 1
    elif step.last:
        return _finish(fab, number, time)
    else:
        lot.step += 1
    return _send(fab, number, time)


@inlined
def _send(fab: Fab, number: int, time: float) -> None:
    """To the next step that the lot is sampled for."""
    lot = fab.lots[number]
    step = fab.steps[lot.step]
    while step.sample < 1 and chance(_key_for(fab, lot, _SAMPLING)) >= step.sample:
        if step.last:
            return _finish(fab, number, time)
        lot.step += 1
        step = fab.steps[lot.step]
    if lot.location != NONE and fab.transport[lot.location, step.location] != NONE:
        way = fab.times[fab.transport[lot.location, step.location]]
        time += draw(way, _key_for(fab, lot, _TRANSPORT))
    return schedule(fab, fab.state[0].first_lot_event + number, time)


@inlined
def _finish(fab: Fab, number: int, time: float) -> None:
    state, lot = fab.state[0], fab.lots[number]
    record = fab.finished[state.finished]
    record.serial, record.product = lot.serial, lot.product
    record.release, record.finish = lot.release, time
    state.finished += 1
    lot.next, state.free_lot, state.free_lots = state.free_lot, number, state.free_lots + 1


@inlined
def arrive(fab: Fab, number: int) -> int:
    """Join the queue. Returns an idle tool that may now have work, or NONE."""
    lot, now = fab.lots[number], fab.state[0].now
    step = fab.steps[lot.step]
    lot.arrival = now
    lot.duration = (
        step.factor * draw(fab.times[step.time], _key_for(fab, lot, _PROCESS)) + step.extra
    )
    if step.group == NONE:
        move_on(fab, number, now + lot.duration)
        return NONE
    group = fab.groups[step.group]
    tool = NONE if step.needs == NONE else fab.dedications[number, step.needs]
    enqueue(fab, number, step.lane if tool == NONE else fab.tools[tool].lane, group, tool == NONE)
    if tool == NONE:
        return idle_tool_for(fab, group, step)
    return tool if fab.tools[tool].idle else NONE
