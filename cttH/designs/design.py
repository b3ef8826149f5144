"""Design files: what to simulate, and what to ask of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cttH.answers.findings import Findings
from cttH.common import checks
from cttH.common.errors import InputError
from cttH.designs import tables
from cttH.designs.design_schema import DesignKeys, StudyKeys, TableKeys, TransportDesignKeys
from cttH.designs.sections import SECTIONS, model_file, simulator_of
from cttH.designs.uncertain import filled_in, find_intervals
from cttH.designs.what_ifs import WhatIfs, what_ifs
from cttH.files.toml import blaming, read_toml, validated
from cttH.intervals.arithmetic import Interval
from cttH.intervals.screening import ends_of
from cttH.intervals.transport import Transport
from cttH.mixes.model import SurfaceFindings
from cttH.results.factories import lots_for_the_same_demand
from cttH.simulators.factory import factory_file
from cttH.simulators.factory.factory import Factory
from cttH.simulators.mixed import at_mix
from cttH.studies.factories import pieces_of

VERSION = 1
NOT_FOR_SURFACES = ("throughput", "method", "exponent")
Found = TypeVar("Found", Findings, SurfaceFindings)


@dataclass(frozen=True)
class Design:
    title: str
    text: str
    simulate: Any  # with every uncertain input at its middle
    settings: dict[str, Any]  # arguments of `estimate`, or with a mix of `estimate_surface`
    inputs: dict[str, Interval]
    build: Callable[..., Any]  # the simulator for given values of those
    monotone: bool
    range_of: Callable[[Any], list[float]]  # to study for a changed simulator, in this one's lots
    what_ifs: WhatIfs | None = None

    def signed(self, findings: Found, suffix: str = "") -> Found:
        origin = replace(findings.origin, title=self.title + suffix, design=self.text)
        return replace(findings, origin=origin)

    def lots_of(self, changed: Any) -> float:
        """The lots that a changed simulator starts for each of this one's, at the same demand."""
        return _lots(self.simulate, changed)

    def at_one_mix(self) -> "Design":
        """A surface's design at its central mix. Any other is as it is."""
        if "mix" not in self.settings:
            return self
        from cttH.studies.surfaces import space_of

        space, central, _ = space_of(self.simulate, self.settings)
        simulate = at_mix(self.simulate, space.region.named(space.region.centre))
        known = {name: getattr(self.simulate, name, None) for name in ("period", "time_unit")}
        settings = self.settings | central | {name: each for name, each in known.items() if each}
        return replace(self, simulate=simulate, settings=settings)


@dataclass(frozen=True)
class TransportDesign:
    title: str
    transport: Transport
    settings: dict[str, Any]  # arguments of its `simulate`


def read_design(
    path: Path, data: Path | None = None, table_options: Mapping[str, Any] | None = None
) -> Design | TransportDesign:
    """`data` is an SMT2020 folder. It and the options for tables replace the design's own."""
    values, text = read_toml(path, VERSION)
    values = tables.with_options(values, table_options) if table_options else values
    with blaming(path):
        if [name for name in (*SECTIONS, "transport") if name in values] == ["transport"]:
            return _transport_design(validated(TransportDesignKeys, values), path)
        return _design(values, text, path.stem, path.parent, data)


def design_of_tables(
    routing: Path, title: str, data: Path | None, table_options: Mapping[str, Any]
) -> Design:
    """The design that names these tables and nothing else.

    It has a seed, because a planner expects the same tables to give the same answer.
    """
    values = tables.with_options({"seed": 0, "factory": {"tables": str(routing)}}, table_options)
    return _design(values, tables.as_toml(values), title, Path(), data)


def names_tables(path: Path) -> bool:
    factory = read_toml(path, VERSION)[0].get("factory")
    return isinstance(factory, dict) and "tables" in factory


def _design(
    values: dict[str, Any], text: str, name: str, folder: Path, data: Path | None
) -> Design:
    given = [name for name in (*SECTIONS, "transport") if name in values]
    inputs = find_intervals({name: values[name] for name in given})
    middles = {name: ends_of(each)[1] for name, each in inputs.items()}
    keys = validated(
        DesignKeys, values | filled_in({name: values[name] for name in given}, middles)
    )
    if len(given) != 1:
        sections = ", ".join(f"[{name}]" for name in (*SECTIONS, "transport"))
        raise InputError(f"A design needs one, and only one, of the sections {sections}.")
    factory_for, factory_inputs = _factory_source(keys, folder, data)
    inputs |= factory_inputs

    def build(**chosen: float) -> Any:
        filled = validated(DesignKeys, filled_in(values, chosen))
        return simulator_of(filled, folder, factory_for(chosen))

    simulate = build(**{name: ends_of(each)[1] for name, each in inputs.items()})
    settings = {name: getattr(keys, name) for name in StudyKeys.model_fields}
    kinds = {"a mix": keys.mix, "[what_if]": keys.what_if, "intervals": inputs or None}
    if len(used := [name for name, each in kinds.items() if each is not None]) > 1:
        raise InputError(f"A design cannot have both {used[0]} and {used[1]}. Make two of it.")
    if keys.mix is not None:
        settings = _for_a_surface(keys, settings, folder)
    elif keys.loads is not None or isinstance(keys.capacity, str):
        raise InputError("loads, or a function for capacity, needs a [mix] to go with it.")
    else:
        settings["throughput"] = _throughput_range(keys, simulate)
        if not keys.model_fields_set & {"throughput", "utilization", "precision"}:
            settings["precision"] = tables.usual_precision(settings["throughput"], keys.precision)
        if _has_tables(keys) and keys.products is None:
            asked = keys.what_if and keys.what_if.product
            settings["products"] = [asked] if asked else tables.larger_products(simulate)
    scenarios = what_ifs(keys.what_if, keys, simulate, folder) if keys.what_if else None
    title, range_of = keys.title or name, partial(_changed_range, keys, simulate)
    return Design(
        title, text, simulate, settings, inputs, build, keys.monotone, range_of, scenarios
    )


