"""What `run` and `fit` write and print."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from cttH.answers.factory import demand_in_range, few_warnings, table_rates
from cttH.answers.findings import MANY_PRODUCTS
from cttH.answers.quotes import (
    quote_rows,
    quotes,
    round_quantiles,
    todays_rows,
    with_products,
)
from cttH.cli.loads import breakdown_record, print_breakdown
from cttH.cli.output import (
    print_json,
    print_reading,
    print_readings,
    print_table,
    print_text,
    standing,
    warn,
)
from cttH.cli.pictures import Pictures
from cttH.cli.today import history_record, print_history
from cttH.common.wording import figure, percent, promise, rough_percent, span_of, subject, with_unit
from cttH.files.writing import safe_name, write_csv
from cttH.metamodel.history import Allocation
from cttH.results.curves import Curves

_PLOTS_OF_MANY = 3


def write_results(curves: Curves, folder: Path, pictures: Pictures) -> None:
    curves.save(folder / "curves.json")
    curves.to_csv(folder / "percentiles.csv")
    if curves._findings.past:
        write_csv(folder / "today.csv", todays_rows(curves))
    many = len(curves._findings.origin.mix or ()) > MANY_PRODUCTS
    largest = _by_share(curves)[:_PLOTS_OF_MANY]
    for number, each in enumerate(with_products(curves) if curves.depends_on_load else [curves]):
        if many and number and each.product not in largest:
            continue
        # The number keeps apart the names that differ only in case or punctuation.
        name = "curves" if each.product is None else f"curves-{number}-{safe_name(each.product)}"
        pictures.add_plot(f"{name}.png", each.plot)
    wanted = {
        "quotes": True,
        "output": curves._loses_jobs,
        "stations": curves._findings.breakdown,
        "backtest": curves.backtest,
        "today": curves._findings.past,
    }
    for kind in filter(wanted.get, wanted):
        pictures.add_plot(f"{kind}.png", partial(curves.plot, kind=kind))
    pictures.add_report(curves.report)


def write_runs(runs: list[Allocation], folder: Path) -> list[dict[str, Any]]:
    """An empty list is written too, so that no earlier one is taken for current."""
    rows = [
        {"throughput": each.throughput, "jobs": each.run_length, "replications": each.replications}
        for each in runs
    ]
    write_csv(folder / "next-runs.csv", rows, header=["throughput", "jobs", "replications"])
    return rows


def print_runs(rows: list[dict[str, Any]], folder: Path) -> None:
    title = f"\nRuns still needed, each with a new seed (also in {folder / 'next-runs.csv'})"
    cells = [[f"{value:,.10g}" for value in row.values()] for row in rows]
    print_table(title, ["Start rate", "Jobs in each", "Replications"], cells)


def print_results(curves: Curves, folder: Path, as_json: bool, **extra: Any) -> None:
    origin, breakdown = curves._findings.origin, curves._findings.breakdown
    if as_json:
        rows = quote_rows(curves, table_rates(curves))
        extra |= {"demand": origin.demand} if origin.demand else {}
        extra |= {"breakdown": breakdown_record(breakdown)} if breakdown else {}
        read = {"reading": curves.reading} if curves.reading else {}
        if curves._findings.past:
            extra |= history_record(curves)
        print_json({**standing(curves), "output": str(folder), "quotes": rows, **extra, **read})
    elif past := curves._findings.past:
        print_history(curves)
        if curves.depends_on_load:
            _print_quotes(curves)
        print_text(past.load + "\n")
        print_reading([*curves._findings.origin.reading, *past.notes])
    else:
        print_readings(origin)
        from_tables = len(origin.reading) > len(origin.simulated) > 0
        if from_tables or len(origin.mix or ()) > MANY_PRODUCTS:
            _print_quotes(curves)
            _print_largest_products(curves)
        else:
            for each in with_products(curves):
                _print_quotes(each)
        if breakdown:
            print_breakdown(breakdown, curves.time_unit, curves.throughput_unit)
        print_text(
            f"{'Converged' if curves.converged else 'NOT converged'}: precision "
            f"{rough_percent(curves.precision_reached)} (asked {curves.precision:.1%}) from "
            f"{curves.jobs:,} jobs. Capacity {figure(curves.capacity)}"
            + (" (fitted)." if curves.capacity_fitted else ".")
        )
        if curves.capacity_note:
            print_text(curves.capacity_note)
        span = span_of(curves.run_span, curves.time_unit)
        print_text(f"The longest run at each start rate spans {span}.")
        print_text(f"Method: {curves.method}. {curves.method_reason}")
    warn(few_warnings(curves))


def _by_share(curves: Curves) -> list[str]:
    mix = curves._findings.origin.mix or {}
    return sorted(curves.products, key=lambda name: -mix.get(name, 0))


def _print_largest_products(curves: Curves) -> None:
    """One row for each, in place of a table for each."""
    mix, names = curves._findings.origin.mix or {}, _by_share(curves)[:MANY_PRODUCTS]
    if len(mix) < 2 or not names:
        return
    demand, shares = demand_in_range(curves), round_quantiles(curves.quantile_range)
    rate = demand or curves.throughput_range[1]
    rows = [
        [name, f"{mix[name]:.1%}"]
        + [_cell(row, 0.0) for row in quotes(curves[name], rate, shares)]
        + [figure(curves[name].mean(rate))]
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
    columns["Mean"] = [figure(mean) for mean in curves.mean(rates)]
    columns["WIP"] = [figure(wip) for wip in curves.wip(rates)]
    if curves.raw_process_time:
        columns["Flow factor"] = [
            f"{each:.2f}" for each in curves.mean(rates) / curves.raw_process_time
        ]
    if curves._loses_jobs:
        columns["Output"] = [figure(each) for each in curves.output(rates)]
        columns["Lost"] = [f"{each:.1%}" for each in curves.lost_share(rates)]
    quantity = with_unit("lead time", curves.time_unit)
    title = f"{subject(curves.product)}: {quantity}, ± at 95% confidence"
    print_table(title, list(columns), zip(*columns.values(), strict=True))


def _cell(row: dict[str, Any], step: float) -> str:
    """A lopsided interval is written out."""
    time, low, high = row["lead_time"], row["low"], row["high"]
    if not row["note"] and not step:
        return f"{figure(time)} ± {figure((high - low) / 2, 2)}"
    ends = f"{promise(low, 3, step)} to {promise(high, 3, step)}"
    return "none" if math.isinf(low) else f"{promise(time, step=step)} ({ends})"
