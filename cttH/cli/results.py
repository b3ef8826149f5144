"""What `run` and `fit` write and print."""

import math
from pathlib import Path
from typing import Any

from cttH.cli.output import print_json, print_reading, print_table, print_text, say, standing, warn
from cttH.common.wording import figure, percent, promise, rough_percent, span_of, subject, with_unit
from cttH.files.writing import safe_name, write_csv
from cttH.metamodel.history import Allocation
from cttH.metamodel.quotes import (
    quote_rows,
    quotes,
    round_quantiles,
    round_throughputs,
    with_products,
)
from cttH.report.style import save_plot
from cttH.results.curves import Curves


def write_results(curves: Curves, folder: Path) -> None:
    curves.save(folder / "curves.json")
    curves.to_csv(folder / "percentiles.csv")
    for number, each in enumerate(with_products(curves)):
        # The number keeps apart the names that differ only in case or punctuation.
        name = "curves" if each.product is None else f"curves-{number}-{safe_name(each.product)}"
        save_plot(each.plot, folder / f"{name}.png")
    save_plot(lambda ax: curves.plot(ax, "quotes"), folder / "quotes.png")
    if curves._model.losses:
        save_plot(lambda ax: curves.plot(ax, "output"), folder / "output.png")
    if curves.backtest:
        save_plot(lambda ax: curves.plot(ax, "backtest"), folder / "backtest.png")
    curves.report(folder / "report.html")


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
    if as_json:
        rows = quote_rows(curves, round_throughputs(curves.throughput_range))
        read = {"reading": curves.reading} if curves.reading else {}
        if test := curves.backtest:
            kept = [{"quantile": q, "kept": share} for q, share in test.kept.items()]
            extra["backtest"] = {"reading": test.reading, "jobs": test.jobs, "promises": kept}
        print_json({**standing(curves), "output": str(folder), "quotes": rows, **extra, **read})
    else:
        print_reading(curves.reading)
        for each in with_products(curves):
            _print_quotes(each)
        print_text(
            f"{'Converged' if curves.converged else 'NOT converged'}: precision "
            f"{rough_percent(curves.precision_reached)} (asked {curves.precision:.1%}) from "
            f"{curves.jobs:,} jobs. Capacity {figure(curves.capacity)}"
            + (" (fitted)." if curves.capacity_fitted else ".")
        )
        span = span_of(curves.run_span, curves.time_unit)
        print_text(
            repr(curves.backtest)
            if curves.backtest
            else f"The longest run at each start rate spans {span}."
        )
        print_text(f"Method: {curves.method}. {curves.method_reason}")
    warn(curves.warnings)
    say(f"Results are in {folder}. Open report.html there.")


def _print_quotes(curves: Curves) -> None:
    rates, shares = (
        round_throughputs(curves.throughput_range),
        round_quantiles(curves.quantile_range),
    )
    columns = {with_unit("Start rate", curves.throughput_unit): [f"{rate:g}" for rate in rates]}
    for q in shares:
        columns[f"{percent(q)} on time"] = [_cell(row) for row in quotes(curves, rates, q)]
    columns["Mean"] = [figure(mean) for mean in curves.mean(rates)]
    columns["WIP"] = [figure(wip) for wip in curves.wip(rates)]
    if curves.raw_process_time:
        columns["Flow factor"] = [
            f"{each:.2f}" for each in curves.mean(rates) / curves.raw_process_time
        ]
    if curves._model.losses:
        columns["Output"] = [figure(each) for each in curves.output(rates)]
        columns["Lost"] = [f"{each:.1%}" for each in curves.lost_share(rates)]
    quantity = with_unit("lead time", curves.time_unit)
    title = f"{subject(curves.product)}: {quantity}, ± at 95% confidence"
    print_table(title, list(columns), zip(*columns.values(), strict=True))


def _cell(row: dict[str, Any]) -> str:
    """A lopsided interval is written out."""
    time, low, high = row["lead_time"], row["low"], row["high"]
    if not row["note"]:
        return f"{figure(time)} ± {figure((high - low) / 2, 2)}"
    return (
        "none" if math.isinf(low) else f"{promise(time)} ({promise(low, 3)} to {promise(high, 3)})"
    )
