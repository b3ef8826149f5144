"""From a planner's tables to a plant, with an account of how they were read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from cttH.common.calendars import Calendar
from cttH.common.errors import InputError
from cttH.common.units import SECONDS
from cttH.simulators.factory.changes import with_lot_size
from cttH.simulators.factory.erp import centres
from cttH.simulators.factory.erp.demand import Demand, Part, has_quantities
from cttH.simulators.factory.erp.finding import Sheets
from cttH.simulators.factory.erp.options import Options, advice, rounded
from cttH.simulators.factory.erp.routing import Routing
from cttH.simulators.factory.erp.run_times import DELAY_ROLES, ask_what_times_are_for
from cttH.simulators.factory.erp.sheet import some
from cttH.simulators.factory.erp.shifts import working_days
from cttH.simulators.factory.erp.steps import steps_of
from cttH.simulators.factory.erp.words import mentions
from cttH.simulators.factory.model import Calendars, Plant, Product, Step


def read_tables(routing: Any, demand: Any = None, work_centres: Any = None, **given: Any) -> Plant:
    """The arguments are those of `Factory.from_tables`."""
    options = Options.of(**given)
    sheets = Sheets(routing, demand, work_centres, options)
    routes = Routing(sheets.routing, sheets.centres)
    wanted = Demand(routes, sheets.demand)
    _ask_what_is_open(sheets, wanted)
    wanted.refuse_gaps_and_contradictions()

    ways = [way for each in routes.operations.values() for ways in each for way in ways]
    named = dict(sorted({way.centre.name: way.centre for way in ways if way.centre}.items()))
    machines = [centre for centre in named.values() if not centre.is_unlimited]
    calendars = {each.name: hours for each in machines if (hours := each.calendar(options))}
    rate, on_the_rate = _todays_rate(wanted, list(calendars.values()), options)
    plant = Plant(
        {centre.name: centre.group(options) for centre in machines},
        {part.name: _route(part, routes, options) for part in wanted.parts},
        tuple(_products(wanted)),
        {},
        {},
        options.time_unit,
        calendars=Calendars(calendars),
        demand=rate,
    )
    reading = [sentence for sheet in sheets for sentence in sheet.reading()]
    reading += [*sheets.reading(), *wanted.assumptions(), *on_the_rate]
    if outside := [name for name, centre in named.items() if centre.is_unlimited]:
        reading.append(
            f"Lots never queue at {some(outside)}, where any number are worked on at once. If "
            "that is wrong, give a count in a table of work centres."
        )
    reading += [*centres.assumptions(machines, options), *_rules(sheets, plant)]
    left_out = [text for sheet in sheets for text in sheet.not_modelled()]
    return replace(plant, reading=tuple(reading), not_modelled=(*left_out, *sheets.not_modelled()))


def _ask_what_is_open(sheets: Sheets, wanted: Demand) -> None:
    routing = sheets.routing
    lacks_sizes = not any(part.sizes for part in wanted.released)
    if any(size > 1 for part in wanted.released for size in part.sizes):
        ask_what_times_are_for(routing)
    for base in routing.every("base"):
        is_neutral = set(routing.text(base.name).drop_nulls()) <= {"0", "1"}
        if lacks_sizes and mentions(base.name, "lot size") and not (base.is_given or is_neutral):
            raise InputError(
                f"{routing.table.source}: in Business Central, {str(base)!r} is the quantity that "
                f"a run time is for, and no table has the size of a lot. If it is that size and "
                f"run times are for a piece, {advice('lot_size', base)}. If they are for so many "
                f"pieces, also pass per='lot'."
            )
    for sheet in sheets:
        lacking = {
            "routing": {"setup": not sheet.every("setup"), "lot_size": lacks_sizes},
            "demand": {"quantity": not wanted.is_given, "lot_size": lacks_sizes},
            "work_centres": {"count": not sheet.every("count")},
        }[sheet.kind]
        if sheet.kind == "routing":
            lacking["sequence"] = not sheet.every("sequence")
        sheet.ask_about_unknown_columns([role for role, lacks in lacking.items() if lacks])
    for sheet in sheets.centres:
        centres.ask_about_unread_hours(sheet)
    for sheet in sheets.demand:
        if not wanted.is_given and (sheet.every("date") or sheet.every("order")):
            raise sheet.missing("quantity", "the quantity of each order")
    if any(map(has_quantities, sheets.demand)) and has_quantities(routing):
        routing.notes.append("The demand in the routing gives way to the table of demand.")


def _route(part: Part, routing: Routing, options: Options) -> tuple[Step, ...]:
    operations = routing.operations[part.route]
    steps = [step for each in operations for step in steps_of(each, part.sizes or [1], options)]
    if not steps:
        raise InputError(f"{operations[0][0].where}: All the times of {part.name} are zero.")
    return tuple(steps)


def _products(wanted: Demand) -> Iterator[Product]:
    rates = [part.rate if wanted.is_given else 1.0 for part in wanted.parts]
    total = sum(rates)
    for part, rate in zip(wanted.parts, rates, strict=True):
        product = Product(
            part.name, part.name, rounded(rate / total), poisson=True, where=part.where
        )
        yield with_lot_size(product, part.sizes or 1)


def _todays_rate(
    wanted: Demand, calendars: Sequence[Calendar], options: Options
) -> tuple[float | None, list[str]]:
    """In lots for each unit of time on the clock, with the sentences that explain it."""
    if not wanted.is_given or None in wanted.periods:
        return None, []
    rate, sentences = sum(part.rate for part in wanted.parts), []
    short = {each for each in wanted.periods if each and each <= SECONDS["days"]}
    if short and calendars:
        if len(wanted.periods) > 1:
            raise InputError(
                "The demand mixes days or hours with other periods, in a shop with working hours. "
                "Give it all by the week, month or year."
            )
        longest = max(calendars, key=lambda each: each.share)
        by_day = short == {SECONDS["days"]}
        rate *= working_days(longest) / 7 if by_day else longest.share
        sentences.append(f"The demand is for a working {'day' if by_day else 'hour'} of {longest}.")
    rate, unit = rounded(rate * SECONDS[options.time_unit]), options.time_unit[:-1]
    return rate, [*sentences, f"Today's demand is {rate:.4g} lots per {unit} on the clock."]


def _rules(sheets: Sheets, plant: Plant) -> Iterator[str]:
    steps = [step for route in plant.routes.values() for step in route]
    if queues := [repr(str(column)) for sheet in sheets for column in sheet.every("queue")]:
        yield f"The planned queue time, {some(queues)}, is not added: the simulation makes queues."
    if any(map(sheets.routing.every, DELAY_ROLES)):
        yield (
            "Move, wait and outside times are delays after their operation. They need no machine, "
            "and pass in closed hours too, so a day has 24 hours."
        )
    if any(sheet.every("teardown") for sheet in sheets):
        yield "Teardown and cleanup count as part of the setup."
    if any(step.lot_setup for step in steps):
        yield "Every lot is set up, even after a lot of the same part."
    if count := sum(bool(step.alternatives) for step in steps):
        yield f"{count:,} operation(s) have alternative machines, of which a lot needs one."
    if any(way.time.cv for step in steps for way in step.ways):
        yield (
            "Run times with a cv have a gamma distribution, with a draw for each piece where they "
            "are for a piece. Other times are exact."
        )
    else:
        yield "Setup and run times are exact. A column 'cv' would make run times vary."
    yield "Orders arrive at random, at any hour, and machines serve them first come, first served."
