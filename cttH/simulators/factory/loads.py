"""Capacity analysis: what the data say about load and raw process time, with no simulation."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

from cttH.common.calendars import Calendar
from cttH.simulators.factory.model import Plant, Product, Step, ToolGroup, visits
from cttH.simulators.factory.staffing import crew_limit, tool_limit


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
    """On a group, as shares of its time. Batches count as full, and setups as avoided."""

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
    def capacity(self) -> float:
        alone = self._up / (self.work + self.wear) if self.work + self.wear else math.inf
        return min(alone, self.limit / self.work) if self.work else alone

    def at(self, throughput: float) -> Load:
        available = max(self._up - throughput * self.wear, 1e-9)
        utilization = throughput * self.work / min(available, self.limit)
        return Load(self.name, self.area, self.count, available, utilization, self.capacity)


def demands(plant: Plant) -> list[Demand]:
    """Tool groups and then operator groups, in the order of the data."""
    work: dict[Any, float] = defaultdict(float)
    pieces: dict[str, float] = defaultdict(float)
    labour: dict[Any, float] = defaultdict(float)
    labour_at: dict[str, float] = defaultdict(float)
    run_on: dict[str, float] = defaultdict(float)
    for product, share in plant.mix:
        route = plant.routes[product.route]
        for step, times in zip(route, visits(route), strict=True):
            if step.group is None:
                continue
            group = plant.groups[step.group]
            runs = share * times / (step.batch[1] // product.pieces if step.batch else 1)
            held = _held(step, product)
            handling = group.load + group.unload
            work[group.name] += runs * (held + (0 if overlaps(group, step) else handling))
            labour[group.operators] += runs * (handling + held * group.attended)
            labour_at[group.name] += runs * (handling + held * group.attended)
            run_on[group.name] = max(run_on[group.name], _run_on(group, step, held))
            pieces[group.name] += share * times * product.pieces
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


def overlaps(group: ToolGroup, step: Step) -> bool:
    """Whether the tool takes its next lot while this one is still being handled."""
    return group.cascading or step.interval is not None


def step_times(plant: Plant, product: Product) -> list[float]:
    """Each step's mean time for a lot that does it, loading and unloading included."""
    return [
        step.mean_time(product.pieces)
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


def moves_per_lot(plant: Plant) -> float:
    shares: Counter[str] = Counter()
    for product, share in plant.mix:
        shares.update({product.route: share})
    return sum(share * sum(visits(plant.routes[name])) for name, share in shares.items())


def _held(step: Step, product: Product) -> float:
    held = step.timing(product.pieces)[2]
    return step.mean_time(product.pieces) if held is None else held


def _run_on(group: ToolGroup, step: Step, held: float) -> float:
    """How long a tool can go on with this step once its operators have left."""
    if group.attended:
        return 0.0
    if not group.load and (not group.unload or overlaps(group, step)):
        return math.inf
    # The lot in hand is more often a long one, which tells where times vary widely.
    return held * max(1.0, (1 + step.time.cv**2) / 2)


def _tool_demand(group: ToolGroup, work: float, pieces: float) -> Demand:
    by_pieces = sum(
        each.duration.mean / each.cycle for each in group.outages if each.kind == "pieces"
    )
    lost = sum(each.duration.mean / each.cycle for each in group.outages if each.kind != "pieces")
    count = max(group.count, 1)
    return Demand(
        group.name, group.area, group.count, work / count, pieces * by_pieces / count, lost
    )
