"""`ctth quote` and `ctth capacity`: answers from saved curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import print_json, print_table, print_text, say, standing, warn
from cttH.cli.plans import is_surface, mix_among, print_plans
from cttH.common.errors import InputError
from cttH.common.wording import figure, percent, promise, subject, with_unit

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
    mix: options.Mix = None,
    starts: options.Starts = None,
    as_json: options.Json = False,
    today: Annotated[
        bool, typer.Option("--today", help="From a history: quote for an order released now.")
    ] = False,
    wip: Annotated[
        float | None,
        typer.Option(help="The jobs inside now, of all products.  [default: the open jobs]"),
    ] = None,
) -> None:
    """The lead time that can be promised at a start rate, or today."""
    from cttH.answers.quotes import quotes, round_quantiles, round_throughputs

    curves = open_result(path, product, method, bool(mix or starts), extrapolate)
    if today or wip is not None:
        from cttH.cli.today import quote_today

        if throughput:
            raise InputError("--today quotes for the present load, so it takes no --throughput.")
        return quote_today(curves, quantile, wip, lead_time, confidence, cautious, as_json)
    if is_surface(curves):
        amounts = mix_among(curves, mix, starts)
        if starts and throughput:
            raise InputError("--starts sets the start rate, so it takes no --throughput.")
        throughput = [sum(amounts.values())] if starts else throughput
        if throughput and product is None and lead_time is None:
            asked = {"cautious": cautious and confidence, "confidence": confidence}
            targets = quantile or curves.quantile_range[1:]
            found = [
                curves.quote(amounts, q, throughput=rate, **asked)
                for rate in throughput
                for q in targets
            ]
            return print_plans(curves, found, cautious, as_json, confidence)
        curves = _section(curves, amounts, product)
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
        with_unit("Start rate", curves.throughput_unit): lambda row: f"{row['throughput']:g}",
        "On time": lambda row: percent(row["quantile"]),
        with_unit("Cautious lead time" if cautious else "Lead time", curves.time_unit): (
            lambda row: promise(row["lead_time"], step=curves._step)
        ),
        f"{percent(confidence)} interval": lambda row: " to ".join(
            promise(row[end], step=curves._step) for end in ("low", "high")
        ),
    }
    if curves._loses_jobs:
        columns["Output"] = lambda row: figure(row["output"])
        columns["Lost"] = lambda row: f"{row['lost_share']:.1%}"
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
    mix: options.Mix = None,
    starts: options.Starts = None,
    as_json: options.Json = False,
) -> None:
    """The highest start rate that keeps a promised lead time."""
    curves = open_result(path, product, method, bool(mix or starts), extrapolate)
    caution = cautious and confidence
    if is_surface(curves):
        amounts = mix_among(curves, mix, starts)
        promises = lead_time if product is None else {product: lead_time}
        targets = quantile or curves.quantile_range[1:]
        plans = [curves.capacity(amounts, promises, q, cautious=caution) for q in targets]
        return print_plans(curves, plans, cautious, as_json)
    if is_bands(curves, extrapolate=extrapolate):
        from cttH.cli.uncertainty import capacity_bands

        return capacity_bands(curves, lead_time, quantile, caution, as_json)
    rows = []
    for q in quantile or curves.quantile_range[1:]:
        rate = curves.max_throughput(lead_time, q, extrapolate, cautious=caution)
        at_top = rate == curves.throughput_range[1]
        asked = {"product": curves.product, "lead_time": lead_time, "quantile": q}
        low, high = curves._throughput_bounds(lead_time, q, confidence, extrapolate)
        found = {"throughput": rate, "top_of_range": at_top, "low": low, "high": high}
        rows.append({**asked, **found, "output": curves.output(rate, extrapolate)})
    top = " (the top of the studied range)" if curves.depends_on_load else " (the highest held)"
    heading = "Cautious start rate" if cautious else "Highest start rate"
    columns = {
        with_unit("Lead time", curves.time_unit): lambda row: f"{lead_time:g}",
        "On time": lambda row: percent(row["quantile"]),
        with_unit(heading, curves.throughput_unit): lambda row: (
            figure(row["throughput"]) + top * row["top_of_range"]
        ),
        f"{percent(confidence)} interval": lambda row: (
            (figure(row["low"]) if row["low"] else "below the range")
            + f" to {figure(row['high'])}" * (row["low"] != row["high"])
            + " or more" * (row["high"] == curves.throughput_range[1])
        ),
    }
    if curves._loses_jobs:
        columns["Output"] = lambda row: figure(row["output"])
    _answer(curves, "answers", rows, columns, as_json)


def open_result(
    path: Path,
    product: str | None,
    method: str | None = None,
    by_mix: bool = False,
    extrapolate: bool = False,
) -> Any:
    """Curves, bands or a surface. The product of a surface is left to the caller."""
    from cttH.results.loading import load

    result = load(path)
    if is_surface(result):
        if method is not None or extrapolate:
            raise InputError(
                f"--{'method' if method else 'extrapolate'} does not apply to a surface."
            )
        return result
    if by_mix:
        raise InputError(f"{path} is for one mix. --mix and --starts need a design with a [mix].")
    result = result if product in (None, result.product) else result[product]
    return (
        result if is_bands(result, method=method) or method is None else result.with_method(method)
    )


def _section(surface: Any, mix: dict[str, float], product: str | None) -> "Curves":
    curves = surface.at(mix)
    if station := surface.bottleneck(mix):
        say(f"In this mix the capacity is {figure(curves.capacity)}, set by {station}.")
    return curves if product is None else curves[product]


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
        with_unit("Start rate", curves.throughput_unit): lambda row: f"{row['throughput']:g}",
        with_unit("Lead time", curves.time_unit): lambda row: f"{lead_time:g}",
        "On time": lambda row: f"{row['on_time']:.1%}",
        "": lambda row: "" if row["studied"] else "beyond the studied quantiles, so less precise",
    }
    _answer(curves, "quotes", rows, columns, as_json)


def _answer(
    curves: "Curves", key: str, rows: list[dict[str, Any]], columns: dict[str, Any], as_json: bool
) -> None:
    import numpy as np

    from cttH.answers.remarks import extrapolation_warning

    past = None if curves.depends_on_load else curves._findings.past
    rates = np.array([row["throughput"] for row in rows], float)
    beyond = extrapolation_warning(rates, curves.throughput_range, curves.capacity_note)
    warnings = [*curves.warnings, *filter(None, [beyond])]
    if as_json:
        note = {"note": past.load} if past else {}
        print_json({key: rows, **standing(curves), "warnings": warnings, **note})
    else:
        cells = [[cell(row) for cell in columns.values()] for row in rows]
        title = subject(curves.product) + ("" if curves.converged else " (NOT converged)")
        print_table(title, list(columns), cells)
        for row in filter(lambda row: row.get("note"), rows):
            print_text(f"At {row['throughput']:g} and {percent(row['quantile'])}: {row['note']}")
        if past:
            print_text(past.load)
    warn(warnings)
