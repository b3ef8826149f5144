"""The compiled dispatcher of a fleet. Importing this module imports numba."""

from typing import NamedTuple

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.common.compiled import compiled

_compiled = compiled()


class Requests(NamedTuple):
    """In the order of their events."""

    event: Floats
    earliest: Floats
    latest: Floats
    origin: Integers
    destination: Integers
    loaded: Floats
    behind: Integers  # the next request of the same bay, or their count


@_compiled
def _match(
    heads: Integers, asked: int, bays: Integers, idle: Integers, empty: Floats, oldest_load: bool
) -> tuple[int, int]:
    """The request and the closest idle vehicle. `heads` holds each bay's oldest request."""
    best, request, vehicle = (np.inf, 0.0), -1, -1
    for bay in range(heads.size):
        if heads[bay] < asked:
            for each in idle:
                age, way = float(heads[bay]), empty[bays[each], bay]
                merit = (age, way) if oldest_load else (way, age)
                if merit < best:
                    best, request, vehicle = merit, heads[bay], each
    return request, vehicle


@_compiled
def serve(
    requests: Requests, heads: Integers, empty: Floats, vehicles: int, oldest_load: bool
) -> Floats:
    """Each request's empty travel, and its wait for a vehicle on the early and the late clock."""
    count = requests.event.size
    found = np.empty((3, count))
    bays = np.arange(vehicles) % heads.size
    free, free_early, free_late = np.zeros(vehicles), np.zeros(vehicles), np.zeros(vehicles)
    now, asked = 0.0, 0
    for served in range(count):
        now = max(now, free.min(), requests.event[served])
        while asked < count and requests.event[asked] <= now:
            asked += 1
        job, vehicle = _match(heads, asked, bays, np.flatnonzero(free <= now), empty, oldest_load)
        heads[requests.origin[job]] = requests.behind[job]
        way = empty[bays[vehicle], requests.origin[job]]
        early = max(requests.earliest[job], free_early[vehicle])
        late = max(requests.latest[job], free_late[vehicle])
        found[0, job] = way
        found[1, job], found[2, job] = early - requests.earliest[job], late - requests.latest[job]
        trip = way + requests.loaded[job]
        free[vehicle], free_early[vehicle], free_late[vehicle] = (
            now + trip,
            early + trip,
            late + trip,
        )
        bays[vehicle] = requests.destination[job]
    return found
