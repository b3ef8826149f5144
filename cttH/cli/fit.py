"""`ctth fit`."""

from pathlib import Path
from typing import Annotated

import typer

from cttH.cli import options
from cttH.cli.output import NOT_CONVERGED, print_json, warn
from cttH.cli.tuning import skip_the_last_collection
from cttH.common.errors import InputError


def fit(
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="[LOG]...", help="CSV, xlsx, Parquet or XES.")
    ] = None,
    output: options.Folder = None,
    quantile: options.Quantiles = None,
    precision: options.Precision = None,
    ends: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="The start rates to plan runs for."),
    ] = None,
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
    lost: options.Lost = None,
    run_overhead: options.RunOverhead = None,
    history: Annotated[
        bool | None,
        typer.Option(
            help="Read the log as one history, or as steady runs.  [default: by its clock]"
        ),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Leave out a history's earlier jobs.")
    ] = None,
    column: options.Columns = None,
    time_unit: options.TimeUnit = "",
    throughput_unit: Annotated[str, typer.Option(metavar="UNIT", help="A label.")] = "",
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    durations: options.Durations = None,
    rows: options.Rows = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    time_zone: options.TimeZone = None,
    calendar: options.WorkingHours = None,
    where: options.Where = None,
    lost_when: options.LostWhen = None,
    start_event: options.StartEvent = None,
    end_event: options.EndEvent = None,
    as_json: options.Json = False,
    details: options.Details = False,
) -> None:
    """Fit curves to a factory's history, or to runs made elsewhere, and list those still needed.

    With --range and no logs, propose a first design.
    """
    from cttH.cli.pictures import pictures_last
    from cttH.cli.results import print_results, print_runs, write_results, write_runs
    from cttH.files.writing import check_writable
    from cttH.logs.log import read_log
    from cttH.metamodel.goal import checked_range
    from cttH.sequential.advice import first_design
    from cttH.studies.fitting import LoggedStudy, history_curves
    from cttH.studies.settings import goal_among
    from cttH.tables.options import Reading

    if not logs and ends is None:
        raise InputError("Give one or more logs, or --range LOW HIGH for a first design.")
    folder = output or Path("results", (logs and logs[0].name.partition(".")[0]) or "fit")
    check_writable(folder)
    skip_the_last_collection()
    given = {**locals(), "quantiles": quantile or None, "products": product or None}
    goal = goal_among({name: value for name, value in given.items() if value is not None})
    reading = Reading.of(options.reading_among(locals()), time_unit)
    ends = ends and checked_range(ends, capacity)
    study, curves = None, None
    if logs:
        log = read_log(logs, options.column_names(column), reading, throughput or None)
        # Whoever plans runs over a range is gathering steady ones, and may have only one so far.
        is_history = False if ends and history is None else history
        curves = history_curves(log, goal, is_history, since, precision is not None)
        study = None if curves else LoggedStudy(log, goal)
    if curves is None and ends is not None and (study is None or len(study.steady) < 3):
        points, notes = (study.steady + study.growing, study.notes) if study else ([], [])
        runs = write_runs(first_design(goal, ends, points), folder)
        if as_json:
            print_json({"converged": False, "runs_needed": runs, "warnings": notes})
        else:
            print_runs(runs, folder)
        warn([*notes, "Curves need steady runs at 3 or more start rates."] if study else [])
        raise typer.Exit(NOT_CONVERGED if study else 0)
    curves = study.curves(ends) if study else curves
    assert curves is not None
    with pictures_last(folder) as pictures:
        write_results(curves, folder, pictures)
        runs = write_runs(curves.runs_needed, folder)
        print_results(curves, folder, as_json, details, runs_needed=runs)
        if runs and not as_json:
            print_runs(runs, folder)
    if precision is not None and not curves.converged:
        raise typer.Exit(NOT_CONVERGED)
