"""One run of a network on the interval clock."""

import heapq
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cttH.common.errors import InputError
from cttH.intervals.arithmetic import Interval
from cttH.intervals.clock import position
from cttH.intervals.inputs import Recorded
from cttH.intervals.nodes import Source, Station

MOST_VISITS = 2 * 10**7


@dataclass(frozen=True)
class IntervalRun:
    """One value for each job, in order of arrival.

    The complete times enclose every ordinary run with the same seed if `guaranteed` is true, and
    widen without bound as the clock runs on. The sound ones, which subtract the dual, stay narrow,
    may be improper, and enclose nothing for certain.
    """

    arrival: Interval
    start: Interval  # of the first service
    departure: Interval
    service: Interval  # at all stations together
    waiting: Interval
    sojourn: Interval
    sound_waiting: Interval
    sound_sojourn: Interval
    sink: list[str]
    guaranteed: bool


class Simulation:
    def __init__(
        self,
        sources: list[Source],
        stations: dict[str, Station],
        arrivals: list[Interval],
        seed: int,
        order: str,
    ) -> None:
        self._sources, self._stations = sources, stations
        self._order, self._clock = order, stream(seed, "clock")
        self._arrival = np.hstack([[each.low, each.high] for each in arrivals])
        self._origins = np.repeat(np.arange(len(arrivals)), [len(each) for each in arrivals])
        jobs = len(self._origins)
        self._services = {
            name: _ByJob(each.service, stream(seed, f"station {name}"), jobs)
            for name, each in stations.items()
        }
        self._routers = {name: stream(seed, f"routing {name}") for name in ["", *stations]}
        # Each end has its own heap of free times: the earliest is then monotone in every input.
        self._free = {name: ([0.0] * s.servers, [0.0] * s.servers) for name, s in stations.items()}

    def run(self, guaranteed: bool) -> IntervalRun:
        events = [
            (self._key(low, high), job, self._next("", self._sources[origin].to), low, high)
            for job, (low, high, origin) in enumerate(
                zip(*self._arrival.tolist(), self._origins, strict=True)
            )
        ]
        heapq.heapify(events)
        visits, exits = [], {}
        while events:
            key, job, name, low, high = heapq.heappop(events)
            if name not in self._free:
                exits[job] = low, high, name
                continue
            (early, late), (shortest, longest) = self._free[name], self._services[name].take(job)
            start = max(low, early[0]), max(high, late[0])  # eq. 23
            end = start[0] + shortest, start[1] + longest
            heapq.heapreplace(early, end[0])
            heapq.heapreplace(late, end[1])
            visits.append((job, low, high, *start, shortest, longest))
            following = self._next(name, self._stations[name].to)
            heapq.heappush(events, (max(key, self._key(*end)), job, following, *end))
            if len(visits) > MOST_VISITS:
                raise InputError(f"The run passed the limit of {MOST_VISITS:,} visits to stations.")
        return self._results(np.reshape(visits, (-1, 7)).T, exits, guaranteed)

    def _key(self, low: float, high: float) -> float:
        share = position(self._order, self._clock)
        return (1 - share) * low + share * high

    def _next(self, name: str, routing: Any) -> str:
        left = self._routers[name].random() if len(routing) > 1 else 0.0
        for target, share in routing.items():
            if (left := left - share) < 0:
                return target
        return next(reversed(routing))

    def _results(self, visits: Any, exits: dict[int, Any], guaranteed: bool) -> IntervalRun:
        jobs, count = visits[0].astype(np.int64), len(exits)
        came, began, served = (Interval(*visits[row : row + 2]) for row in (1, 3, 5))
        order = np.argsort(self._arrival[0], kind="stable")

        def by_job(times: Interval) -> Interval:
            return Interval(*(np.bincount(jobs, end, count) for end in (times.low, times.high)))[
                order
            ]

        first_start = self._arrival.copy()
        served_jobs, firsts = np.unique(jobs, return_index=True)
        first_start[:, served_jobs] = visits[3:5, firsts]
        arrival, service = Interval(*self._arrival)[order], by_job(served)
        departure = Interval(*([exits[job][end] for job in order] for end in (0, 1)))
        return IntervalRun(
            arrival=arrival,
            start=Interval(*first_start)[order],
            departure=departure,
            service=service,
            waiting=by_job((began - came).maximum(0)),
            sojourn=(departure - arrival).maximum(service.low),
            sound_waiting=by_job(began - came.dual()),
            sound_sojourn=departure - arrival.dual(),
            sink=[exits[job][2] for job in order],
            guaranteed=guaranteed,
        )


class _ByJob:
    """A job's first service is drawn by its number, so it is the same in any order of events."""

    def __init__(self, service: Any, rng: np.random.Generator, jobs: int) -> None:
        self._service, self._rng = service, rng
        self._first = dict(enumerate(self._drawn(jobs)))
        self._spare: Iterator[Any] = iter(())

    def take(self, job: int) -> Any:
        while not (times := self._first.pop(job, None) or next(self._spare, None)):
            self._spare = self._drawn(
                len(self._service.times) if isinstance(self._service, Recorded) else 256
            )
        return times

    def _drawn(self, size: int) -> Iterator[Any]:
        times = self._service.sample(self._rng, size).maximum(0)
        return zip(times.low.tolist(), times.high.tolist(), strict=True)


def stream(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(purpose.encode()), seed])
