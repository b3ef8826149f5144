"""Design files: what to simulate, and what to ask of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cttH.common import checks
from cttH.common.errors import InputError
from cttH.designs.design_schema import DesignKeys, FactoryKeys, StudyKeys, TransportDesignKeys
from cttH.designs.sections import SECTIONS, simulator_of
from cttH.designs.uncertain import filled_in, find_intervals
from cttH.files.toml import blaming, read_toml, validated
from cttH.intervals.arithmetic import Interval
from cttH.intervals.screening import ends_of
from cttH.intervals.transport import Transport
from cttH.simulators.factory import factory_file
from cttH.simulators.factory.factory import Factory

VERSION = 1


@dataclass(frozen=True)
class Design:
    title: str
    text: str
    simulate: Any  # with every uncertain input at its middle
    settings: dict[str, Any]  # arguments of `estimate`
    inputs: dict[str, Interval]
    build: Callable[..., Any]  # the simulator for given values of those
    monotone: bool


@dataclass(frozen=True)
class TransportDesign:
    title: str
    transport: Transport
    settings: dict[str, Any]  # arguments of its `simulate`


def read_design(path: Path, data: Path | None = None) -> Design | TransportDesign:
    """`data` is an SMT2020 folder, in place of the design's own."""
    values, text = read_toml(path, VERSION)
    with blaming(path):
        given = [name for name in (*SECTIONS, "transport") if name in values]
        if given == ["transport"]:
            return _transport_design(validated(TransportDesignKeys, values), path)
        inputs = find_intervals({name: values[name] for name in given})
        middles = {name: ends_of(each)[1] for name, each in inputs.items()}
        keys = validated(
            DesignKeys, values | filled_in({name: values[name] for name in given}, middles)
        )
        if len(given) != 1:
            sections = ", ".join(f"[{name}]" for name in (*SECTIONS, "transport"))
            raise InputError(f"A design needs one, and only one, of the sections {sections}.")
        factory_for, factory_inputs = _factory_source(keys.factory, path.parent, data)
        inputs |= factory_inputs

        def build(**chosen: float) -> Any:
            filled = validated(DesignKeys, filled_in(values, chosen))
            return simulator_of(filled, path.parent, factory_for(chosen))

        simulate = build(**{name: ends_of(each)[1] for name, each in inputs.items()})
        settings = {name: getattr(keys, name) for name in StudyKeys.model_fields}
        settings["throughput"] = _throughput_range(keys, simulate)
    return Design(keys.title or path.stem, text, simulate, settings, inputs, build, keys.monotone)


def _factory_source(
    keys: FactoryKeys | None, folder: Path, data: Path | None
) -> tuple[Callable[[Mapping[str, float]], Factory | None], dict[str, Interval]]:
    """A factory file may hold intervals of its own."""
    if data is not None and (keys is None or keys.file is not None):
        raise InputError("--data is for a design whose [factory] is an SMT2020 data set.")
    if keys is None:
        return lambda _: None, {}
    if keys.file is not None and keys.smt2020 is None:
        path = folder / keys.file
        values, text = read_toml(path, factory_file.VERSION)
        return (
            lambda chosen: Factory(factory_file.plant_from(filled_in(values, chosen), text, path)),
            find_intervals(values),
        )
    if keys.file is not None or (data is None and keys.smt2020 is None):
        raise InputError(
            "[factory] needs either file, or an SMT2020 data set in smt2020 or --data."
        )
    factory = Factory.from_smt2020(data or folder / Path(keys.smt2020 or "").expanduser())
    return lambda _: factory, {}


def _throughput_range(keys: DesignKeys, simulate: Any) -> list[float]:
    if keys.utilization is None and keys.throughput is not None:
        return keys.throughput
    if keys.utilization is None or keys.throughput is not None:
        raise InputError("Give either throughput = [low, high] or utilization = [low, high].")
    capacity = keys.capacity or getattr(simulate, "capacity", None)
    if capacity is None:
        raise InputError("utilization is a share of capacity, so give the capacity too.")
    shares = checks.fractions("utilization", keys.utilization)
    return [float(f"{share * capacity:.4g}") for share in shares]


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
