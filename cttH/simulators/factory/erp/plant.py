"""From a planner's tables to a plant."""

import os
from pathlib import Path
from typing import Any

from cttH.common.units import seconds_in
from cttH.simulators.distributions import deterministic
from cttH.simulators.factory.model import Alternative, Plant, Product, Step, ToolGroup
from cttH.tables.any_file import read_table

_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv", ".txt", ".parquet")


def is_tables(path: str | os.PathLike[str]) -> bool:
    return Path(path).is_dir() or Path(path).name.lower().removesuffix(".gz").endswith(_SUFFIXES)


def read_tables(routing: Any, demand: Any, work_centres: Any, **options: Any) -> Plant:
    if Path(routing).is_dir():
        routing, demand = Path(routing, "routing.csv"), Path(routing, "demand.csv")
    unit = seconds_in(options["time_unit"])
    routes: dict[str, tuple[Step, ...]] = {}
    groups = {}
    for part, _, _, setup, run, cell in read_table(routing, ["PartNumber"]).cells.rows():
        names = [each.strip() for each in cell.split(",")]
        time, first = (deterministic(float(each or 0) * 60 / unit) for each in (run, setup))
        others = tuple(Alternative(name, time, first) for name in names[1:])
        step = Step(names[0], time, per_piece=True, lot_setup=first, alternatives=others)
        routes[part] = (*routes.get(part, ()), step)
        groups |= {name: ToolGroup(name, 1, "fcfs") for name in names}
    products = tuple(
        Product(part, part, float(pieces) / int(size), int(size), poisson=True)
        for part, size, pieces in read_table(demand, ["PartNumber"]).cells.rows()
    )
    today = sum(each.share for each in products) * unit / (365 * 86400)
    reading = ("Times are exact, and orders arrive at random.",)
    return Plant(
        groups, routes, products, {}, {}, options["time_unit"], reading=reading, demand=today
    )
