"""`ctth quote` and `ctth capacity`: answers from saved curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.brevity import notes_and_warnings
from cttH.cli.output import (
    print_answer,
    print_json,
    print_reading,
    print_table,
    print_text,
    say,
    standing,
    warn,
)
from cttH.cli.plans import is_surface, mix_among, print_plans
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
    from cttH.cli.sentences import at_rate, interval, quote_sentence, rounded_row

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
            lambda row: rounded_row(row, curves._step, cautious).value
        ),
        f"{percent(confidence)} interval": lambda row: interval(
            rounded_row(row, curves._step, cautious)
        ),
    }
    if curves._loses_jobs:
        columns["Output"] = lambda row: figure(row["output"], 3)
        columns["Lost"] = lambda row: f"{row['lost_share']:.1%}"
    top = max(rows, key=lambda row: (row["throughput"], row["quantile"]))
    where = at_rate(top["throughput"], curves.throughput_unit)
    answer = quote_sentence(curves, top, where, confidence, cautious)
    _answer(curves, answer, "quotes", rows, columns, as_json)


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
    from cttH.cli.sentences import capacity_sentence, rate_cells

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
            rate_cells(curves, row, cautious)[0] + top * row["top_of_range"]
        ),
        f"{percent(confidence)} interval": lambda row: rate_cells(curves, row, cautious)[1],
    }
    if curves._loses_jobs:
        columns["Output"] = lambda row: figure(row["output"], 3)
    answer = capacity_sentence(
        curves, max(rows, key=lambda row: row["quantile"]), confidence, cautious
    )
    _answer(curves, answer, "answers", rows, columns, as_json)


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
    from cttH.cli.sentences import at_rate, jobs_of, lead_time_in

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
    top = max(rows, key=lambda row: row["throughput"])
    answer = (
        f"{at_rate(top['throughput'], curves.throughput_unit)}, {top['on_time']:.1%} of "
        f"{jobs_of(curves)} finish within {lead_time_in(f'{lead_time:g}', curves.time_unit)}."
    )
    _answer(curves, answer, "quotes", rows, columns, as_json)


def _answer(
    curves: "Curves",
    answer: str,
    key: str,
    rows: list[dict[str, Any]],
    columns: dict[str, Any],
    as_json: bool,
) -> None:
    import numpy as np

    from cttH.answers.remarks import extrapolation_warning
    from cttH.cli.sentences import doubt_about

    past = None if curves.depends_on_load else curves._findings.past
    rates = np.array([row["throughput"] for row in rows], float)
    beyond = extrapolation_warning(rates, curves.throughput_range, curves.capacity_note)
    notes, warnings = ([], curves.warnings) if as_json else notes_and_warnings(curves)
    warnings = [*warnings, *filter(None, [beyond])]
    if as_json:
        note = {"note": past.load} if past else {}
        print_json({key: rows, **standing(curves), "warnings": warnings, **note})
    else:
        cells = [[cell(row) for cell in columns.values()] for row in rows]
        print_answer(answer + doubt_about(curves))
        print_table(subject(curves.product), list(columns), cells)
        for row in filter(lambda row: row.get("note"), rows):
            print_text(f"At {row['throughput']:g} and {percent(row['quantile'])}: {row['note']}")
        for text in [*notes, *([past.load] if past else [])]:
            print_text(text)
        # A saved result is read long after its run, so it says again what it assumes.
        print_reading(curves._findings.origin.simulated, "What was simulated")
    warn(warnings)
