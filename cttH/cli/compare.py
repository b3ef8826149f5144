"""`ctth compare`."""

import math
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import print_answer, print_json, print_readings, print_table, print_text, warn
from cttH.cli.plans import is_surface
from cttH.cli.quote import is_bands, open_result
from cttH.common.errors import InputError
from cttH.common.wording import percent, with_unit


def compare(
    paths: Annotated[list[Path], typer.Argument(metavar="CURVES...", help="The baseline first.")],
    throughput: options.Throughputs = None,
    quantile: options.Quantiles = None,
    lead_time: Annotated[
        float | None,
        typer.Option(
            "--lead-time",
            "-l",
            help="The promise that usable capacity is for.  [default: one that all can keep]",
        ),
    ] = None,
    product: options.Product = None,
    confidence: options.Confidence = 0.95,
    plot: Annotated[Path | None, typer.Option(help="Draw the scenarios to this file.")] = None,
    as_json: options.Json = False,
) -> None:
    """The difference that scenarios make to lead time and to usable capacity."""
    from cttH.results.comparison import compare as compare_scenarios

    scenarios = {
        name: open_result(path, product) for name, path in zip(_names(paths), paths, strict=True)
    }
    if any(map(is_bands, scenarios.values())):
        raise InputError("compare takes curves, and not the bands of a design with intervals.")
    if any(map(is_surface, scenarios.values())):
        raise InputError("compare takes curves, not a surface. Run a design of each single mix.")
    comparison = compare_scenarios(scenarios, confidence)
    shares = quantile or comparison.quantile_range[1:]
    if lead_time is None:
        # Just short of the shortest at the top of a range, so that every answer is inside its own.
        tops = [each.quantile(each.throughput_range[1], shares[0]) for each in scenarios.values()]
        if not math.isfinite(min(tops)):
            raise InputError(
                "Every scenario loses too many jobs at its top rate. Give --lead-time."
            )
        lead_time = float(f"{0.97 * min(tops):.3g}")
    times = [row for q in shares for row in comparison.rows(throughput, q)]
    rates = [
        {"lead_time": lead_time, "quantile": q, **asdict(each)}
        for q in shares
        for each in comparison.capacity(lead_time, q)
    ]
    if plot is not None:
        from cttH.report.style import save_plot

        save_plot(lambda ax: comparison.plot(ax, shares[0]), plot)
    if as_json:
        differences = {"lead_time": times, "capacity": rates}
        print_json(
            {"baseline": comparison.baseline, **differences, "warnings": comparison.warnings}
            | ({"reading": comparison.reading} if comparison.reading else {})
        )
    else:
        base = scenarios[comparison.baseline]
        at_target = [row for row in rates if row["quantile"] == shares[0]]
        print_answer(*(_change_in_capacity(row, comparison.baseline, base) for row in at_target))
        header = [
            "On time",
            comparison.baseline,
            "Scenario",
            "Change",
            f"{percent(confidence)} interval",
        ]
        title = with_unit("Lead time", base.time_unit)
        print_table(
            title, ["", "Start rate", *header], [_cells(row, "throughput") for row in times]
        )
        title = with_unit("Usable capacity", base.throughput_unit)
        print_table(title, ["", "Lead time", *header], [_cells(row, "lead_time") for row in rates])
        notes = [*comparison._same_demand, *(row["note"] for row in times + rates if row["note"])]
        for note in dict.fromkeys(notes):
            print_text(note)
        print_readings(comparison._origin)
    warn(comparison.warnings)


def _change_in_capacity(row: dict[str, Any], baseline: str, base: Any) -> str:
    from cttH.cli.sentences import amount, lead_time_in

    name, time, share, before, after, change, ends = _cells(row, "lead_time")
    kept = f"keeps {share} within {lead_time_in(time, base.time_unit)}"
    if row["low"] is None:
        return (
            f"The change that {name} makes to the start rate that {kept} is unknown. {row['note']}"
        )
    return (
        f"{name} {kept} up to a start rate of {amount(after, base.throughput_unit)}, and "
        f"{baseline} up to {before}. The change is {change} ({ends})"
        + (", which may be chance." if row["low"] <= 0 <= row["high"] else ".")
    )


def _names(paths: list[Path]) -> list[str]:
    short = [
        path.absolute().parent.name if path.name == "curves.json" else path.stem for path in paths
    ]
    distinct = len(set(short)) == len(short)
    return (
        short if distinct else [f"{number}: {path}" for number, path in enumerate(paths, start=1)]
    )


def _cells(row: dict[str, Any], asked: str) -> list[str]:
    from cttH.results.comparison import Difference

    cells = Difference(**{each.name: row[each.name] for each in fields(Difference)})._cells()
    return [row["scenario"], f"{row[asked]:g}", percent(row["quantile"]), *cells]
