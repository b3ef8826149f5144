"""Random flow lines, each made from one number. They share no code with cttH."""

from dataclasses import dataclass

import numba
import numpy as np

KINDS = {
    "plain": 0.5,
    "oven": 0.15,
    "breakdowns": 0.15,
    "rush orders": 0.12,
    "shortest first": 0.08,
}


@numba.njit(cache=True)
def _machines(arrival, work, rank, count):
    """Arrivals are in order. Of the waiting jobs, the one with the lowest rank goes next."""
    free_at, finish = np.zeros(count), np.empty(len(arrival))
    heap, size, come = np.empty(len(arrival), np.int64), 0, 0
    for _ in range(len(arrival)):
        machine = free_at.argmin()
        now = free_at[machine] if size else max(free_at[machine], arrival[come])
        while come < len(arrival) and arrival[come] <= now:
            place, size = size, size + 1
            while place and rank[heap[(place - 1) // 2]] > rank[come]:
                heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
            heap[place], come = come, come + 1
        job, size, place = heap[0], size - 1, 0
        while 2 * place + 1 < size:
            child = 2 * place + 1
            if child + 1 < size and rank[heap[child + 1]] < rank[heap[child]]:
                child += 1
            if rank[heap[child]] >= rank[heap[size]]:
                break
            heap[place], place = heap[child], child
        heap[place] = heap[size]
        free_at[machine] = finish[job] = max(now, arrival[job]) + work[job]
    return finish


@numba.njit(cache=True)
def _oven(arrival, time, fewest, most):
    finish, first, now = np.empty(len(arrival)), 0, 0.0
    while first < len(arrival):
        now = max(now, arrival[min(first + fewest, len(arrival)) - 1])
        last = first + np.searchsorted(arrival[first : first + most], now, side="right")
        now += time
        finish[first:last], first = now, last
    return finish


@dataclass(frozen=True)
class Station:
    kind: str
    load: float  # at the line's capacity
    machines: int
    cv: float

    def finishes(self, arrival, rush, rng):
        count, mean = len(arrival), self.load * self.machines
        if self.kind == "oven":
            return _oven(arrival, 5 * self.load, min(self.machines, 5), 5)
        variance = np.log1p(self.cv**2)
        work = mean * rng.lognormal(-variance / 2, variance**0.5, count)
        if self.kind == "breakdowns":
            work = 0.88 * work + (rng.random(count) < 0.012) * rng.exponential(10 * mean, count)
        in_turn = np.arange(count, dtype=float)
        ranks = {"rush orders": in_turn - count * rush, "shortest first": work}
        return _machines(arrival, work, ranks.get(self.kind, in_turn), self.machines)


class Line:
    """One to five stations. Some lines have bulk orders, transport, or one shift in three."""

    def __init__(self, number):
        rng = np.random.default_rng([2026, number])
        loads = rng.permutation(np.append(1.0, rng.uniform(0.5, 1, rng.integers(5))))
        self.stations = [
            Station(
                rng.choice(list(KINDS), p=list(KINDS.values())),
                load,
                int(rng.choice([1, 1, 2, 4, 8])),
                rng.choice([0.15, 0.3, 0.6, 1, 1.5]),
            )
            for load in loads
        ]
        self.orders = rng.choice(["at random", "evenly", "in bulk"], p=[0.6, 0.25, 0.15])
        self.transport, self.shift = rng.choice([0, 0, 4, 25]), rng.choice([0] * 6 + [15, 50])
        self.speed = 10 ** rng.uniform(-1, 2)
        self.capacity = self.speed / (3 if self.shift else 1)
        self.range = tuple(self.capacity * rng.uniform([0.4, 0.82], [0.7, 0.92]))

    def __call__(self, throughput, n_jobs, rng):
        """Bare cycle times. Releases go on behind the last job, which they can overtake."""
        count, gap = n_jobs + n_jobs // 50 + 500, self.capacity / throughput
        gaps = np.full(count, gap) if self.orders == "evenly" else rng.exponential(gap, count)
        if self.orders == "in bulk":
            gaps *= 3 * (rng.random(count) < 1 / 3)
        release, rush = gaps.cumsum(), rng.random(count) < 0.25
        time = release.copy()
        for station in self.stations:
            order = np.argsort(time, kind="stable")
            time[order] = station.finishes(time[order], rush[order], rng)
        return (self._on_the_clock(time + self.transport) - self._on_the_clock(release))[:n_jobs]

    def _on_the_clock(self, worked):
        closed = 2 * self.shift * (worked // self.shift) if self.shift else 0
        return (worked + closed) / self.speed
