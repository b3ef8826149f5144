"""What `run` and `fit` write, and their JSON."""

from functools import partial
from pathlib import Path
from typing import Any

from cttH.answers.factory import few_warnings, table_rates
from cttH.answers.findings import MANY_PRODUCTS
from cttH.answers.quotes import (
    quote_rows,
    todays_rows,
    with_products,
)
from cttH.cli.brevity import notes_and_warnings
from cttH.cli.loads import breakdown_record
from cttH.cli.output import (
    print_json,
    print_table,
    standing,
    warn,
)
from cttH.cli.pictures import Pictures
from cttH.cli.summary import by_share, print_fitted_history, print_study
from cttH.cli.today import history_record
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
    largest = by_share(curves)[:_PLOTS_OF_MANY]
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


def print_results(
    curves: Curves, folder: Path, as_json: bool, details: bool = False, **extra: Any
) -> None:
    origin, breakdown = curves._findings.origin, curves._findings.breakdown
    notes: list[str] = []
    warnings = few_warnings(curves)
    if as_json:
        rows = quote_rows(curves, table_rates(curves))
        extra |= {"demand": origin.demand} if origin.demand else {}
        extra |= {"breakdown": breakdown_record(breakdown)} if breakdown else {}
        read = {"reading": curves.reading} if curves.reading else {}
        if curves._findings.past:
            extra |= history_record(curves)
        print_json({**standing(curves), "output": str(folder), "quotes": rows, **extra, **read})
    else:
        if not details:
            notes, warnings = notes_and_warnings(curves)
        (print_fitted_history if curves._findings.past else print_study)(curves, notes, details)
    warn(warnings)
