"""Answers from a surface: `ctth plan`, and what `run`, `quote` and `capacity` print for one."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import (
    NOT_CONVERGED,
    print_answer,
    print_json,
    print_readings,
    print_table,
    print_text,
    warn,
)
from cttH.cli.pictures import Pictures
from cttH.cli.process import ending_cleanly, output_kept_clean
from cttH.common.errors import InputError
from cttH.common.wording import figure, percent, promise, rough_percent, with_unit

if TYPE_CHECKING:
    from cttH.mixes.plans import Plan
    from cttH.results.surface import Surface


def plan(
    path: Annotated[Path, typer.Argument(metavar="SURFACE", help="A surface.json, or its folder.")],
    lead_time: Annotated[
        list[str],
        typer.Option("--lead-time", "-l", metavar="[NAME=]TIME", help="A promise, or one for all."),
    ],
    quantile: Annotated[
        float | None, options.share_option("--quantile", "-q", help="The on-time target.")
    ] = None,
    margin: Annotated[list[str] | None, options.by_product("AMOUNT", "What a job earns.")] = None,
    at_least: Annotated[list[str] | None, options.by_product("RATE", "The least starts.")] = None,
    at_most: Annotated[
        list[str] | None, options.by_product("RATE", "The most starts: the demand.")
    ] = None,
    cautious: options.Cautious = False,
    confirm: Annotated[
        Path | None,
        typer.Option(metavar="DESIGN", help="Test the plan on this design's simulator."),
    ] = None,
    data: options.Data = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the plans that keep the promises.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """The starts of each product that earn most while every promise is kept."""
    from cttH.results.loading import load

    surface = load(path)
    if not is_surface(surface):
        raise InputError(f"{path} is for one mix. A plan needs a design with bounds on the mix.")
    one = len(lead_time) == 1 and "=" not in lead_time[0]
    promises = (
        options.amount("--lead-time", lead_time[0])
        if one
        else options.amounts("--lead-time", lead_time)
    )
    least, most = options.amounts("--at-least", at_least), options.amounts("--at-most", at_most)
    demand = {name: (least.get(name), most.get(name)) for name in least | most}
    margins = options.amounts("--margin", margin) or None
    with output_kept_clean(), ending_cleanly(None):
        if confirm is not None:
            surface = _with_simulator(surface, confirm, data)
        best = surface.best_plan(promises, quantile, margins, demand=demand, cautious=cautious)
    if plot is not None:
        from cttH.report.style import save_plot

        drawn = {"starts": best.starts, "cautious": cautious}
        first, second, *_ = best.starts.values()
        save_plot(
            lambda ax: surface.plot(ax, promises, quantile, **drawn).plot(first, second, "ko"), plot
        )
    print_plans(surface, [best], cautious, as_json)
    if best.confirmed is False:
        raise typer.Exit(NOT_CONVERGED)


def is_surface(result: Any) -> bool:
    return hasattr(result, "best_plan")


def mix_among(
    surface: "Surface", mix: list[str] | None, starts: list[str] | None
) -> dict[str, float]:
    if bool(mix) == bool(starts):
        example = ",".join(f"{name}=…" for name in surface.products[:3])
        raise InputError(
            f"This is a surface, so give either --mix {example} or --starts {example}."
        )
    return options.amounts("--mix" if mix else "--starts", mix or starts)


def print_plans(
    surface: "Surface",
    plans: list["Plan"],
    cautious: bool,
    as_json: bool,
    confidence: float = 0.95,
    **extra: Any,
) -> None:
    if as_json:
        rows = [asdict(each) | {"throughput": each.throughput, "mix": each.mix} for each in plans]
        names = ("converged", "precision", "precision_reached", "jobs", "run_span", "warnings")
        print_json({"plans": rows, **{name: getattr(surface, name) for name in names}, **extra})
    for each in [] if as_json else plans:
        _print_plan(each, cautious, confidence, "" if surface.converged else " (NOT converged)")
    warn(text for each in plans for text in each.warnings)


def finish_surface(
    surface: "Surface", folder: Path, pictures: Pictures, as_json: bool, details: bool = False
) -> None:
    from cttH.report.mix_plots import usual_plan

    surface.save(folder / "surface.json")
    pictures.add_report(surface.report, ", or ask ctth quote, capacity or plan")
    # With a fixed share, the studied starts of two products form a line and no region.
    if all(low < high for low, high in surface.mix_range.values()):
        pictures.add_plot("region.png", surface.plot)
    starts, _ = usual_plan(surface._findings, surface.quantile_range[1])
    example = surface.quote(dict(zip(surface.products, starts, strict=True)))
    read = {"reading": surface.reading} if surface.reading else {}
    print_plans(surface, [example], False, as_json, 0.95, output=str(folder), **read)
    if not as_json:
        print_text(
            f"{'Converged' if surface.converged else 'NOT converged'}: precision "
            f"{rough_percent(surface.precision_reached)} (asked {surface.precision:.1%}) for every "
            f"mix, from {surface.jobs:,} jobs."
        )
        print_text("That plan is an example. ctth quote, capacity and plan answer for any other.")
        print_readings(surface._findings.origin, details)


def _print_plan(plan: "Plan", cautious: bool, confidence: float, doubt: str) -> None:
    from cttH.cli.sentences import interval, lead_time_in, rounded_row

    shown = {
        name: rounded_row(
            {"lead_time": time, "low": plan.intervals[name][0], "high": plan.intervals[name][1]},
            0.0,
            cautious,
        )
        for name, time in plan.lead_times.items()
    }
    header = [
        "Product",
        with_unit("Starts", plan.throughput_unit),
        "Share",
        with_unit("Cautious lead time" if cautious else "Lead time", plan.time_unit),
        f"{percent(confidence)} interval",
        *["Direct run"] * bool(plan.direct_run),
    ]
    rows = []
    for name, starts in plan.starts.items():
        cells = [name, figure(starts), f"{plan.mix[name]:.1%}", "–", "–", "–"]
        if name in plan.lead_times:
            cells[3:5] = shown[name].value, interval(shown[name])
        if name in plan.direct_run:
            cells[5] = "{} ({} to {})".format(*map(promise, plan.direct_run[name]))
        rows.append(cells[: len(header)])
    slowest = max(plan.lead_times, key=plan.lead_times.__getitem__)
    answer = f"Under this plan, no lead time can be promised to {slowest}{doubt}."
    if math.isfinite(plan.lead_times[slowest]):
        time = lead_time_in(shown[slowest].value, plan.time_unit)
        answer = (
            f"Under this plan, {percent(plan.q)} of the jobs of {slowest}, the slowest product, "
            f"finish within {time}{doubt}."
        )
    print_answer(answer, " ".join(plan._summary()))
    print_table(f"Lead times for {percent(plan.q)} on time", header, rows)


def _with_simulator(surface: "Surface", path: Path, data: Path | None) -> "Surface":
    from cttH.designs.design import Design, read_design
    from cttH.files.toml import blaming
    from cttH.studies.surfaces import with_simulator

    design = read_design(path, data)
    if not isinstance(design, Design) or "mix" not in design.settings:
        raise InputError(f"{path} has no bounds on the mix, so it is not this surface's design.")
    with blaming(path):
        return with_simulator(surface, design.simulate, design.settings)
