"""Sources, stations and sinks on an interval clock (chapter 4)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.errors import InputError, suggestion
from cttH.intervals.arithmetic import Interval
from cttH.intervals.clock import checked_order
from cttH.intervals.events import IntervalRun, Simulation, stream
from cttH.intervals.inputs import Input, Normal, Recorded
from cttH.intervals.nodes import Routing, Source, Station

MOST_JOBS = 10**7


class Network:
    def __init__(
        self,
        sources: Source | Sequence[Source],
        stations: Mapping[str, Station],
        sinks: Sequence[str] = ("exit",),
    ) -> None:
        given = [sources] if isinstance(sources, Source) else sources
        self.sinks = [sinks] if isinstance(sinks, str) else list(sinks)
        known = [*stations, *self.sinks]
        if not given or len(set(known)) < len(known):
            raise InputError(
                "A network needs a source, and its own name for each station and sink."
            )
        self.sources = [Source(_as_input(each.gap), _shares(each.to, known)) for each in given]
        self.stations = {
            name: Station(
                _as_input(each.service),
                checks.count("servers", each.servers, 1, 10_000),
                _shares(each.to, known),
            )
            for name, each in stations.items()
        }
        leaving = set(self.sinks)
        while more := {n for n, each in self.stations.items() if leaving & set(each.to)} - leaving:
            leaving |= more
        for name in self.stations.keys() - leaving:
            raise InputError(f"Jobs at the station {name!r} can never reach a sink.")

    def simulate(
        self,
        n_jobs: int | None = None,
        seed: int = 0,
        order: str = "lower",
        until: float | None = None,
    ) -> IntervalRun:
        """Follow every job to a sink.

        Args:
            n_jobs: Arrivals from each source.
            order: Events go by their "lower" or "upper" time, or by a time "sampled" between.
            until: In place of `n_jobs`: admit the jobs that may have arrived by this time.
        """
        if (n_jobs is None) == (until is None):
            raise InputError("Give either n_jobs or until.")
        seed, order = checks.count("seed", seed, 0), checked_order(order)
        arrivals = [
            self._arrivals(number, n_jobs, until, seed) for number in range(len(self.sources))
        ]
        return Simulation(self.sources, self.stations, arrivals, seed, order).run(
            self._keeps_order() and order != "sampled"
        )

    def monte_carlo(
        self, runs: int, n_jobs: int, seed: int = 0, common: bool = False
    ) -> list[IntervalRun]:
        """Second-order Monte Carlo: ordinary runs, each with parameters drawn from the intervals.

        With `common` they all use the random numbers of `simulate` for this seed.
        """
        rng = stream(checks.count("seed", seed, 0), "parameters")
        found = []
        for number in range(1, checks.count("runs", runs, 1) + 1):
            sources = [replace(each, gap=each.gap.drawn(rng)) for each in self.sources]
            stations = {
                name: replace(each, service=each.service.drawn(rng))
                for name, each in self.stations.items()
            }
            own_seed = seed if common else (seed + 1 << 32) + number
            found.append(Network(sources, stations, self.sinks).simulate(n_jobs, own_seed))
        return found

    def _arrivals(
        self, source: int, n_jobs: int | None, until: float | None, seed: int
    ) -> Interval:
        gap = self.sources[source].gap
        size = 128 if n_jobs is None else checks.count("n_jobs", n_jobs, 1, MOST_JOBS)
        while True:
            recorded = until is not None and isinstance(gap, Recorded)
            gaps = gap.times if recorded else gap.sample(stream(seed, f"source {source}"), size)
            times = Interval(np.cumsum(gaps.low.clip(0)), np.cumsum(gaps.high.clip(0)))
            if until is None:
                return times
            if recorded or times.low[-1] > checks.positive("until", until):
                return times[times.low <= until]
            if (size := 4 * size) > MOST_JOBS:
                raise InputError(
                    f"More than the limit of {MOST_JOBS:,} jobs would arrive by {until:g}."
                )

    def _keeps_order(self) -> bool:
        """Whether every station serves its jobs in one order, whatever the parameters."""
        routing: Any = self.sources[0].to
        overtaken = len(self.sources) > 1
        while not set(routing) <= set(self.sinks):
            if overtaken or len(routing) > 1:
                return False
            station = self.stations[next(iter(routing))]
            routing, overtaken = station.to, station.servers > 1
        return len(self.sources) == 1


def _as_input(value: Any) -> Input | Recorded:
    if isinstance(value, Input | Recorded):
        return value
    fixed = Normal(value)
    checks.non_negative("A time", fixed.mean.low)
    return fixed


def _shares(routing: Routing, known: list[str]) -> dict[str, float]:
    given = routing if isinstance(routing, Mapping) else {routing: 1.0}
    for name in given.keys() - set(known):
        raise InputError(f"There is no station or sink {name!r}. {suggestion(name, known)}")
    shares = {
        name: checks.non_negative("A routing probability", each) for name, each in given.items()
    }
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise InputError(f"The routing probabilities {shares} must sum to 1.")
    return {name: share for name, share in shares.items() if share}
