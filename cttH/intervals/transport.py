"""Interbay material handling with interval request rates (chapter 5). Times are in seconds."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError, suggestion
from cttH.common.units import SECONDS
from cttH.intervals.arithmetic import Interval, parameter
from cttH.intervals.bays import Layout, read_layout
from cttH.intervals.clock import checked_order, position

RULES = ("oldest-load", "closest-load")
MOST_REQUESTS = 2 * 10**7  # in one replication
_FULL = 0.98


@dataclass(frozen=True)
class Responses:
    """Mean times from a move request until a vehicle is there, for the bays that make requests.

    They are estimates and not guaranteed enclosures, since a fleet is not monotone: an earlier
    request can leave a vehicle better placed.
    """

    bays: list[str]
    response: Interval  # sound (eq. 48), from one run on the interval clock
    margin: Floats  # the simulation error of its low and its high end, at 95% confidence
    corners: Interval  # from ordinary runs at the two ends, with the same random numbers
    utilization: Interval
    warnings: list[str]


@dataclass(frozen=True)
class Transport:
    """Vehicles that carry loads between bays. Under both rules the closest idle vehicle goes."""

    layout: Layout
    vehicles: int
    dispatch: str
    gap_factor: Interval

    @classmethod
    def from_tables(
        cls,
        bays: str | os.PathLike[str],
        moves: str | os.PathLike[str],
        empty_travel: str | os.PathLike[str],
        vehicles: int,
        dispatch: str = "oldest-load",
        gap_factor: Any = 1.0,
    ) -> "Transport":
        """`gap_factor` multiplies each bay's mean time between requests. It may be an interval."""
        if dispatch not in RULES:
            raise InputError(
                f"There is no dispatch rule {dispatch!r}. {suggestion(dispatch, RULES)}"
            )
        factor = parameter("gap_factor", gap_factor)
        checks.positive("gap_factor", factor.low)
        layout = read_layout(Path(bays), Path(moves), Path(empty_travel))
        return cls(layout, checks.count("vehicles", vehicles, 1, 10_000), dispatch, factor)

    def simulate(
        self,
        days: float = 200,
        warm_up_days: float | None = None,
        replications: int = 5,
        order: str = "upper",
        seed: int = 0,
    ) -> Responses:
        """The warm-up is half of the days unless it is given."""
        days, order = checks.positive("days", days), checked_order(order)
        warm_up = (
            days / 2 if warm_up_days is None else checks.non_negative("warm_up_days", warm_up_days)
        )
        if warm_up >= days:
            raise InputError(f"A warm-up of {warm_up:g} days leaves nothing of a run of {days:g}.")
        seed, count = (
            checks.count("seed", seed, 0),
            checks.count("replications", replications, 1, 1000),
        )
        length = days * SECONDS["days"] / self.gap_factor.high  # on the clock of a factor of 1
        if (requests := length * (1 / self.layout.gaps).sum()) > MOST_REQUESTS:
            raise InputError(
                f"A run would make {requests:,.0f} requests; the limit is {MOST_REQUESTS:,}."
            )

        def replicated(fleet: Transport) -> list[Any]:
            runs = [
                fleet._run(length, warm_up / days, order, [seed, each]) for each in range(count)
            ]
            return [np.array(part) for part in zip(*runs, strict=True)]

        means, loads = replicated(self)
        ends = (self.gap_factor.low, self.gap_factor.high)
        corners = [replicated(replace(self, gap_factor=Interval(end))) for end in ends]
        active = np.isfinite(self.layout.gaps)
        if not np.isfinite(means[..., active]).all():
            raise InputError("Some bays made no request after the warm-up. Simulate more days.")
        means = np.sort(means[..., active], axis=1)
        spread = means.std(axis=0, ddof=1) if count > 1 else np.full(means.shape[1:], np.inf)
        return Responses(
            bays=[name for name, used in zip(self.layout.names, active, strict=True) if used],
            response=Interval(*means.mean(axis=0)),
            margin=stdtrit(max(count - 1, 1), 0.975) * spread / np.sqrt(count),
            corners=Interval(*(each[0].mean(axis=(0, 1))[active] for each in corners)).proper(),
            utilization=Interval(*(min(each[1].mean(), 1.0) for each in corners)).proper(),
            warnings=_overloads(self, [each[1].mean() for each in corners], loads.mean()),
        )

    def _run(
        self, length: float, warm_up: float, order: str, seed: list[int]
    ) -> tuple[Floats, float]:
        """Mean response by clock and bay, and the fleet's load on the early clock."""
        from cttH.intervals.vehicles import Requests, serve

        layout, rng = self.layout, np.random.default_rng(seed)
        counts = rng.poisson(length / layout.gaps)
        origin = np.repeat(np.arange(len(counts)), counts)
        times = rng.uniform(0, length, len(origin))
        destination = np.concatenate(
            [
                rng.choice(len(counts), n, p=row) if n else np.empty(0, int)
                for n, row in zip(counts, layout.shares, strict=True)
            ]
        )
        event = times * (
            self.gap_factor.low + self.gap_factor.width * position(order, rng, len(times))
        )
        turn = np.argsort(event)
        origin, destination, times = origin[turn], destination[turn], times[turn]
        queues = [
            np.append(np.flatnonzero(origin == bay), len(origin)) for bay in range(len(counts))
        ]
        behind = np.empty_like(origin)
        for queue in queues:
            behind[queue[:-1]] = queue[1:]
        clocks, loaded = self.gap_factor * times, layout.loaded[origin, destination]
        requests = Requests(
            event[turn], clocks.low, clocks.high, origin, destination, loaded, behind
        )
        heads = np.array([queue[0] for queue in queues])
        way, *waits = serve(requests, heads, layout.empty, self.vehicles, self.dispatch == RULES[0])

        kept = times >= warm_up * length
        totals = [np.bincount(origin[kept], (way + wait)[kept], len(counts)) for wait in waits]
        with np.errstate(invalid="ignore"):
            means = np.divide(totals, np.bincount(origin[kept], minlength=len(counts)))
        span = (1 - warm_up) * length * self.gap_factor.low
        return means, float((way + loaded)[kept].sum() / (self.vehicles * span))


def _overloads(fleet: Transport, corner_loads: list[float], interval_load: float) -> list[str]:
    found = [
        f"At a gap factor of {factor:g} the vehicles are busy {min(load, 1):.0%} of the time, so "
        "response times may have no steady state and grow with the days simulated. Add vehicles."
        for factor, load in zip(
            (fleet.gap_factor.low, fleet.gap_factor.high), corner_loads, strict=True
        )
        if load > _FULL
    ]
    if interval_load > _FULL and not found:
        found.append(
            "The interval run's early clock is overloaded, so its high ends mean little. Rely on "
            "the corner runs."
        )
    return list(dict.fromkeys(found))
