"""The simulator that a design's section describes."""

from pathlib import Path
from typing import Any

from cttH.common import checks
from cttH.common.calendars import as_calendar
from cttH.common.errors import InputError
from cttH.designs.design_schema import DesignKeys, FactoryKeys, QueueKeys, StationKeys
from cttH.files.toml import blaming
from cttH.simulators.command import Command
from cttH.simulators.factory.factory import Factory
from cttH.simulators.model_file import ModelFile
from cttH.simulators.queue import Queue
from cttH.simulators.stations import Delay, Station

SECTIONS = ("queue", "model", "command", "factory")


def simulator_of(keys: DesignKeys, folder: Path, factory: Factory | None) -> Any:
    if keys.queue is not None:
        return _queue(keys.queue, keys.time_unit)
    if keys.model is not None:
        model = model_file("model.function", keys.model.function, folder, keys.model.parameters)
        if keys.mix is None:
            model.check_arguments()
        return model
    if keys.command is not None:
        return Command(**keys.command.model_dump(), folder=folder, time_unit=keys.time_unit)
    assert keys.factory is not None and factory is not None
    return _changed(factory, keys.factory, keys.time_unit)


def _queue(keys: QueueKeys, time_unit: str) -> Queue:
    hours: dict[str, Any] = {"time_unit": time_unit}
    for name in ("calendar", "release_calendar"):
        with blaming(f"queue.{name}"):
            hours[name] = as_calendar(getattr(keys, name))
    if (keys.name is None) != bool(keys.stations):
        raise InputError('[queue] needs either a name, such as "M/M/1", or [[queue.stations]].')
    if keys.name is not None:
        if keys.arrivals is not None:
            raise InputError("A queue's name sets its arrivals. Leave out one of the two.")
        return Queue.named(keys.name, keys.in_tandem, keys.dispatch, **hours)
    stations = []
    for number, station in enumerate(keys.stations, start=1):
        with blaming(f"queue.stations[{number}]"):
            stations.append(_station(station, keys.dispatch))
    repeats = checks.count("in_tandem", keys.in_tandem, 1, 1000)
    return Queue(*stations * repeats, arrivals=keys.arrivals or "exponential", **hours)


def _station(keys: StationKeys, dispatch: str) -> Station | Delay:
    if keys.model_fields_set == {"delay"}:
        return Delay(keys.delay)
    if keys.service is None or keys.delay is not None:
        raise InputError("A station has a service time, or else a delay and nothing more.")
    return Station(keys.service, keys.servers, keys.dispatch or dispatch, calendar=keys.calendar)


def model_file(key: str, text: str, folder: Path, parameters: dict[str, Any]) -> ModelFile:
    file, _, function = text.rpartition(":")
    if not file or not function.isidentifier():
        raise InputError(f'{key} must be like "model.py:simulate", not {text!r}.')
    return ModelFile(folder / file, function, parameters)


def _changed(factory: Factory, keys: FactoryKeys, time_unit: str) -> Factory:
    if keys.tables is None and time_unit not in ("", factory.time_unit):
        raise InputError(f"The factory's times are in {factory.time_unit}. Leave time_unit out.")
    return factory.changed(
        keys.tools,
        keys.dispatch,
        keys.mix,
        keys.time_factors,
        wip_cap=keys.wip_cap,
        lot_sizes=keys.lot_sizes,
    )
