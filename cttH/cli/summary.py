"""What `run` and `fit` print for curves: the answer, one table, and then the notes."""

import math
from typing import Any

from cttH.answers.factory import demand_in_range, table_rates
from cttH.answers.findings import MANY_PRODUCTS
from cttH.answers.quotes import quotes, round_quantiles
from cttH.cli.loads import print_breakdown
from cttH.cli.output import print_answer, print_reading, print_readings, print_table, print_text
from cttH.cli.sentences import (
    amount,
    at_rate,
    doubt_about,
    interval,
    quote_sentence,
    rounded_row,
    with_margin,
)
from cttH.cli.today import print_basis, print_history
from cttH.common.wording import figure, percent, rough_percent, span_of, subject, with_unit
from cttH.results.curves import Curves


def print_study(curves: Curves, notes: list[str], details: bool) -> None:
    origin, breakdown = curves._findings.origin, curves._findings.breakdown
    print_answer(*_answer(curves))
    _print_quotes(curves)
    if details:
        _print_products(curves)
        if breakdown:
            print_breakdown(breakdown, curves.time_unit, curves.throughput_unit)
    print_text(
        f"{'Converged' if curves.converged else 'NOT converged'}: precision "
        f"{rough_percent(curves.precision_reached)} (asked {curves.precision:.1%}) from "
        f"{curves.jobs:,} jobs. The capacity is "
        f"{amount(figure(curves.capacity), curves.throughput_unit)}"
        + (" (fitted)." if curves.capacity_fitted else ".")
    )
    for note in filter(None, [curves.capacity_note, *notes]):
        print_text(note)
    span = span_of(curves.run_span, curves.time_unit)
    print_text(f"Method: {curves.method}. The longest run at each start rate spans {span}.")
    if details:
        print_text(f"Why this method: {curves.method_reason}")
    print_readings(origin, details)
    if not details:
        more = ["each product"] * bool(curves._groups)
        more += ["where the lead time goes"] * bool(breakdown)
        more += ["how each column was read"] * (len(origin.readings) > 1)
        start = f"{', '.join(more)} and " * bool(more)
        print_text(f"Add --details to see {start}why this method was chosen.")


def print_fitted_history(curves: Curves, notes: list[str], details: bool) -> None:
    past = curves._findings.past
    assert past is not None
    print_history(curves)
    if details and curves.depends_on_load:
        _print_quotes(curves)
    print_basis(curves)
    for note in [past.load, *notes]:
        print_text(note)
    print_reading([*curves._findings.origin.reading, *past.notes])
    if curves.depends_on_load and not details:
        print_text("Add --details to see the lead times at each start rate.")


def by_share(curves: Curves) -> list[str]:
    mix = curves._findings.origin.mix or {}
    return sorted(curves.products, key=lambda name: -mix.get(name, 0))


def _answer(curves: Curves) -> list[str]:
    """The highest studied quantile, at today's demand or else at the highest studied rate."""
    demand, unit = demand_in_range(curves), curves.throughput_unit
    rate, q = demand or curves.throughput_range[1], curves.quantile_range[1]
    where = f"{at_rate(rate, unit)}, the highest studied"
    if demand:
        where = f"At today's demand of {amount(f'{rate:g}', unit)}"
    (row,) = quotes(curves, rate, q)
    first = " ".join(filter(None, [quote_sentence(curves, row, where), row["note"]]))
    return [first + doubt_about(curves), *_spread_of_products(curves, rate, q)]


def _spread_of_products(curves: Curves, rate: float, q: float) -> list[str]:
    """A promise that suits all jobs together may be too short for the slowest product."""
    rows = [
        quotes(each, rate, q)[0]
        for each in map(curves.__getitem__, curves.products)
        if each.throughput_range[0] <= rate <= each.throughput_range[1]
    ]
    if len(rows) < 2:
        return []
    rows.sort(key=lambda row: row["lead_time"])
    if math.isinf(rows[0]["lead_time"]):
        return []
    quickest, slowest = (
        f"{rounded_row(row, curves._step).value} for {row['product']}"
        if math.isfinite(row["lead_time"])
        else f"no promise at all for {row['product']}"
        for row in (rows[0], rows[-1])
    )
    return [f"By product, that lead time ranges from {quickest} to {slowest}."]


def _print_products(curves: Curves) -> None:
    """A table for each. The parts of a planner's tables, or many products, get a row each."""
    origin = curves._findings.origin
    if len(origin.readings) > 1 or len(origin.mix or ()) > MANY_PRODUCTS:
        return _print_largest_products(curves)
    for name in curves._groups:
        _print_quotes(curves[name])


def _print_largest_products(curves: Curves) -> None:
    """One row for each, in place of a table for each."""
    mix, names = curves._findings.origin.mix or {}, by_share(curves)[:MANY_PRODUCTS]
    if len(mix) < 2 or not names:
        return
    demand, shares = demand_in_range(curves), round_quantiles(curves.quantile_range)
    rate = demand or curves.throughput_range[1]
    rows = [
        [name, f"{mix[name]:.1%}"]
        + [_cell(row, 0.0) for row in quotes(curves[name], rate, shares)]
        + [figure(curves[name].mean(rate), 3)]
        for name in names
    ]
    which = (
        "Products" if len(names) == len(mix) else f"The {len(names)} largest of {len(mix)} products"
    )
    at = f"today's demand of {rate:g}" if demand else f"{rate:g}"
    title = f"{which}: {with_unit('lead time', curves.time_unit)} at {at} {curves.throughput_unit}"
    header = ["Product", "Share", *(f"{percent(q)} on time" for q in shares), "Mean"]
    print_table(title, header, rows)


def _print_quotes(curves: Curves) -> None:
    rates, shares = table_rates(curves), round_quantiles(curves.quantile_range)
    names = [
        f"{rate:g}" + " (today)" * (rate == demand_in_range(curves)) for rate in rates.tolist()
    ]
    columns = {with_unit("Start rate", curves.throughput_unit): names}
    for q in shares:
        columns[f"{percent(q)} on time"] = [
            _cell(row, curves._step) for row in quotes(curves, rates, q)
        ]
    columns["Mean"] = [figure(mean, 3) for mean in curves.mean(rates)]
    columns["WIP"] = [figure(wip, 3) for wip in curves.wip(rates)]
    if curves.raw_process_time:
        columns["Flow factor"] = [
            f"{each:.2f}" for each in curves.mean(rates) / curves.raw_process_time
        ]
    if curves._loses_jobs:
        columns["Output"] = [figure(each, 3) for each in curves.output(rates)]
        columns["Lost"] = [f"{each:.1%}" for each in curves.lost_share(rates)]
    quantity = with_unit("lead time", curves.time_unit)
    title = f"{subject(curves.product)}: {quantity}, ± at 95% confidence"
    print_table(title, list(columns), zip(*columns.values(), strict=True))


def _cell(row: dict[str, Any], step: float) -> str:
    """An interval that may be lopsided, as on a jump, is written out."""
    if not row["note"] and not step:
        return with_margin(row["lead_time"], row["low"], row["high"])
    shown = rounded_row(row, step)
    return "none" if math.isinf(row["low"]) else f"{shown.value} ({interval(shown)})"
