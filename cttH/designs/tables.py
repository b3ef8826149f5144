"""A design whose factory is a planner's tables, and what is studied where it does not say."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cttH.answers.findings import MANY_PRODUCTS
from cttH.common.errors import InputError
from cttH.designs.design_schema import FactoryKeys, TableKeys
from cttH.simulators.factory.factory import Factory
from cttH.studies.factories import can_meet_demand

_OF_THE_STUDY = ("time_unit", "throughput")
_USUAL_UTILIZATION = (0.5, 0.85)
_LESS_DEMAND = 0.7  # The range reaches down to at least this share of today's demand.
_WIDE_RANGE = 5
_ROUGH_PRECISION = 0.1
_LARGER_SHARE = 0.05
_MOST_LARGER = 5


def factory_of_tables(keys: FactoryKeys, folder: Path, time_unit: str) -> Factory:
    options = {name: getattr(keys, name) for name in TableKeys.model_fields}
    options = {name: value for name, value in options.items() if value is not None}
    for name in options.keys() & {"demand", "work_centres"}:
        options[name] = folder / Path(options[name]).expanduser()
    routing = folder / Path(keys.tables or "").expanduser()
    return Factory.from_tables(routing, time_unit=time_unit or "hours", **options)


def with_options(values: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """A design's values, with options for its tables in place of its own."""
    factory = {name: value for name, value in options.items() if name not in _OF_THE_STUDY}
    study = {name: value for name, value in options.items() if name in _OF_THE_STUDY}
    if "throughput" in study:
        values = {name: value for name, value in values.items() if name != "utilization"}
    return values | study | {"factory": values["factory"] | factory}


def as_toml(values: Mapping[str, Any]) -> str:
    """The design that stands for tables alone. The report shows it, as one to start from."""

    def lines(keys: Mapping[str, Any]) -> list[str]:
        return [f"{key} = {json.dumps(each, ensure_ascii=False)}" for key, each in keys.items()]

    study = {key: each for key, each in values.items() if key != "factory"}
    return "\n".join([*lines(study), "[factory]", *lines(values["factory"]), ""])


def usual_range(factory: Factory) -> list[float]:
    """From below today's demand to near capacity, which also shows how much more could be done."""
    capacity, demand = factory.capacity, factory.demand
    if capacity is None:
        raise InputError("No operation of these tables takes a machine's time, so nothing queues.")
    low, high = (share * capacity for share in _USUAL_UTILIZATION)
    if demand and can_meet_demand(factory):
        low, high = min(low, _LESS_DEMAND * demand), max(high, demand + (capacity - demand) / 4)
    return [float(f"{low:.3g}"), float(f"{high:.4g}")]


def usual_precision(rates: list[float], otherwise: float) -> float:
    """From a nearly idle shop to a busy one, lead times bend more than curves follow to 5%."""
    return _ROUGH_PRECISION if rates[1] > _WIDE_RANGE * rates[0] else otherwise


def larger_products(factory: Factory) -> list[str] | None:
    """Those of many that are held to the precision, since each rare one would take long to meet it.

    All jobs together are many times as numerous, and so at least about as precise.
    """
    if len(factory.mix) <= MANY_PRODUCTS:
        return None
    largest, *others = sorted(factory.mix, key=lambda name: -factory.mix[name])[:_MOST_LARGER]
    return [largest, *(name for name in others if factory.mix[name] >= _LARGER_SHARE)]
