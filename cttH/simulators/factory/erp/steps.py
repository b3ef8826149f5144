"""A routing's operations as the steps of a factory."""

import math
from collections.abc import Iterator, Sequence

from cttH.common.errors import InputError
from cttH.simulators.distributions import Distribution, deterministic, gamma
from cttH.simulators.factory.erp.options import Options, rounded
from cttH.simulators.factory.erp.routing import Operation, Way
from cttH.simulators.factory.model import Alternative, Step


def steps_of(operation: Operation, sizes: Sequence[int], options: Options) -> Iterator[Step]:
    """The work, and then any delay after it."""
    where = operation[0].where
    delays = {way.times.delay for way in operation if way.times.delay}
    if len(delays) > 1:
        raise InputError(f"{where}: The operation's alternatives need the same move or wait time.")
    delay = sum(delays)
    if len(operation) > 1 and any(map(needs_no_machine, operation)):
        raise InputError(f"{where}: Outside work cannot be an alternative to a machine. Keep one.")
    if needs_no_machine(way := operation[0]):
        delay += (way.times.setup or 0) + (way.times.lot or 0)
        if way.times.piece:
            yield Step(None, _time(way.times.piece, 0, options), per_piece=True, where=where)
    elif any(way.times.has_work or _own_setup(way) for way in operation):
        per_piece = any(way.times.piece for way in operation)
        first, *others = (_alternative(way, per_piece, sizes, options) for way in operation)
        yield Step(
            first.group,
            first.time,
            per_piece=per_piece,
            where=where,
            alternatives=tuple(others),
            lot_setup=first.lot_setup,
            each_piece=per_piece and any(each.time.cv for each in (first, *others)),
        )
    if delay:
        yield Step(None, _time(delay, 0, options), where=where)


def needs_no_machine(way: Way) -> bool:
    return way.centre is None or way.centre.is_unlimited


def _own_setup(way: Way) -> float:
    facts = way.centre.facts if way.centre else {}
    return float(facts.get("setup", 0.0) + facts.get("teardown", 0.0))


def _alternative(way: Way, per_piece: bool, sizes: Sequence[int], options: Options) -> Alternative:
    centre, times = way.centre, way.times
    assert centre is not None
    setup, piece, lot = (
        (each or 0) / centre.speed for each in (times.setup, times.piece, times.lot)
    )
    if at_once := centre.facts.get("at_once"):  # The last cycle of a lot may not be full.
        piece *= sum(math.ceil(size / at_once) for size in sizes) / sum(sizes)
    # A step has one time, so beside a time for each piece, that for the lot joins the setup.
    setup += _own_setup(way) + lot * per_piece
    cv = centre.facts.get("cv", 0) if times.cv is None else times.cv
    time = _time(piece if per_piece else lot, cv, options)
    return Alternative(centre.name, time, _time(setup, 0, options) if setup else None)


def _time(seconds: float, cv: float, options: Options) -> Distribution:
    mean = options.in_time_unit(seconds)
    return gamma(mean, rounded(cv)) if mean and cv else deterministic(mean)
