"""Factory files: cttH's own TOML format for tools, routes and products."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cttH.common.calendars import Calendar, as_calendar
from cttH.common.errors import InputError, suggestion
from cttH.common.units import seconds_in
from cttH.files.toml import blaming, read_toml, validated
from cttH.simulators.distributions import Distribution, as_distribution, deterministic
from cttH.simulators.factory.changes import with_lot_size
from cttH.simulators.factory.factory_schema import (
    LEFT_OUT,
    FactoryKeys,
    MaintenanceKeys,
    StepKeys,
    ToolKeys,
)
from cttH.simulators.factory.model import (
    Alternative,
    Calendars,
    Changeover,
    Outage,
    Plant,
    Product,
    Step,
    ToolGroup,
)
from cttH.simulators.rules import checked_factory_rule

VERSION = 1
_NAMED_BY_THE_USER = ("tools", "operators", "routes", "products")


def read_factory(path: Path) -> Plant:
    return plant_from(*read_toml(path, VERSION), path)


def plant_from(values: dict[str, Any], text: str, path: Path) -> Plant:
    with blaming(path):
        _refuse_what_is_left_out(values)
        return _Reader(validated(FactoryKeys, values), text, path).plant()


class _Reader:
    def __init__(self, keys: FactoryKeys, text: str, path: Path) -> None:
        self._keys, self._path = keys, path
        self._scale = seconds_in(keys.data_unit or keys.time_unit) / seconds_in(keys.time_unit)
        self._rows = _step_rows(text, sum(map(len, keys.routes.values())))

    def plant(self) -> Plant:
        keys = self._keys
        products = [
            Product(
                name,
                each.route or name,
                each.share,
                priority=each.priority,
                poisson=(each if "release" in each.model_fields_set else keys).release == "poisson",
                due=each.due and each.due * self._scale,
                phase=number / len(keys.products),
                where=f"{self._path}, [products.{name}]",
            )
            for number, (name, each) in enumerate(keys.products.items())
        ]
        products = [with_lot_size(each, keys.products[each.name].pieces) for each in products]
        return Plant(
            {name: self._group(name, each) for name, each in keys.tools.items()},
            {name: self._route(name, steps) for name, steps in keys.routes.items()},
            tuple(products),
            {name: each.count for name, each in keys.operators.items()},
            {} if keys.transport is None else {("", ""): self._time(keys.transport)},
            keys.time_unit,
            calendars=Calendars(
                self._calendars("tools", keys.tools, "calendar"),
                self._calendars("operators", keys.operators, "calendar"),
                self._calendars("products", keys.products, "release_calendar"),
            ),
            wip_cap=keys.wip_cap,
        )

    def _calendars(self, section: str, parts: Mapping[str, Any], key: str) -> dict[str, Calendar]:
        """Each part's own, or else the factory's under the same key."""
        with blaming(f"{self._path}, {key}"):
            shared = as_calendar(getattr(self._keys, key))
        found = {}
        for name, part in parts.items():
            with blaming(f"{self._path}, [{section}.{name}]"):
                if calendar := as_calendar(getattr(part, key)) or shared:
                    found[name] = calendar
        return found

    def _time(self, value: Any) -> Distribution:
        return as_distribution(value).scaled(self._scale)

    def _group(self, name: str, keys: ToolKeys) -> ToolGroup:
        where = f"{self._path}, [tools.{name}]"
        with blaming(where):
            breakdowns = [
                Outage("breakdown", self._time(each.uptime), self._time(each.repair), where=where)
                for each in keys.breakdowns
            ]
            return ToolGroup(
                name,
                keys.count,
                checked_factory_rule(keys.dispatch or self._keys.dispatch),
                keys.area,
                load=keys.load * self._scale,
                unload=keys.unload * self._scale,
                cascading=keys.cascading,
                operators=keys.operators,
                attended=keys.attended,
                outages=(
                    *breakdowns,
                    *(self._maintenance(each, where) for each in keys.maintenance),
                ),
                changeovers=tuple(
                    Changeover(each.before, each.to, each.time * self._scale)
                    for each in keys.setups
                ),
                min_runs=tuple(sorted((each.to, each.min_run) for each in keys.setups)),
                where=where,
            )

    def _maintenance(self, keys: MaintenanceKeys, where: str) -> Outage:
        if (keys.every is None) == (keys.every_pieces is None):
            raise InputError("Maintenance needs either every or every_pieces.")
        kind, scale = ("pieces", 1.0) if keys.every_pieces else ("calendar", self._scale)
        gap = deterministic((keys.every_pieces or keys.every or 0) * scale)
        first = None if keys.first is None else deterministic(keys.first * scale)
        return Outage(kind, gap, self._time(keys.duration), first, keys.together, where)

    def _route(self, name: str, steps: list[StepKeys]) -> tuple[Step, ...]:
        places: dict[str, int] = {}
        route = []
        for place, keys in enumerate(steps):
            where = f"{self._path}, {next(self._rows, '')}step {place + 1} of route {name}"
            with blaming(where):
                if keys.name is not None and places.setdefault(keys.name, place) != place:
                    raise InputError(f"An earlier step is also named {keys.name!r}.")
                route.append(self._step(keys, place, places, where))
        return tuple(route)

    def _step(self, keys: StepKeys, place: int, earlier: dict[str, int], where: str) -> Step:
        def place_of(name: str) -> int:
            if name not in earlier:
                hint = suggestion(name, earlier) if earlier else ""
                raise InputError(f"No earlier step is named {name!r}. {hint}".strip())
            return earlier[name]

        given = keys.model_fields_set - {"name", "sample", "rework", "scrap", "per"}
        if given != {"delay"} and ("delay" in given or not {"tool", "time"} <= given):
            raise InputError("A step has a tool and a time, or else a delay.")
        time = self._time(keys.time if keys.delay is None else keys.delay)
        lot_setup = None if keys.lot_setup is None else self._time(keys.lot_setup)
        tool, *others = keys.tool if isinstance(keys.tool, list) else [keys.tool]
        alternatives = [Alternative(str(name), time, lot_setup) for name in others] + [
            Alternative(
                each.tool,
                time if each.time is None else self._time(each.time),
                lot_setup if each.lot_setup is None else self._time(each.lot_setup),
            )
            for each in keys.alternatives
        ]
        return Step(
            tool,
            time,
            per_piece=keys.per != "lot",
            interval=keys.interval and keys.interval * self._scale,
            batch=None if keys.batch is None else (keys.batch[0], keys.batch[1]),
            setup=keys.setup,
            sample=keys.sample,
            rework=keys.rework.share if keys.rework else 0.0,
            rework_to=place_of(keys.rework.to) if keys.rework and keys.rework.to else place,
            same_tool_as=None if keys.same_tool_as is None else place_of(keys.same_tool_as),
            where=where,
            alternatives=tuple(alternatives),
            lot_setup=lot_setup,
            each_piece=keys.per == "each piece",
            batch_group=keys.batch_group,
            scrap=keys.scrap,
        )


def _refuse_what_is_left_out(values: Any, user_named: bool = False) -> None:
    """The keys of some tables are the user's own names, and ask for nothing."""
    for each in values if isinstance(values, list) else []:
        _refuse_what_is_left_out(each)
    for key, each in values.items() if isinstance(values, dict) else []:
        for what, pattern in LEFT_OUT.items():
            if not user_named and re.fullmatch(pattern, key.lower()):
                raise InputError(
                    f"The key {key!r} asks for {what}, which a factory file cannot have. Write "
                    "the model as a Python function, for example with SimPy, and name it under "
                    "[model] in the design."
                )
        _refuse_what_is_left_out(each, not user_named and key in _NAMED_BY_THE_USER)


def _step_rows(text: str, steps: int) -> Iterator[str]:
    """tomllib keeps no positions, but each step has exactly one of these two keys."""
    rows = [
        f"row {number}, "
        for number, line in enumerate(text.split("\n"), start=1)
        for _ in re.findall(r"(?:^|[{,])\s*(?:tool|delay)\s*=", line.partition("#")[0])
    ]
    return iter(rows if len(rows) == steps else [])