def _for_a_surface(keys: DesignKeys, settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    if keys.queue is not None:
        raise InputError(
            "A [queue] has no products. A mix needs a [factory], [model] or [command]."
        )
    for name in keys.model_fields_set & set(NOT_FOR_SURFACES):
        hint = " Each mix has a capacity of its own, so give utilization." * (name == "throughput")
        raise InputError(f"A design with a mix takes no {name}.{hint}")
    if keys.utilization is None:
        raise InputError("A design with a mix needs utilization = [low, high].")
    capacity, loads = keys.capacity, keys.loads
    return {name: each for name, each in settings.items() if name not in NOT_FOR_SURFACES} | {
        "mix": keys.mix,
        "utilization": keys.utilization,
        "loads": folder / loads if isinstance(loads, str) else loads,
        "capacity": model_file("capacity", capacity, folder, {}).function()
        if isinstance(capacity, str)
        else capacity,
    }


def _factory_source(
    design: DesignKeys, folder: Path, data: Path | None
) -> tuple[Callable[[Mapping[str, float]], Factory | None], dict[str, Interval]]:
    """A factory file may hold intervals of its own."""
    keys = design.factory
    if data is not None and (keys is None or keys.file is not None or keys.tables is not None):
        raise InputError("--data is for a design whose [factory] is an SMT2020 data set.")
    if keys is None:
        return lambda _: None, {}
    if keys.tables is not None:
        if keys.file is not None or keys.smt2020 is not None:
            raise InputError("[factory] takes only one of file, tables and smt2020.")
        shop = tables.factory_of_tables(keys, folder, design.time_unit)
        return lambda _: shop, {}
    for name in sorted(keys.model_fields_set & TableKeys.model_fields.keys()):
        raise InputError(f"factory.{name} says how to read tables, and [factory] names none.")
    if keys.file is not None and keys.smt2020 is None:
        path = folder / keys.file
        values, text = read_toml(path, factory_file.VERSION)
        return (
            lambda chosen: Factory(factory_file.plant_from(filled_in(values, chosen), text, path)),
            find_intervals(values),
        )
    if keys.file is not None or (data is None and keys.smt2020 is None):
        raise InputError(
            "[factory] needs either file, tables, or an SMT2020 data set in smt2020 or --data."
        )
    factory = Factory.from_smt2020(data or folder / Path(keys.smt2020 or "").expanduser())
    return lambda _: factory, {}


def _has_tables(keys: DesignKeys) -> bool:
    return keys.factory is not None and keys.factory.tables is not None


def _lots(baseline: Any, changed: Any) -> float:
    return lots_for_the_same_demand(pieces_of(baseline), pieces_of(changed))


def _throughput_range(keys: DesignKeys, simulate: Any) -> list[float]:
    if keys.utilization is None and keys.throughput is None and _has_tables(keys):
        return tables.usual_range(simulate)
    if keys.utilization is None and keys.throughput is not None:
        return keys.throughput
    if keys.utilization is None or keys.throughput is not None:
        raise InputError("Give either throughput = [low, high] or utilization = [low, high].")
    capacity = keys.capacity or getattr(simulate, "capacity", None)
    if capacity is None:
        raise InputError("utilization is a share of capacity, so give the capacity too.")
    shares = checks.fractions("utilization", keys.utilization)
    return [float(f"{share * capacity:.4g}") for share in shares]


def _changed_range(keys: DesignKeys, baseline: Any, changed: Any) -> list[float]:
    """A utilization follows the capacity of a simulator that knows its own, and of no other."""
    own, usual = (getattr(each, "capacity", None) for each in (changed, baseline))
    if not (own and usual) or keys.throughput is not None:
        return _throughput_range(keys, baseline)
    capacity = keys.capacity * own / usual if keys.capacity else own
    rates = _throughput_range(keys.model_copy(update={"capacity": capacity}), changed)
    return [float(f"{rate / _lots(baseline, changed):.4g}") for rate in rates]


def _transport_design(keys: TransportDesignKeys, path: Path) -> TransportDesign:
    settings: dict[str, Any] = keys.transport.model_dump() | {"seed": keys.seed}
    tables = {name: path.parent / settings.pop(name) for name in ("bays", "moves", "empty_travel")}
    factor = settings.pop("gap_factor")
    transport = Transport.from_tables(
        **tables,
        vehicles=settings.pop("vehicles"),
        dispatch=settings.pop("dispatch"),
        gap_factor=find_intervals({"gap_factor": factor}).get("gap_factor", factor),
    )
    return TransportDesign(keys.title or path.stem, transport, settings)
