"""`ctth loads`."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import print_json, print_table, print_text, warn
from cttH.common.errors import InputError
from cttH.common.wording import figure, with_unit


def loads(
    path: options.DesignPath,
    throughput: Annotated[
        float | None, typer.Option("--throughput", "-t", help="[default: the top of the range]")
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Measure them too.")] = False,
    data: options.Data = None,
    as_json: options.Json = False,
) -> None:
    """A factory's capacity, bottleneck, tool loads and raw process times."""
    from cttH.designs.design import Design, read_design
    from cttH.simulators.factory.factory import Factory

    design = read_design(path, data)
    design = design.at_one_mix() if isinstance(design, Design) else design
    if not isinstance(design, Design) or not isinstance(factory := design.simulate, Factory):
        raise InputError(f"{path} has no [factory] section.")
    rate = design.settings["throughput"][1] if throughput is None else throughput
    rows: list[dict[str, Any]] = [asdict(each) for each in factory.loads(rate)]
    shares = ["availability", "utilization"]
    if simulate:
        measured = factory.simulated_loads(rate, seed=design.settings["seed"] or 0)
        for row, load in zip(rows, measured, strict=True):
            row |= {f"simulated_{name}": getattr(load, name) for name in shares}
        shares += [f"simulated_{name}" for name in shares]
    if as_json:
        names = ("capacity", "bottleneck", "raw_process_times", "mix", "not_modelled")
        print_json(
            {"throughput": rate, "loads": rows, **{name: getattr(factory, name) for name in names}}
        )
    else:
        header = [
            "Group",
            "Area",
            "Count",
            "Full at",
            *(each.replace("_", " ").capitalize() for each in shares),
        ]
        cells = [
            [row["name"], row["area"], str(row["count"]), figure(row["capacity"])]
            + [f"{row[name]:.1%}" for name in shares]
            for row in rows
        ]
        print_table(f"Loads at {rate:g} {factory.throughput_unit}", header, cells)
        times = factory.raw_process_times
        cells = [[name, f"{share:.1%}", figure(times[name])] for name, share in factory.mix.items()]
        print_table(
            "Products. Raw process time leaves out waiting, setups and transport.",
            ["Product", "Share", with_unit("Raw process time", factory.time_unit)],
            cells,
        )
        if factory.capacity:
            print_text(capacity_line(factory))
    warn(f"Not modelled: {text}." for text in factory.not_modelled)


def capacity_line(factory: Any) -> str:
    rate = f"{factory.capacity:.4g} {factory.throughput_unit}"
    return f"Capacity is {rate}, set by {factory.bottleneck}."
