"""Where a surface's station loads come from: a factory, a table, or a capacity function."""

from collections.abc import Mapping
from typing import Any

from cttH.common.errors import InputError
from cttH.mixes.region import Region
from cttH.mixes.stations import Stations, from_capacity, from_loads


def stations_of(
    simulate: Any, loads: Any, capacity: Any, region: Region, time_unit: str = ""
) -> tuple[Stations, list[str]]:
    """With notes on how they were read. Without a `time_unit`, the simulator's own counts."""
    if loads is not None and capacity is not None:
        raise InputError("Give loads or capacity, not both. The loads say more.")
    if capacity is not None:
        if not callable(capacity):
            raise InputError(
                f"Capacity changes with the mix, so it must be a function of it, not {capacity!r}. "
                "Or give the loads."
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
    loads: dict[str, dict[str, float]] = {}
    for product in region.products:
        for group in factory.changed(mix={product: 1}).loads(1):
            loads.setdefault(group.name, {})[product] = 1 / group.capacity
    others = [name for name in factory.mix if name not in region.products]
    note = f"The mix leaves out {', '.join(others)}, so the factory releases none of them."
    return from_loads(loads, region), [note] if others else []
