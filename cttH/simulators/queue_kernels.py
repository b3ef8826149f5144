"""The compiled loops of the queues. Importing this module imports numba."""

from typing import Any, NamedTuple

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.common.compiled import compiled
from cttH.simulators.dispatch import Waiting, rank
from cttH.simulators.rules import FIFO, LIFO
from cttH.simulators.timetables import end_of_work, next_shift

_compiled = compiled(error_model="numpy")


@_compiled
def lindley(gaps: Floats, service: Floats, so_far: Floats, previous: float) -> float:
    """Pass jobs through one FIFO server, adding to the time that each has taken `so_far`.

    Times count from each job's own release, so no clock grows and loses digits. `previous` is
    the job before the first, and the last is returned for the next call.
    """
    for job in range(gaps.size):
        previous = max(previous - gaps[job], so_far[job]) + service[job]
        so_far[job] = previous
    return previous


class Visits(NamedTuple):
    """What a station knows of each job."""

    arrival: Floats
    duration: Floats
    due: Floats
    remaining: Floats
    ticket: Floats


@_compiled
def _next_in_line(waiting: Integers, visits: Visits, rule: int, now: float) -> int:
    if rule == FIFO or waiting.size == 1:
        return 0
    if rule == LIFO:
        return waiting.size - 1
    chosen, lowest = 0, np.inf
    for place in range(waiting.size):
        job = waiting[place]
        seen = Waiting(
            visits.arrival[job],
            visits.duration[job],
            visits.due[job],
            visits.remaining[job],
            visits.ticket[job],
        )
        value = rank(rule, seen, now)
        if value < lowest:
            chosen, lowest = place, value
    return chosen


@_compiled
def serve(
    line: Integers,
    visits: Visits,
    rule: int,
    free_at: Floats,
    horizon: float,
    departure: Floats,
    spans: Any = None,
    calendar: int = 0,
) -> int:
    """Start the jobs that can start by `horizon`, and return how many did.

    `line` comes in order of arrival. Those started move to its front, in order of starting.
    `calendar` is the station's row in `spans`.
    """
    arrived = 0
    for started in range(line.size):
        server = np.argmin(free_at)
        now = max(free_at[server], visits.arrival[line[started]])
        if spans is not None:
            now = next_shift(spans, calendar, now)[0]
        if now > horizon:
            return started
        while arrived < line.size and visits.arrival[line[arrived]] <= now:
            arrived += 1
        place = started + _next_in_line(line[started:arrived], visits, rule, now)
        job = line[place]
        for behind in range(place, started, -1):
            line[behind] = line[behind - 1]
        line[started] = job
        if spans is None:
            departure[job] = now + visits.duration[job]
        else:
            departure[job] = end_of_work(spans, calendar, now, visits.duration[job])
        free_at[server] = departure[job]
    return line.size
