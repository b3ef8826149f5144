"""`ctth quote` and `ctth capacity`: answers from saved curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import print_json, print_table, standing, warn
from cttH.common.errors import InputError
from cttH.common.wording import figure, percent, subject, with_unit

if TYPE_CHECKING:
    from cttH.results.curves import Curves


def quote(
    path: options.CurvesPath,
    throughput: options.Throughputs = None,
    quantile: options.Quantiles = None,
    lead_time: Annotated[
        float | None, typer.Option("--lead-time", "-l", help="Ask for the share that keeps this.")
    ] = None,
    product: options.Product = None,
    cautious: options.Cautious = False,
    confidence: options.Confidence = 0.95,
    method: options.Method = None,
    extrapolate: options.Extrapolate = False,
    as_json: options.Json = False,
) -> None:
    """The lead time that can be promised at a start rate."""
    from cttH.metamodel.quotes import quotes, round_quantiles, round_throughputs

    curves = open_result(path, product, method)
    if is_bands(curves, extrapolate=extrapolate, lead_time=lead_time):
        from cttH.cli.uncertainty import quote_bands

        return quote_bands(curves, throughput, quantile, confidence, cautious, as_json)
    rates = throughput or round_throughputs(curves.throughput_range).tolist()
    if lead_time is not None:
        if quantile or cautious:
            raise InputError(
                "--lead-time asks for a share, so it takes no --quantile or --cautious."
            )
        return _shares_on_time(curves, rates, lead_time, extrapolate, as_json)
    shares = quantile or round_quantiles(curves.quantile_range)
    rows = quotes(curves, rates, shares, confidence, extrapolate)
    if cautious:
        rows = [row | {"estimate": row["lead_time"], "lead_time": row["high"]} for row in rows]
    columns = {
        with_unit("Throughput", curves.throughput_unit): lambda row: f"{row['throughput']:g}",
        "On time": lambda row: percent(row["quantile"]),
        with_unit("Cautious lead time" if cautious else "Lead time", curves.time_unit): (
            lambda row: figure(row["lead_time"])
        ),
        f"{percent(confidence)} interval": lambda row: (
            f"{figure(row['low'])} to {figure(row['high'])}"
        ),
    }
    _answer(curves, "quotes", rows, columns, as_json)


def capacity(
    path: options.CurvesPath,
    lead_time: Annotated[float, typer.Option("--lead-time", "-l", help="The promise to keep.")],
    quantile: options.Quantiles = None,
    product: options.Product = None,
    cautious: options.Cautious = False,
    confidence: options.Confidence = 0.95,
    method: options.Method = None,
    extrapolate: options.Extrapolate = False,
    as_json: options.Json = False,
) -> None:
    """The highest start rate that keeps a promised lead time."""
    curves, caution = open_result(path, product, method), cautious and confidence
    if is_bands(curves, extrapolate=extrapolate):
        from cttH.cli.uncertainty import capacity_bands

        return capacity_bands(curves, lead_time, quantile, caution, as_json)
    rows = []
    for q in quantile or curves.quantile_range[1:]:
        rate = curves.max_throughput(lead_time, q, extrapolate, cautious=caution)
        at_top = rate == curves.throughput_range[1]
        asked = {"product": curves.product, "lead_time": lead_time, "quantile": q}
        rows.append({**asked, "throughput": rate, "top_of_range": at_top})
    heading = "Cautious throughput" if cautious else "Highest throughput"
    columns = {
        with_unit("Lead time", curves.time_unit): lambda row: f"{lead_time:g}",
        "On time": lambda row: percent(row["quantile"]),
        with_unit(heading, curves.throughput_unit): lambda row: (
            figure(row["throughput"]) + " (the top of the studied range)" * row["top_of_range"]
        ),
    }
    _answer(curves, "answers", rows, columns, as_json)


def open_result(path: Path, product: str | None, method: str | None = None) -> Any:
    """Curves or bands."""
    from cttH.results.loading import load

    result = load(path)
    result = result if product in (None, result.product) else result[product]
    return (
        result if is_bands(result, method=method) or method is None else result.with_method(method)
    )


def is_bands(result: Any, **for_curves_only: Any) -> bool:
    bands = hasattr(result, "ranking")
    for name, value in for_curves_only.items():
        if bands and value not in (None, False):
            raise InputError(f"--{name.replace('_', '-')} does not apply to bands.")
    return bands


def _shares_on_time(
    curves: "Curves", rates: list[float], lead_time: float, extrapolate: bool, as_json: bool
) -> None:
    low, high = curves.quantile_range
    rows = [
        {
            "throughput": rate,
            "lead_time": lead_time,
            "on_time": share,
            "studied": low <= share <= high,
        }
        for rate, share in zip(
            rates, curves.on_time(rates, lead_time, extrapolate).tolist(), strict=True
        )
    ]
    columns = {
        with_unit("Throughput", curves.throughput_unit): lambda row: f"{row['throughput']:g}",
        with_unit("Lead time", curves.time_unit): lambda row: f"{lead_time:g}",
        "On time": lambda row: f"{row['on_time']:.1%}",
        "": lambda row: "" if row["studied"] else "beyond the studied quantiles, so less precise",
    }
    _answer(curves, "quotes", rows, columns, as_json)


def _answer(
    curves: "Curves", key: str, rows: list[dict[str, Any]], columns: dict[str, Any], as_json: bool
) -> None:
    if as_json:
        print_json({key: rows, **standing(curves)})
    else:
        cells = [[cell(row) for cell in columns.values()] for row in rows]
        title = subject(curves.product) + ("" if curves.converged else " (NOT converged)")
        print_table(title, list(columns), cells)
    warn(curves.warnings)
