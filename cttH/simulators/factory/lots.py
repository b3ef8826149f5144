"""A lot's way through the factory: release, its times, moving on, and leaving."""

import math

from cttH.simulators.compiling import inlined
from cttH.simulators.draws import Key, chance, draw, draw_sum, keyed
from cttH.simulators.factory.agenda import schedule
from cttH.simulators.factory.layout import (
    COMPLETED,
    EACH_PIECE,
    NONE,
    PER_LOT,
    SCRAPPED,
    Fab,
    Record,
)
from cttH.simulators.factory.noise import note_release
from cttH.simulators.factory.shifts import Shifts

_PROCESS, _TRANSPORT, _SAMPLING, _REWORK, _DUE, _GAP, _SCRAP, _SETUP = range(8)
_SIZE = 1 << 62  # beyond the purposes of any step


@inlined
def _key_for(fab: Fab, lot: Record, purpose: int) -> Key:
    place = lot.step - fab.products[lot.product].first_step
    return keyed(lot.key, (lot.reworks << 32) + (place << 3) + purpose)


@inlined
def release_gap(product: Record) -> float:
    gap = product.interval
    if product.poisson:
        gap *= -math.log(chance(keyed(keyed(product.key, product.released), _GAP)))
    return gap


@inlined
def start_lots(fab: Fab, shifts: Shifts | None, number: int) -> None:
    state, product = fab.state[0], fab.products[number]
    for _ in range(product.lots_at_once):
        new = state.free_lot
        lot = fab.lots[new]
        state.free_lot, state.free_lots = lot.next, state.free_lots - 1
        lot.key, lot.serial = keyed(product.key, product.released), state.released
        lot.product, lot.priority = number, product.priority
        size = int(chance(keyed(lot.key, _SIZE)) * product.sizes)
        lot.pieces = fab.lot_sizes[product.first_size + size]
        lot.step, lot.reworks = product.first_step, 0
        lot.location = lot.unloading_from = lot.next = NONE
        lot.release = state.now
        lot.due = (
            state.now + product.due - product.allowance * math.log(chance(keyed(lot.key, _DUE)))
        )
        for slot in range(fab.dedications.shape[1]):
            fab.dedications[new, slot] = NONE
        note_release(fab, shifts, lot)
        product.released += 1
        state.released += 1
        if state.first_outside == NONE:
            state.first_outside = new
        else:
            fab.lots[state.last_outside].next = new
        state.last_outside = new


@inlined
def admit(fab: Fab) -> None:
    """Orders enter in turn, while the cap on the work in process has room."""
    state = fab.state[0]
    while state.first_outside != NONE and not 0 < state.wip_cap <= state.inside:
        number = state.first_outside
        state.first_outside = fab.lots[number].next
        state.inside, state.admitted = state.inside + 1, state.admitted + 1
        state.outside += state.now - fab.lots[number].release
        _send(fab, number, state.now)


@inlined
def process_time(fab: Fab, lot: Record, step: Record) -> float:
    time, key = fab.times[step.time], _key_for(fab, lot, _PROCESS)
    if step.per == EACH_PIECE and step.interval < 0:
        return draw_sum(time, key, lot.pieces)
    one = draw(time, key)
    if step.per == PER_LOT:
        return one
    return lot.pieces * one if step.interval < 0 else one + (lot.pieces - 1) * step.interval


@inlined
def lot_setup_time(fab: Fab, lot: Record, step: Record) -> float:
    if step.lot_setup == NONE:
        return 0.0
    return draw(fab.times[step.lot_setup], _key_for(fab, lot, _SETUP))


@inlined
def move_on(fab: Fab, number: int, time: float) -> None:
    """After a step that ends at `time`: scrapped, back for rework, onwards, or out."""
    lot = fab.lots[number]
    step = fab.steps[lot.step]
    fab.state[0].moves += 1
    lot.location = step.location
    if step.scrap > 0 and chance(_key_for(fab, lot, _SCRAP)) < step.scrap:
        return _finish(fab, number, time, SCRAPPED)
    if step.rework > 0 and chance(_key_for(fab, lot, _REWORK)) < step.rework:
        lot.step, lot.reworks = step.rework_to, lot.reworks + 1
    elif step.last:
        return _finish(fab, number, time, COMPLETED)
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
            return _finish(fab, number, time, COMPLETED)
        lot.step += 1
        step = fab.steps[lot.step]
    if lot.location != NONE and fab.transport[lot.location, step.location] != NONE:
        way = fab.times[fab.transport[lot.location, step.location]]
        travel = draw(way, _key_for(fab, lot, _TRANSPORT))
        time += travel
        fab.state[0].delayed += travel
    return schedule(fab, fab.state[0].first_lot_event + number, time)


@inlined
def _finish(fab: Fab, number: int, time: float, outcome: int) -> None:
    """A finish is known in advance. Under a cap it needs an event, at which the next lot enters."""
    fab.lots[number].step = outcome
    if fab.state[0].wip_cap:
        schedule(fab, fab.state[0].first_lot_event + number, time)
    else:
        leave(fab, number, time)


@inlined
def leave(fab: Fab, number: int, time: float) -> None:
    state, lot = fab.state[0], fab.lots[number]
    record = fab.finished[state.finished]
    record.serial, record.product, record.lost = lot.serial, lot.product, lot.step == SCRAPPED
    record.release, record.finish = lot.release, time
    record.surplus, record.squares, record.backlog = lot.surplus, lot.squares, lot.backlog
    state.finished, state.inside = state.finished + 1, state.inside - 1
    lot.next, state.free_lot, state.free_lots = state.free_lot, number, state.free_lots + 1
