"""What `run` and `fit` write and print."""

from pathlib import Path
from typing import Any

from cttH.cli.output import print_json, print_table, print_text, say, standing, warn
from cttH.common.wording import figure, percent, subject, with_unit
from cttH.files.writing import safe_name, write_csv
from cttH.metamodel.history import Allocation
from cttH.metamodel.quotes import quote_rows, round_quantiles, round_throughputs, with_products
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
    print_table(title, ["Throughput", "Jobs in each", "Replications"], cells)


def print_results(curves: Curves, folder: Path, as_json: bool, **extra: Any) -> None:
    if as_json:
        rows = quote_rows(curves, round_throughputs(curves.throughput_range))
        print_json({**standing(curves), "output": str(folder), "quotes": rows, **extra})
    else:
        for each in with_products(curves):
            _print_quotes(each)
        print_text(
            f"{'Converged' if curves.converged else 'NOT converged'}: precision "
            f"{curves.precision_reached:.1%} (asked {curves.precision:.1%}) from "
            f"{curves.jobs:,} jobs. Capacity {figure(curves.capacity)}"
            + (" (fitted)." if curves.capacity_fitted else ".")
        )
        print_text(f"Method: {curves.method}. {curves.method_reason}")
    warn(curves.warnings)
    say(f"Results are in {folder}. Open report.html there.")


def _print_quotes(curves: Curves) -> None:
    rates, shares = (
        round_throughputs(curves.throughput_range),
        round_quantiles(curves.quantile_range),
    )
    lead_times = curves.quantile(rates[:, None], shares)
    low, high = curves.interval(rates[:, None], shares)
    columns = {with_unit("Throughput", curves.throughput_unit): [f"{rate:g}" for rate in rates]}
    for q, times, margins in zip(shares, lead_times.T, (high - low).T / 2, strict=True):
        columns[f"{percent(q)} on time"] = [
            f"{figure(time)} ± {figure(margin, 2)}"
            for time, margin in zip(times, margins, strict=True)
        ]
    columns["Mean"] = [figure(mean) for mean in curves.mean(rates)]
    columns["WIP"] = [figure(wip) for wip in curves.wip(rates)]
    if curves.raw_process_time:
        columns["Flow factor"] = [
            f"{each:.2f}" for each in curves.mean(rates) / curves.raw_process_time
        ]
    quantity = with_unit("lead time", curves.time_unit)
    title = f"{subject(curves.product)}: {quantity}, ± at 95% confidence"
    print_table(title, list(columns), zip(*columns.values(), strict=True))
