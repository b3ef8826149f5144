"""`ctth quantiles`."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import print_answer, print_json, print_reading, print_table, warn
from cttH.common.wording import percent, subject, with_unit


def quantiles(
    logs: options.Logs,
    quantile: options.Quantiles = None,
    throughput: Annotated[
        float | None, typer.Option("--throughput", "-t", help="Which of the log's start rates.")
    ] = None,
    product: options.Product = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the inverse cdf to this file.")] = None,
    terms: Annotated[int, typer.Option(help="Of the Cornish-Fisher expansion, 1 to 7.")] = 4,
    power: Annotated[str, typer.Option(help="A number, or box-cox.")] = "-0.25",
    batches: Annotated[int | None, typer.Option(help="Batches to cut each run into.")] = None,
    group_size: Annotated[
        int | None, typer.Option(help="Average the batches' estimates in groups of this many.")
    ] = None,
    confidence: options.Confidence = 0.95,
    warm_up: options.WarmUp = None,
    column: options.Columns = None,
    time_unit: options.TimeUnit = "",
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
) -> None:
    """Quantiles at one start rate by every method, and which to trust."""
    from cttH.cli.sentences import with_margin
    from cttH.studies.single_rate import estimate_quantiles

    exponent: float | str = power
    with contextlib.suppress(ValueError):
        exponent = float(power)
    found = estimate_quantiles(
        logs,
        quantile or (0.5, 0.9, 0.95),
        confidence=confidence,
        terms=terms,
        power=exponent,
        batches=batches,
        group_size=group_size,
        warm_up=warm_up,
        throughput=throughput,
        product=product,
        columns=options.column_names(column),
        time_unit=time_unit,
        **options.reading_among(locals()),
    )
    if plot is not None:
        from cttH.report.style import save_plot

        save_plot(found.plot, plot)
    if as_json:
        names = ("trusted", "jobs", "batches", "power", "time_unit", "warnings", "reading")
        print_json({"estimates": found.rows(), **{name: getattr(found, name) for name in names}})
    else:
        print_answer(_answer(found))
        table = []
        for name, verdict in found.verdicts.items():
            ends = zip(found.quantile(name), *found.interval(name), strict=True)
            cells = [with_margin(*each) for each in ends]
            table.append([name, *cells, verdict])
        title = (
            f"{subject(product)}: {with_unit('cycle time', found.time_unit)}, ± at "
            f"{percent(confidence)} confidence, from {found.jobs:,} jobs in {found.batches} batches"
        )
        print_table(title, ["Method", *map(percent, found.q), "Verdict"], table)
        print_reading(found.reading)
    warn(found.warnings)


def _answer(found: Any) -> str:
    from cttH.cli.sentences import lead_time_in, with_margin

    if not found.trusted:
        return "No method can be trusted for these jobs. The verdicts below say why."
    name = found.trusted[0]
    q, *estimate = max(zip(found.q, found.quantile(name), *found.interval(name), strict=True))
    time = lead_time_in(with_margin(*estimate), found.time_unit)
    return f"{percent(q)} of the jobs finish within {time}, by the trusted method {name}."
