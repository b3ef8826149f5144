"""`ctth loads`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import print_answer, print_json, print_readings, print_table, print_text, warn
from cttH.cli.sources import Source, taking_a_source
from cttH.common.errors import InputError
from cttH.common.wording import figure, with_unit

if TYPE_CHECKING:
    from cttH.answers.breakdown import Breakdown
    from cttH.simulators.factory.factory import Factory

_SHARES = ("availability", "utilization")
_MOST_PRODUCTS = 20
_FEWEST_LOTS = 20_000


@taking_a_source
def loads(
    source: Source,
    throughput: Annotated[
        float | None,
        typer.Option(
            "--throughput", "-t", help="[default: today's demand, or the top of the range]"
        ),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Measure them too, and where the lead time goes.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(help="With --simulate, draw where the lead time goes.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """A factory's capacity, bottleneck, tool loads and raw process times."""
    from cttH.answers.findings import Origin
    from cttH.designs.design import Design
    from cttH.simulators.factory.factory import Factory
    from cttH.studies import factories

    if plot is not None and not simulate:
        raise InputError("--plot draws what --simulate measures, so give both.")
    design = source.read()
    over_mixes = isinstance(design, Design) and "mix" in design.settings
    design = design.at_one_mix() if isinstance(design, Design) else design
    if not isinstance(design, Design) or not isinstance(factory := design.simulate, Factory):
        raise InputError(f"{source.path} has no [factory] section.")
    demand = None if over_mixes else factories.todays_demand(factory)
    # Loads can be computed at any demand, but an overloaded factory has no lead time to measure.
    usual = demand if not simulate or factories.can_meet_demand(factory) else None
    rate = (usual or design.settings["throughput"][1]) if throughput is None else throughput
    rows: list[dict[str, Any]] = [asdict(each) for each in factory.loads(rate)]
    warnings = [f"Not modelled: {text}." for text in factory.not_modelled]
    warnings += factories.warnings_about(factory, not over_mixes)
    origin, breakdown = factories.described(Origin(), factory), None
    if simulate:
        breakdown = _measured(factory, rate, design.settings["seed"] or 0, rows)
        if factory.capacity and rate >= factory.capacity:
            warnings.append(
                f"The factory is overloaded at {rate:g}, so the waiting grows with the run."
            )
    if breakdown and plot is not None:
        _save_plot(factory, breakdown, plot)
    if as_json:
        names = ("capacity", "bottleneck", "raw_process_times", "mix", "not_modelled")
        record = {"throughput": rate, "loads": rows}
        record |= {name: getattr(factory, name) for name in names}
        record |= {"demand": demand, "reading": origin.reading, "warnings": warnings}
        print_json(record | ({"breakdown": breakdown_record(breakdown)} if breakdown else {}))
    else:
        if factory.capacity:
            print_answer(capacity_line(factory, demand))
        today = ", which is today's demand" * (rate == demand)
        _print_loads(f"Loads at {rate:g} {factory.throughput_unit}{today}", rows)
        if breakdown:
            print_breakdown(breakdown, factory.time_unit, factory.throughput_unit)
        _print_products(factory)
        print_readings(origin)
    warn(warnings)


def capacity_line(factory: Any, demand: float | None = None) -> str:
    rate = f"{factory.capacity:.4g} {factory.throughput_unit}"
    today = (
        f" Today's demand of {demand:g} is {demand / factory.capacity:.0%} of that."
        if demand
        else ""
    )
    return f"Capacity is {rate}, set by {factory.bottleneck}.{today}"


def print_breakdown(breakdown: "Breakdown", time_unit: str, rate_unit: str) -> None:
    header, *rows = breakdown.table()
    title = (
        f"Where the lead time goes at {breakdown.throughput:g} {rate_unit}: the mean {time_unit} "
        f"that a lot spends at each station, in one run of {breakdown.lots:,} lots"
    )
    print_table(title, header, rows)


def breakdown_record(breakdown: "Breakdown") -> dict[str, Any]:
    stations = [
        asdict(each) | {"total": each.total, "share": breakdown.share(each.total)}
        for each in breakdown.stations
    ]
    return asdict(breakdown) | {"lead_time": breakdown.lead_time, "stations": stations}


def _measured(
    factory: "Factory", rate: float, seed: int, rows: list[dict[str, Any]]
) -> "Breakdown":
    """The rows of the computed loads get the simulated ones beside them."""
    from cttH.simulators.factory.measuring import measure
    from cttH.studies.factories import as_breakdown

    lots = max(2 * factory.shortest_run(rate), _FEWEST_LOTS)
    measured = measure(factory, rate, lots, seed)
    by_name = {each.name: each for each in measured.loads}
    for row in rows:
        row |= {f"simulated_{name}": getattr(by_name[row["name"]], name) for name in _SHARES}
    return as_breakdown(measured, rate, lots)


def _save_plot(factory: "Factory", breakdown: "Breakdown", path: Path) -> None:
    from cttH.report.factory import plot_breakdown
    from cttH.report.style import save_plot

    units = factory.time_unit, factory.throughput_unit
    save_plot(lambda ax: plot_breakdown(breakdown, *units, ax), path)


def _print_loads(title: str, rows: list[dict[str, Any]]) -> None:
    shares = [name for row in rows[:1] for name in row if name.endswith(_SHARES)]
    header = ["Group", "Area", "Count", "Full at"]
    header += [each.replace("_", " ").capitalize() for each in shares]
    cells = [
        [row["name"], row["area"], str(row["count"]), figure(row["capacity"])]
        + [f"{row[name]:.1%}" for name in shares]
        for row in rows
    ]
    print_table(title, header, cells)
    print_text(
        "A group is fully loaded at the start rate under 'Full at'. Availability is the share of "
        "the clock in which it is open and not down. Utilization, or load, is the share of that "
        "time in which it works.\n"
    )


def _print_products(factory: "Factory") -> None:
    mix, names, title = factory.mix, list(factory.mix), "Products"
    if len(names) > _MOST_PRODUCTS:
        title = f"The {_MOST_PRODUCTS} largest of {len(names)} products"
        names = sorted(names, key=lambda name: -mix[name])[:_MOST_PRODUCTS]
    print_table(
        f"{title}. Raw process time leaves out waiting, setups and transport.",
        ["Product", "Share", with_unit("Raw process time", factory.time_unit)],
        [[name, f"{mix[name]:.1%}", figure(factory.raw_process_times[name])] for name in names],
    )
