"""What a factory is made of. All times are in one unit. `where` is the file and row, for errors."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from cttH.common.calendars import Calendar
from cttH.simulators.distributions import Distribution


def _place() -> Any:
    return field(default="", repr=False, compare=False)


def _added(default: Any) -> Any:
    """Stored studies know a factory by its repr, so this counts only where it is set."""
    return field(default=default, repr=False, metadata={"added": True})


@dataclass(frozen=True)
class Outage:
    """A breakdown interrupts the work in hand, and maintenance waits for it to end."""

    kind: str  # "breakdown", "calendar" or "pieces"
    gap: Distribution  # uptime, or the time or pieces from one maintenance to the next
    duration: Distribution
    first: Distribution | None = None  # by when every tool of the group has had one
    together: bool = False  # otherwise a group's tools take turns at maintenance
    where: str = _place()

    @property
    def cycle(self) -> float:
        return self.gap.mean + (self.duration.mean if self.kind == "breakdown" else 0.0)


@dataclass(frozen=True)
class Changeover:
    before: str | None  # None stands for any setup
    after: str
    time: float


@dataclass(frozen=True)
class ToolGroup:
    name: str
    count: int
    dispatch: str = "fifo"
    area: str = ""
    location: str = ""
    load: float = 0.0
    unload: float = 0.0
    cascading: bool = False  # loading and unloading overlap with other lots' processing
    operators: str | None = None
    attended: bool = False  # the operator stays while the tool runs
    outages: tuple[Outage, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    min_runs: tuple[tuple[str, int], ...] = ()  # lots after a change to each setup
    where: str = _place()


@dataclass(frozen=True)
class Alternative:
    """Another tool group that can do a step, with its own times."""

    group: str
    time: Distribution
    lot_setup: Distribution | None = None


@dataclass(frozen=True)
class Step:
    group: str | None  # None for a pure delay
    time: Distribution
    per_piece: bool = False
    interval: float | None = None  # after which a cascading tool takes the next piece or lot
    batch: tuple[int, int] | None = None  # fewest and most pieces
    setup: str | None = None
    setup_time: float | None = None  # in place of the group's changeovers
    sample: float = 1.0
    rework: float = 0.0
    rework_to: int = 0  # a place in the route
    same_tool_as: int | None = None  # likewise
    location: str = ""  # of a delay
    where: str = _place()

    alternatives: tuple[Alternative, ...] = _added(())
    lot_setup: Distribution | None = _added(None)  # before every lot or batch
    each_piece: bool = _added(False)  # With `per_piece`, every piece has a draw of its own.
    batch_group: str | None = _added(None)  # Steps that name the same one share their batches.
    scrap: float = _added(0.0)  # the share of the lots that are lost after the step

    @property
    def ways(self) -> tuple["Step", ...]:
        """The step as each tool group does it. The first is the step itself."""
        return self, *(replace(self, **vars(each), alternatives=()) for each in self.alternatives)

    def mean_time(self, pieces: float) -> float:
        if not self.per_piece:
            return self.time.mean
        if self.interval is None:
            return pieces * self.time.mean
        return self.time.mean + (pieces - 1) * self.interval

    def mean_hold(self, pieces: float) -> float:
        """How long a lot keeps the next one off the tool, which is less if that is cascading."""
        if self.interval is None:
            return self.mean_time(pieces)
        return pieces * self.interval if self.per_piece else self.interval


@dataclass(frozen=True)
class Product:
    name: str
    route: str
    share: float  # a weight in the mix
    pieces: int = 1
    priority: int = 0
    poisson: bool = False
    due: float | None = None  # after release; by default random, around ten raw process times
    lots_at_once: int = 1
    phase: float = 0.0  # of the first constant release, as a share of the interval
    where: str = _place()
    lot_sizes: tuple[int, ...] = _added(())  # equally likely, in place of `pieces`

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.lot_sizes or (self.pieces,)

    @property
    def mean_pieces(self) -> float:
        return sum(self.sizes) / len(self.sizes)


@dataclass(frozen=True)
class Calendars:
    """By the name of a tool group, an operator group and a product. The others never stop."""

    tools: dict[str, Calendar] = field(default_factory=dict)
    operators: dict[str, Calendar] = field(default_factory=dict)
    releases: dict[str, Calendar] = field(default_factory=dict)

    @property
    def in_use(self) -> set[Calendar]:
        return {*self.tools.values(), *self.operators.values(), *self.releases.values()}

    def crew_of(self, group: ToolGroup) -> Calendar | None:
        return None if group.operators is None else self.operators.get(group.operators)

    def staffed(self, group: ToolGroup) -> Calendar | None:
        """When the group is open and its operators are in. Validation sees that this happens."""
        opened, crew = self.tools.get(group.name), self.crew_of(group)
        return opened & crew if opened and crew else opened or crew


@dataclass(frozen=True)
class Plant:
    groups: dict[str, ToolGroup]
    routes: dict[str, tuple[Step, ...]]
    products: tuple[Product, ...]
    operators: dict[str, int]
    transport: dict[tuple[str, str], Distribution]  # between locations
    time_unit: str
    not_modelled: tuple[str, ...] = field(default=(), repr=False)
    # The repr is what stored studies know a factory without calendars by.
    calendars: Calendars = field(default_factory=Calendars, repr=False)
    wip_cap: int | None = _added(None)  # Further orders wait outside until a lot leaves.
    reading: tuple[str, ...] = field(default=(), repr=False)  # how tables were read, and assumed
    demand: float | None = field(default=None, repr=False)  # today's, in lots per time unit

    @property
    def additions(self) -> list[tuple[Any, ...]]:
        """What is set and is not in the repr, each with the number of its part."""
        steps = (step for route in self.routes.values() for step in route)
        parts: list[Any] = [self, *self.products, *steps]
        return [
            (number, each.name, getattr(part, each.name))
            for number, part in enumerate(parts)
            for each in fields(part)
            if each.metadata and getattr(part, each.name) != each.default
        ]

    @property
    def mix(self) -> list[tuple[Product, float]]:
        """The products that are released, and their shares of the lots."""
        total = sum(product.share for product in self.products)
        return [(product, product.share / total) for product in self.products if product.share]


def visits(route: tuple[Step, ...]) -> list[float]:
    """How often a lot that is completed does each step on average, with sampling and rework."""
    found, returning = [0.0] * len(route), 0.0
    resumed = [0.0] * len(route)
    for place in reversed(range(len(route))):
        # Lots pass each point forwards once more than they pass it backwards.
        step = route[place]
        found[place] = step.sample * (1 + returning) / (1 - step.sample * step.rework)
        resumed[step.rework_to] += found[place] * step.rework
        returning += found[place] * step.rework - resumed[place]
    return found


def visits_with_scrap(route: tuple[Step, ...]) -> list[float]:
    """The same for each lot that is started. The flow into each step balances that out of it."""
    if not any(step.scrap for step in route):
        return visits(route)
    flows = np.eye(len(route) + 1)
    for place, step in enumerate(route):
        kept = step.sample * (1 - step.scrap)
        flows[place + 1, place] -= 1 - step.sample + kept * (1 - step.rework)
        flows[step.rework_to, place] -= kept * step.rework
    arrivals = np.linalg.solve(flows, np.eye(len(flows))[0])
    return [float(each * step.sample) for each, step in zip(arrivals, route, strict=False)]
