"""Design files: what to simulate, and what to ask of it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cttH import checks
from cttH.errors import InputError
from cttH.files.design_schema import DesignKeys, ModelKeys, QueueKeys, StationKeys, StudyKeys
from cttH.files.toml import blaming, read_toml, validated
from cttH.simulators.model_file import ModelFile
from cttH.simulators.queue import Delay, Queue, Station

VERSION = 1


@dataclass(frozen=True)
class Design:
    title: str
    text: str
    simulate: Any
    settings: dict[str, Any]  # arguments of `estimate`


def read_design(path: Path) -> Design:
    values, text = read_toml(path, VERSION)
    with blaming(path):
        keys = validated(DesignKeys, values)
        simulate = _simulator(keys, path.parent)
        settings = {name: getattr(keys, name) for name in StudyKeys.model_fields}
        settings["throughput"] = _throughput_range(keys, simulate)
    return Design(keys.title or path.stem, text, simulate, settings)


def _simulator(keys: DesignKeys, folder: Path) -> Any:
    given = [name for name in _BUILDERS if getattr(keys, name) is not None]
    if len(given) != 1:
        sections = ", ".join(f"[{name}]" for name in _BUILDERS)
        raise InputError(f"A design needs one, and only one, of the sections {sections}.")
    return _BUILDERS[given[0]](getattr(keys, given[0]), folder)


def _throughput_range(keys: DesignKeys, simulate: Any) -> list[float]:
    if keys.utilization is None and keys.throughput is not None:
        return keys.throughput
    if keys.utilization is None or keys.throughput is not None:
        raise InputError("Give either throughput = [low, high] or utilization = [low, high].")
    capacity = keys.capacity or getattr(simulate, "capacity", None)
    if capacity is None:
        raise InputError("utilization is a share of capacity, so give the capacity too.")
    shares = checks.fractions("utilization", keys.utilization)
    return [float(f"{share * capacity:.5g}") for share in shares]


def _queue(keys: QueueKeys, folder: Path) -> Queue:
    if (keys.name is None) != bool(keys.stations):
        raise InputError('[queue] needs either a name, such as "M/M/1", or [[queue.stations]].')
    if keys.name is not None:
        if keys.arrivals is not None:
            raise InputError("A queue's name sets its arrivals. Leave out one of the two.")
        return Queue.named(keys.name, keys.in_tandem, keys.dispatch)
    stations = []
    for number, station in enumerate(keys.stations, start=1):
        with blaming(f"queue.stations[{number}]"):
            stations.append(_station(station, keys.dispatch))
    repeats = checks.count("in_tandem", keys.in_tandem, 1, 1000)
    return Queue(*stations * repeats, arrivals=keys.arrivals or "exponential")


def _station(keys: StationKeys, dispatch: str) -> Station | Delay:
    if keys.model_fields_set == {"delay"}:
        return Delay(keys.delay)
    if keys.service is None or keys.delay is not None:
        raise InputError("A station has a service time, or else a delay and nothing more.")
    return Station(keys.service, keys.servers, keys.dispatch or dispatch)


def _model(keys: ModelKeys, folder: Path) -> ModelFile:
    file, _, function = keys.function.rpartition(":")
    if not file or not function.isidentifier():
        raise InputError(f'model.function must be like "model.py:simulate", not {keys.function!r}.')
    return ModelFile(folder / file, function, keys.parameters)


_BUILDERS: dict[str, Callable[[Any, Path], Any]] = {"queue": _queue, "model": _model}
