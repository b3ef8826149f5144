"""When two corners provably enclose every case.

In a line whose jobs keep their order, each departure is a sum and maximum of service times. With
the same random numbers, longer service anywhere can then only lengthen every cycle time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.intervals.arithmetic import Interval
from cttH.intervals.screening import Values
from cttH.simulators.queue import Queue

_PROBES = 200


def encloses(
    build: Callable[[Values], Any], inputs: dict[str, Interval], best: Any, worst: Any
) -> bool:
    """`build` is the user's own, so it is probed for times outside those of the corners."""
    corners = _times(best), _times(worst)
    if corners[0] is None or corners[1] is None or corners[0][0] != corners[1][0]:
        return False
    rng = np.random.default_rng(0)
    for _ in range(_PROBES):
        shares = rng.uniform(-0.3, 1.3, len(inputs)).clip(0, 1)
        values = {
            name: (round if each.counts else float)(each.low + share * each.width)
            for (name, each), share in zip(inputs.items(), shares, strict=True)
        }
        try:
            probe = _times(build(values))
        except InputError:
            return False
        if probe is None or probe[0] != corners[0][0]:
            return False
        if (probe[1] < corners[0][1] * (1 - 1e-12)).any() or (
            probe[1] > corners[1][1] * (1 + 1e-12)
        ).any():
            return False
    return True


def _times(queue: Any) -> tuple[list[Any], Floats] | None:
    """What must stay the same, and the numbers that every quantile of service rises with."""
    if type(queue) is not Queue or queue.period:  # The argument above leaves calendars out.
        return None
    *earlier, last = queue.stations
    if last.dispatch != "fifo" or (earlier and not Queue(*earlier).keeps_order):
        return None
    shape: list[Any] = [queue.arrivals]
    sizes = [1 / last.servers]
    for station in queue.stations:
        time = station.service
        bounded = time.family in ("uniform", "triangular")
        shape += [type(station), time.family, 0.0 if bounded else time.cv]
        sizes += [
            time.mean * each for each in ((time.low, time.mode, time.high) if bounded else (1,))
        ]
    return shape, np.array(sizes)
