"""Where a surface's station loads come from: a factory, a table, or a capacity function."""

from collections.abc import Mapping
from typing import Any

from cttH.common.errors import InputError
from cttH.mixes.region import Region
from cttH.mixes.stations import Stations, from_capacity, from_loads
from cttH.simulators.factory.model import Plant
from cttH.simulators.rules import FCFS

_MOST_NAMED = 10


def stations_of(
    simulate: Any, loads: Any, capacity: Any, region: Region, time_unit: str = ""
) -> tuple[Stations, list[str]]:
    """With notes on how they were read. Without a `time_unit`, the simulator's own counts."""
    if loads is not None and capacity is not None:
        raise InputError("Give loads or capacity, not both. The loads say more.")
    if capacity is not None:
        if not callable(capacity):
            raise InputError(
                "Capacity changes with the mix, so it must be a function of the mix, not "
                f"{capacity!r}. You can give the loads instead."
            )
        return from_capacity(capacity, region), []
    if loads is None:
        return _of_a_factory(simulate, region)
    if isinstance(loads, Mapping):
        return from_loads(loads, region), []
    from cttH.tables.load_table import read_loads

    time_unit = time_unit or getattr(simulate, "time_unit", None) or ""
    table, notes = read_loads(loads, region.products, time_unit)
    return from_loads(table, region), notes


def _of_a_factory(factory: Any, region: Region) -> tuple[Stations, list[str]]:
    if not hasattr(factory, "simulated_loads"):
        raise InputError(
            "A surface needs to know each mix's capacity. Give loads, the time that a job of each "
            "product takes of each station, or else capacity, a function of the mix."
        )
    others = [name for name in factory.mix if name not in region.products]
    left_out = ", ".join(others) if len(others) <= _MOST_NAMED else f"{len(others)} products"
    notes = [f"The mix leaves out {left_out}, so the factory releases none of them."] * bool(others)
    plant = factory.changed(mix=dict.fromkeys(region.products, 1))._plant
    if plant.wip_cap:
        raise InputError(
            f"Under a cap of {plant.wip_cap} lots, the capacity of each mix takes a simulation of "
            "its own, and a surface needs it at hundreds of mixes. Study each mix by itself, or "
            "take the cap off, or give the capacity as a function of the mix."
        )
    if not _loads_add_up(plant):
        return from_capacity(lambda mix: factory.changed(mix=mix).capacity, region), notes
    loads: dict[str, dict[str, float]] = {}
    for product in region.products:
        for group in factory.changed(mix={product: 1}).loads(1):
            loads.setdefault(group.name, {})[product] = 1 / group.capacity
    return from_loads(loads, region), notes


def _loads_add_up(plant: Plant) -> bool:
    """Work moves between alternatives with the mix, and so do the changeovers under fcfs."""
    return not any(
        step.alternatives or (step.setup and plant.groups[step.group].dispatch == FCFS)
        for product, _ in plant.mix
        for step in plant.routes[product.route]
        if step.group
    )
