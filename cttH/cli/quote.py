"""`ctth quote` and `ctth capacity`: answers from saved curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import print_json, print_table, standing, warn
from cttH.wording import figure, percent, subject, with_unit

if TYPE_CHECKING:
    from cttH.metamodel.curves import Curves


def quote(
    path: options.CurvesPath,
    throughput: Annotated[
        list[float] | None,
        typer.Option("--throughput", "-t", help="A start rate. May be repeated."),
    ] = None,
    quantile: options.Quantiles = None,
    product: options.Product = None,
    confidence: options.Confidence = 0.95,
    method: options.Method = None,
    extrapolate: options.Extrapolate = False,
    as_json: options.Json = False,
) -> None:
    """The lead time that can be promised at a start rate."""
    from cttH.metamodel.quotes import quotes, round_quantiles, round_throughputs

    curves = open_curves(path, product, method)
    rates = throughput or round_throughputs(curves.throughput_range)
    shares = quantile or round_quantiles(curves.quantile_range)
    rows = quotes(curves, rates, shares, confidence, extrapolate)
    header = [
        with_unit("Throughput", curves.throughput_unit),
        "On time",
        with_unit("Lead time", curves.time_unit),
        f"{percent(confidence)} interval",
    ]
    cells = [
        [
            f"{row['throughput']:g}",
            percent(row["quantile"]),
            figure(row["lead_time"]),
            f"{figure(row['low'])} to {figure(row['high'])}",
        ]
        for row in rows
    ]
    _answer(curves, "quotes", rows, header, cells, as_json)


def capacity(
    path: options.CurvesPath,
    lead_time: Annotated[float, typer.Option("--lead-time", "-l", help="The promise to keep.")],
    quantile: options.Quantiles = None,
    product: options.Product = None,
    method: options.Method = None,
    extrapolate: options.Extrapolate = False,
    as_json: options.Json = False,
) -> None:
    """The highest start rate that keeps a promised lead time."""
    curves = open_curves(path, product, method)
    rows = [
        {
            "product": curves.product,
            "lead_time": lead_time,
            "quantile": q,
            "throughput": curves.max_throughput(lead_time, q, extrapolate),
        }
        for q in quantile or curves.quantile_range[1:]
    ]
    header = [
        with_unit("Lead time", curves.time_unit),
        "On time",
        with_unit("Highest throughput", curves.throughput_unit),
    ]
    cells = [
        [f"{lead_time:g}", percent(row["quantile"]), figure(row["throughput"])] for row in rows
    ]
    _answer(curves, "answers", rows, header, cells, as_json)


def open_curves(path: Path, product: str | None, method: str | None) -> "Curves":
    from cttH.files.curves import load

    curves = load(path / "curves.json" if path.is_dir() else path)
    curves = curves if product in (None, curves.product) else curves[product]
    return curves if method is None else curves.with_method(method)


def _answer(
    curves: "Curves",
    key: str,
    rows: list[dict[str, Any]],
    header: list[str],
    cells: list[list[str]],
    as_json: bool,
) -> None:
    if as_json:
        print_json({key: rows, **standing(curves)})
    else:
        print_table(subject(curves.product), header, cells)
    warn(curves.warnings)
