"""From a factory's description to the engine's tables."""

import hashlib
from collections.abc import Hashable, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np

from cttH.simulators.distributions import FAMILIES, Distribution
from cttH.simulators.factory import layout
from cttH.simulators.factory.layout import NONE, Fab
from cttH.simulators.factory.loads import (
    Flow,
    changeover_times,
    overlaps,
    raw_process_time,
    step_times,
)
from cttH.simulators.factory.model import Outage, Plant, Product, Step, ToolGroup, visits
from cttH.simulators.rules import DUE_FACTOR, FCFS, FIFO, RULES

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


def _setup_numbers(plant: Plant) -> dict[str | None, dict[str | None, int]]:
    """Groups that share a queue must number their setups alike."""
    steps = [step for route in plant.routes.values() for step in route]
    jointly: dict[str | None, int] = {None: 0}
    found = {
        way.group: jointly
        for step in steps
        if step.alternatives and step.setup
        for way in step.ways
    }
    for step in steps:
        for way in step.ways:
            _number(found.setdefault(way.group, {None: 0}), step.setup)
    return found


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
        self._setups = _setup_numbers(plant)
        self._sizes: list[int] = []
        self._joint_lanes: dict[str, dict[int, None]] = {name: {} for name in plant.groups}
        self._other_ways: list[dict[str, Any]] = []
        self._first_other_way = sum(len(plant.routes[each.route]) for each, _ in plant.mix)

    def fab(self) -> Fab:
        plant, products = self._plant, []
        steps: list[dict[str, Any]] = []
        for product, share in plant.mix:
            products.append(self._product(product, share, len(steps)))
            steps += self._route(product, len(steps))
        groups = plant.groups.values()
        tools = [self._tool(group, number) for group in groups for number in range(group.count)]
        transport, steps = self._transport(), steps + self._other_ways
        joint_ends = np.cumsum([0, *map(len, self._joint_lanes.values())])
        group_rows = [
            self._group(group) | {"first_joint": first, "end_joint": end}
            for group, (first, end) in zip(groups, pairwise(joint_ends), strict=True)
        ]
        ends = np.cumsum([0, *plant.operators.values()])
        largest_batch = max(lane["most"] for lane in self._lanes) if self._lanes else 1
        room = largest_batch + max(each["lots_at_once"] for each in products)
        state = dict.fromkeys(("free_lot", "first_outside", "last_outside"), NONE)
        return Fab(
            state=table(layout.STATE, [state | {"room": room, "wip_cap": plant.wip_cap or 0}]),
            times=table(
                layout.TIME,
                [
                    vars(each) | {"family": FAMILIES.index(each.family), "average": each.mean}
                    for each in self._times
                ],
            ),
            steps=table(layout.STEP, steps),
            products=table(layout.PRODUCT, products),
            lot_sizes=np.array(self._sizes, np.int32),
            groups=table(layout.GROUP, group_rows),
            lanes=table(layout.LANE, self._lanes),
            joint_lanes=np.array([*chain(*self._joint_lanes.values())], np.int32),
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
        self._sizes += product.sizes
        return vars(product) | {
            "first_size": len(self._sizes) - len(product.sizes),
            "sizes": len(product.sizes),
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
        for place, (step, times) in enumerate(zip(route, visits(route), strict=True)):
            of_a_run = Flow(step, product, 1.0).runs
            setup = step.lot_setup.mean if step.lot_setup else 0.0
            work = of_a_run * (setup + step.mean_hold(product.mean_pieces))
            row = {
                "of_a_run": of_a_run,
                "each_visit": work,
                "each_lot": times * work,
                "interval": -1.0 if step.interval is None else step.interval,
                "per": step.per_piece + (step.per_piece and step.each_piece),
                "scrap": step.scrap,
                "sample": step.sample,
                "rework": step.rework,
                "rework_to": first + step.rework_to,
                "remaining": remaining[place],
                "group": NONE,
                "location": _number(self._locations, step.location),
                "keeps": slots.get(place, NONE),
                "needs": slots.get(step.same_tool_as, NONE),
                "last": place == len(route) - 1,
            }
            lane = NONE if step.group is None else self._lane_for(step, product, place)
            ways = [row | {"lane": lane} | self._way(each) for each in step.ways]
            for way, following in pairwise(ways):
                way["next_way"] = self._first_other_way + len(self._other_ways)
                self._other_ways.append(following)
            rows.append(ways[0])
        return rows

    def _way(self, step: Step) -> dict[str, Any]:
        row = {
            "time": _number(self._times, step.time),
            "lot_setup": _number(self._times, step.lot_setup) if step.lot_setup else NONE,
            "next_way": NONE,
        }
        if step.group is None:
            return row
        group = self._plant.groups[step.group]
        setup = self._setups[group.name][step.setup]
        return row | {
            "group": self._group_numbers[group.name],
            "location": _number(self._locations, group.location),
            "setup": setup,
            "setup_row": self._setup_row(group, step) if setup else 0,
            "min_run": dict(group.min_runs).get(step.setup or "", 0) * (group.dispatch != FCFS),
            "overlaps": overlaps(group, step),
        }

    def _lane_for(self, step: Step, product: Product, place: int) -> int:
        """Lots share a lane if they may share a batch, or if waiting never changes their order."""
        names = sorted(str(way.group) for way in step.ways)
        setup, key = self._setups[step.group][step.setup], (product.route, place)
        if step.batch:
            lane = self._lane(("batch", step.batch_group or key), setup, *step.batch)
        elif self._plant.groups[names[0]].dispatch in ("critical-ratio", "spt", "edd"):
            lane = self._lane((*key, product.pieces), setup)
        else:
            lane = self._lane(("any step", tuple(names), str(setup)), setup)
        self._lanes[lane]["listed"] = not step.alternatives
        for name in names if step.alternatives else ():
            self._joint_lanes[name][lane] = None
        return lane

    def _lane(self, key: Hashable, setup: int, fewest: int = 0, most: int = 0) -> int:
        if key not in self._lane_numbers:
            empty = {"head": NONE, "tail": NONE}
            self._lanes.append(empty | {"setup": setup, "fewest": fewest, "most": most})
        return _number(self._lane_numbers, key)

    def _setup_row(self, group: ToolGroup, step: Step) -> int:
        key = group.name, step.setup, step.setup_time
        if key not in self._setup_rows:
            self._setup_rows[key] = len(self._setup_times)
            self._setup_times += changeover_times(group, step, self._setups[group.name])
        return self._setup_rows[key]

    def _group(self, group: ToolGroup) -> dict[str, Any]:
        crews: list[str | None] = list(self._plant.operators)
        return vars(group) | {
            "rule": FIFO if group.dispatch == FCFS else RULES.index(group.dispatch),
            "plain": group.dispatch == FCFS,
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
            "memoryless": outage.kind == "breakdown"
            and outage.gap.family == (outage.first or outage.gap).family == "exponential"
            and outage.gap.mean == (outage.first or outage.gap).mean,
            "due": turn if staggered else 1.0,
        }

    def _transport(self) -> Any:
        moves = np.full((len(self._locations),) * 2, NONE, np.int32)
        for ends, time in self._plant.transport.items():
            if all(end in self._locations for end in ends):
                moves[tuple(self._locations[end] for end in ends)] = _number(self._times, time)
        return moves
