"""`ctth fit`."""

from pathlib import Path
from typing import Annotated

import typer

from cttH.cli import options
from cttH.cli.output import NOT_CONVERGED


def fit(
    logs: options.Logs,
    output: options.Folder = None,
    quantile: options.Quantiles = None,
    precision: options.Precision = None,
    capacity: Annotated[float | None, typer.Option(help="[default: fitted]")] = None,
    method: options.Method = None,
    throughput: Annotated[
        list[float] | None, typer.Option("--throughput", "-t", help="Each log's rate, in order.")
    ] = None,
    product: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A product to hold to the precision.")
    ] = None,
    warm_up: options.WarmUp = None,
    exponent: Annotated[float | None, typer.Option(help="The exponent p, if known.")] = None,
    column: options.Columns = None,
    time_unit: options.TimeUnit = "",
    throughput_unit: Annotated[str, typer.Option(metavar="UNIT", help="A label.")] = "",
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    durations: options.Durations = None,
    rows: options.Rows = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    as_json: options.Json = False,
) -> None:
    """Fit curves to the logs of runs made elsewhere."""
    from cttH.cli.results import print_results, write_results
    from cttH.files.logs import read_log
    from cttH.files.reading import Reading
    from cttH.files.writing import check_writable
    from cttH.fitting import LoggedStudy
    from cttH.metamodel.goal import checked_goal

    folder = output or Path("results", logs[0].name.partition(".")[0] or "fit")
    check_writable(folder)
    goal = checked_goal(
        quantile or (0.85, 0.95),
        precision or 0.05,
        method or "auto",
        capacity,
        exponent,
        product or None,
        warm_up,
        time_unit,
        throughput_unit,
    )
    reading = Reading(decimal, date_order, durations, rows, encoding, sheet, time_unit)
    log = read_log(logs, options.column_names(column), reading, throughput or None)
    curves = LoggedStudy(log, goal).curves()
    write_results(curves, folder)
    print_results(curves, folder, as_json)
    if precision is not None and not curves.converged:
        raise typer.Exit(NOT_CONVERGED)
