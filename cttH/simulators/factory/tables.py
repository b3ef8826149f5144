"""From a factory's description to the engine's tables."""

import hashlib
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cttH.simulators.distributions import FAMILIES, Distribution
from cttH.simulators.factory import layout
from cttH.simulators.factory.layout import NONE, Fab
from cttH.simulators.factory.loads import overlaps, raw_process_time, step_times
from cttH.simulators.factory.model import Outage, Plant, Product, Step, ToolGroup
from cttH.simulators.rules import DUE_FACTOR, RULES

_FINISHED = 1 << 12  # lots handed back at a time


def build_tables(plant: Plant) -> Fab:
    """With no lots or events yet. Intervals between releases are for a throughput of 1."""
    return _Builder(plant).fab()


def table(kind: np.dtype, rows: Sequence[dict[str, Any]]) -> Any:
    """Fields that a row leaves out are zero."""
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)


def _key(*parts: object) -> int:
    """By name, so that adding a tool or a product leaves the others' random numbers alone."""
    return int.from_bytes(hashlib.blake2b(ascii(parts).encode(), digest_size=8).digest(), "big")


def _number(numbers: dict[Any, int], key: Hashable) -> int:
    return numbers.setdefault(key, len(numbers))


class _Builder:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._group_numbers = {name: number for number, name in enumerate(plant.groups)}
        self._times: dict[Distribution, int] = {}
        self._locations: dict[str, int] = {}
        self._lane_numbers: dict[Hashable, int] = {}
        self._lanes: list[dict[str, Any]] = []
        self._setup_rows: dict[Hashable, int] = {}
        self._setup_times: list[float] = []
        self._outages: list[dict[str, Any]] = []
        self._setups: dict[str | None, dict[str | None, int]] = {}
        for route in plant.routes.values():
            for step in route:
                _number(self._setups.setdefault(step.group, {None: 0}), step.setup)

    def fab(self) -> Fab:
        plant, products = self._plant, []
        steps: list[dict[str, Any]] = []
        for product, share in plant.mix:
            products.append(self._product(product, share, len(steps)))
            steps += self._route(product, len(steps))
        groups = plant.groups.values()
        tools = [self._tool(group, number) for group in groups for number in range(group.count)]
        transport = self._transport()
        ends = np.cumsum([0, *plant.operators.values()])
        largest_batch = max(lane["most"] for lane in self._lanes) if self._lanes else 1
        room = largest_batch + max(each["lots_at_once"] for each in products)
        return Fab(
            state=table(layout.STATE, [{"free_lot": NONE, "room": room}]),
            times=table(
                layout.TIME,
                [
                    vars(each) | {"family": FAMILIES.index(each.family), "average": each.mean}
                    for each in self._times
                ],
            ),
            steps=table(layout.STEP, steps),
            products=table(layout.PRODUCT, products),
            groups=table(layout.GROUP, [self._group(group) for group in groups]),
            lanes=table(layout.LANE, self._lanes),
            tools=table(layout.TOOL, tools),
            outages=table(layout.OUTAGE, self._outages),
            crews=table(layout.CREW, [{"first": a, "end": b} for a, b in pairwise(ends)]),
            operators=np.zeros(ends[-1]),
            setup_times=np.array(self._setup_times, dtype=float),
            transport=transport,
            lots=np.zeros(0, layout.LOT),
            dedications=np.zeros((0, max(step["needs"] for step in steps) + 1), np.int32),
            events=np.zeros(2 * len(tools) + len(products), layout.EVENT),
            slots=np.zeros(0, np.int32),
            finished=np.zeros(_FINISHED + room, layout.FINISHED),
        )

    def _product(self, product: Product, share: float, first_step: int) -> dict[str, Any]:
        allowance = DUE_FACTOR * raw_process_time(self._plant, product)
        return vars(product) | {
            "key": _key("product", product.name),
            "interval": product.lots_at_once / share,
            "first_step": first_step,
            "due": product.due or 0.0,
            "allowance": allowance if product.due is None else 0.0,
        }

    def _route(self, product: Product, first: int) -> list[dict[str, Any]]:
        route = self._plant.routes[product.route]
        sources = sorted({step.same_tool_as for step in route if step.same_tool_as is not None})
        slots: dict[int | None, int] = {source: slot for slot, source in enumerate(sources)}
        expected = np.multiply(step_times(self._plant, product), [step.sample for step in route])
        remaining = np.cumsum(expected[::-1])[::-1]
        rows = []
        for place, step in enumerate(route):
            factor, extra, hold = step.timing(product.pieces)
            row = {
                "factor": factor,
                "extra": extra,
                "hold": -1.0 if hold is None else hold,
                "sample": step.sample,
                "rework": step.rework,
                "rework_to": first + step.rework_to,
                "remaining": remaining[place],
                "time": _number(self._times, step.time),
                "group": NONE,
                "location": _number(self._locations, step.location),
                "keeps": slots.get(place, NONE),
                "needs": slots.get(step.same_tool_as, NONE),
                "last": place == len(route) - 1,
            }
            if step.group is not None:
                row |= self._on_tool(self._plant.groups[step.group], step, product, place)
            rows.append(row)
        return rows

    def _on_tool(
        self, group: ToolGroup, step: Step, product: Product, place: int
    ) -> dict[str, Any]:
        """Lots share a lane if they may share a batch, or if waiting never changes their order."""
        setup = self._setups[group.name][step.setup]
        if step.batch:
            fewest, most = step.batch
            lane = self._lane((product.route, place), setup, fewest, most)
        elif group.dispatch in ("critical-ratio", "spt", "edd"):
            lane = self._lane((product.route, place, product.pieces), setup)
        else:
            lane = self._lane(("any step", group.name, str(setup)), setup)
        return {
            "group": self._group_numbers[group.name],
            "location": _number(self._locations, group.location),
            "lane": lane,
            "setup": setup,
            "setup_row": self._setup_row(group, step) if setup else 0,
            "min_run": dict(group.min_runs).get(step.setup or "", 0),
            "overlaps": overlaps(group, step),
        }

    def _lane(self, key: Hashable, setup: int, fewest: int = 0, most: int = 0) -> int:
        if key not in self._lane_numbers:
            empty = {"head": NONE, "tail": NONE}
            self._lanes.append(empty | {"setup": setup, "fewest": fewest, "most": most})
        return _number(self._lane_numbers, key)

    def _setup_row(self, group: ToolGroup, step: Step) -> int:
        key = group.name, step.setup, step.setup_time
        if key not in self._setup_rows:
            self._setup_rows[key] = len(self._setup_times)
            times = {
                each.before: each.time for each in group.changeovers if each.after == step.setup
            }
            if step.setup_time is not None:
                times = {None: step.setup_time}
            self._setup_times += [
                0.0 if before == step.setup else times.get(before, times.get(None, 0.0))
                for before in self._setups[group.name]
            ]
        return self._setup_rows[key]

    def _group(self, group: ToolGroup) -> dict[str, Any]:
        crews: list[str | None] = list(self._plant.operators)
        return vars(group) | {
            "rule": RULES.index(group.dispatch),
            "crew": NONE if group.operators is None else crews.index(group.operators),
            **dict.fromkeys(("first_idle", "last_idle", "first_lane"), NONE),
        }

    def _tool(self, group: ToolGroup, number: int) -> dict[str, Any]:
        first = len(self._outages)
        for place, outage in enumerate(group.outages):
            row = self._outage(outage, (number + 1) / group.count)
            self._outages.append(row | {"key": _key("outage", group.name, number, place)})
        return {
            "group": self._group_numbers[group.name],
            "lane": self._lane(("dedicated", group.name, number, None), 0),
            "first_outage": first,
            "end_outage": len(self._outages),
        }

    def _outage(self, outage: Outage, turn: float) -> dict[str, Any]:
        """The first comes after a draw from `first`, times the factor held in `due`."""
        staggered = not outage.together and outage.kind != "breakdown"
        return {
            "kind": layout.OUTAGE_KINDS.index(outage.kind),
            "gap": _number(self._times, outage.gap),
            "duration": _number(self._times, outage.duration),
            "first": _number(self._times, outage.first or outage.gap),
            "due": turn if staggered else 1.0,
        }

    def _transport(self) -> Any:
        moves = np.full((len(self._locations),) * 2, NONE, np.int32)
        for ends, time in self._plant.transport.items():
            if all(end in self._locations for end in ends):
                moves[tuple(self._locations[end] for end in ends)] = _number(self._times, time)
        return moves
