"""Capacity analysis: what the data say about load and raw process time, with no simulation."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from cttH.common.calendars import Calendar
from cttH.simulators.factory.balance import balanced
from cttH.simulators.factory.model import Plant, Product, Step, ToolGroup, visits, visits_with_scrap
from cttH.simulators.factory.staffing import crew_limit, tool_limit
from cttH.simulators.rules import FCFS


@dataclass(frozen=True)
class Load:
    """A group of tools or operators at one throughput."""

    name: str
    area: str
    count: int
    availability: float  # the share of time that is not closed, breakdown or maintenance
    utilization: float  # the share of available time that is work
    capacity: float  # the factory's throughput at which this group is full


@dataclass(frozen=True)
class Demand:
    """On a group, as shares of its time. Batches count as full."""

    name: str
    area: str
    count: int
    work: float  # for each unit of throughput
    wear: float  # maintenance by pieces, likewise
    lost: float  # outages that come with time, as a share of working time
    calendar: Calendar | None = None
    limit: float = math.inf  # on its work, where tools and operators keep different hours

    @property
    def _up(self) -> float:
        return (1 - self.lost) * (self.calendar.share if self.calendar else 1.0)

    @property
    def most_work(self) -> float:
        return min(self._up, self.limit)

    @property
    def capacity(self) -> float:
        alone = self._up / (self.work + self.wear) if self.work + self.wear else math.inf
        return min(alone, self.limit / self.work) if self.work else alone

    def at(self, throughput: float) -> Load:
        available = max(self._up - throughput * self.wear, 1e-9)
        utilization = throughput * self.work / min(available, self.limit)
        return Load(self.name, self.area, self.count, available, utilization, self.capacity)


@dataclass(frozen=True)
class Flow:
    """The lots of one product that one tool group sees at one step."""

    step: Step  # as that group does it
    product: Product
    lots: float  # for each lot that the factory starts

    @property
    def runs(self) -> float:
        batch, sizes = self.step.batch, self.product.sizes
        if batch is None:
            return self.lots
        # Lots of mixed sizes may fill a batch to the brim.
        full = batch[1] // sizes[0] if len(set(sizes)) == 1 else batch[1] / self.product.mean_pieces
        return self.lots / full


def demands(plant: Plant) -> list[Demand]:
    """Tool groups and then operator groups, in the order of the data."""
    choices = []
    for product, share in plant.mix:
        route = plant.routes[product.route]
        for step, times in zip(route, visits_with_scrap(route), strict=True):
            if step.group is not None:
                choices.append([Flow(way, product, share * times) for way in step.ways])
    flows = [replace(way, lots=way.lots / len(ways)) for ways in choices for way in ways]
    found = _demands_of(plant, flows)
    if len(flows) == len(choices):
        return found
    changeovers, places = (
        _changeovers(plant, flows),
        {name: n for n, name in enumerate(plant.groups)},
    )
    crews = {name: len(places) + n for n, name in enumerate(plant.operators)}

    def shares_of_capacity(flow: Flow) -> dict[int, float]:
        group = plant.groups[str(flow.step.group)]
        work, labour = _work_and_labour(group, flow, changeovers)
        needs = {places[group.name]: work + _wear(group, flow.lots * flow.product.mean_pieces)}
        needs |= {crews[group.operators]: labour} if group.operators else {}
        return {n: need / (found[n].count * found[n].most_work) for n, need in needs.items()}

    splits = balanced([list(map(shares_of_capacity, ways)) for ways in choices], len(found))
    flows = [
        replace(way, lots=way.lots * share)
        for ways, shares in zip(choices, splits, strict=True)
        for way, share in zip(ways, shares, strict=True)
    ]
    return _demands_of(plant, flows)


def _demands_of(plant: Plant, flows: list[Flow]) -> list[Demand]:
    work: dict[str, float] = defaultdict(float)
    pieces: dict[str, float] = defaultdict(float)
    labour: dict[Any, float] = defaultdict(float)
    labour_at: dict[str, float] = defaultdict(float)
    run_on: dict[str, float] = defaultdict(float)
    changeovers = _changeovers(plant, flows)
    for flow in flows:
        group, size = plant.groups[str(flow.step.group)], flow.product.mean_pieces
        on_the_tool, by_hand = _work_and_labour(group, flow, changeovers)
        work[group.name] += on_the_tool
        labour[group.operators] += by_hand
        labour_at[group.name] += by_hand
        run_on[group.name] = max(run_on[group.name], _run_on(group, flow.step, size))
        pieces[group.name] += flow.lots * size
    tools = [
        replace(
            _tool_demand(each, work[name], pieces[name]),
            calendar=plant.calendars.tools.get(name),
            limit=tool_limit(plant, each, run_on[name]),
        )
        for name, each in plant.groups.items()
    ]
    return tools + [
        Demand(
            name,
            "Operators",
            count,
            labour[name] / count,
            0.0,
            0.0,
            plant.calendars.operators.get(name),
            crew_limit(plant, name, labour_at),
        )
        for name, count in plant.operators.items()
    ]


def _work_and_labour(
    group: ToolGroup, flow: Flow, changeovers: dict[tuple[str, str | None], float]
) -> tuple[float, float]:
    step, handling = flow.step, group.load + group.unload
    held = step.mean_hold(flow.product.mean_pieces)
    setup = changeovers.get((group.name, step.setup), 0.0)
    setup += step.lot_setup.mean if step.lot_setup else 0.0
    work = setup + held + (0 if overlaps(group, step) else handling)
    return flow.runs * work, flow.runs * (setup + handling + held * group.attended)


def _changeovers(plant: Plant, flows: list[Flow]) -> dict[tuple[str, str | None], float]:
    """The mean time of the change to each setup, where lots are served as they come.

    Any other rule keeps to one setup while it has lots, and so changes ever less as it fills up.
    """
    runs: dict[str, Counter[str]] = defaultdict(Counter)
    for flow in flows:
        if flow.step.setup and plant.groups[str(flow.step.group)].dispatch == FCFS:
            runs[str(flow.step.group)].update({flow.step.setup: flow.runs})
    found: dict[tuple[str, str | None], float] = {}
    for flow in flows:
        name, after = str(flow.step.group), flow.step.setup
        if after and runs[name].total() and (name, after) not in found:
            times = changeover_times(plant.groups[name], flow.step, list(runs[name]))
            total = sum(each * time for each, time in zip(runs[name].values(), times, strict=True))
            found[name, after] = total / runs[name].total()
    return found


def changeover_times(group: ToolGroup, step: Step, setups: Iterable[str | None]) -> list[float]:
    """To the step's setup, from each of those."""
    times = {each.before: each.time for each in group.changeovers if each.after == step.setup}
    if step.setup_time is not None:
        times = {None: step.setup_time}
    return [
        0.0 if before == step.setup else times.get(before, times.get(None, 0.0))
        for before in setups
    ]


def overlaps(group: ToolGroup, step: Step) -> bool:
    """Whether the tool takes its next lot while this one is still being handled."""
    return group.cascading or step.interval is not None


def step_times(plant: Plant, product: Product) -> list[float]:
    """Each step's mean time for a lot that does it, loading and unloading included."""
    return [
        step.mean_time(product.mean_pieces)
        + (
            0
            if step.group is None
            else plant.groups[step.group].load + plant.groups[step.group].unload
        )
        for step in plant.routes[product.route]
    ]


def raw_process_time(plant: Plant, product: Product) -> float:
    """Without waiting, setups or transport. Sampled steps and rework count by their odds."""
    pairs = zip(step_times(plant, product), visits(plant.routes[product.route]), strict=True)
    return sum(time * count for time, count in pairs)


def least_mean_time(plant: Plant) -> float:
    """That a lot is inside, if it never waits and always takes the quickest way."""
    return sum(
        share * count * min(way.mean_time(product.mean_pieces) for way in step.ways)
        for product, share in plant.mix
        for route in [plant.routes[product.route]]
        for step, count in zip(route, visits_with_scrap(route), strict=True)
    )


def moves_per_lot(plant: Plant) -> float:
    shares: Counter[str] = Counter()
    for product, share in plant.mix:
        shares.update({product.route: share})
    return sum(share * sum(visits(plant.routes[name])) for name, share in shares.items())


def _run_on(group: ToolGroup, step: Step, pieces: float) -> float:
    """How long a tool can go on with this step once its operators have left."""
    if group.attended:
        return 0.0
    if not group.load and not step.lot_setup and (not group.unload or overlaps(group, step)):
        return math.inf
    # The lot in hand is more often a long one, which tells where times vary widely.
    return step.mean_hold(pieces) * max(1.0, (1 + step.time.cv**2) / 2)


def _wear(group: ToolGroup, pieces: float) -> float:
    outages = (each for each in group.outages if each.kind == "pieces")
    return pieces * sum(each.duration.mean / each.cycle for each in outages)


def _tool_demand(group: ToolGroup, work: float, pieces: float) -> Demand:
    lost = sum(each.duration.mean / each.cycle for each in group.outages if each.kind != "pieces")
    count = max(group.count, 1)
    return Demand(
        group.name, group.area, group.count, work / count, _wear(group, pieces) / count, lost
    )
