"""The check for a model that ignores its seed."""

import numpy as np

from cttH.common.errors import SimulationError
from cttH.sequential.point import Point


def copies(point: Point, precision: float) -> SimulationError | None:
    """The error to raise if two seeds gave the same random run, or else None.

    Copies of one run agree perfectly, and so would pass for a precise result. The longest pair of
    runs decides, because short runs may both end before a rare first breakdown.
    """
    pairs = [each for each in zip(point.lengths, point.memories, strict=True) if len(each[0]) > 1]
    for (first, second, *_), memory in pairs:
        if not np.array_equal(first.overall.moments, second.overall.moments):
            return None
        if not memory.growing and memory.error > precision / 20:
            return SimulationError(
                f"The simulator returned the same cycle times for the seeds {first.seed} and "
                f"{second.seed} at throughput {point.throughput:g}. It must draw its random "
                "numbers from the rng or seed that it is given. If nothing in the model is "
                "random, save its runs as logs and use cttH.fit."
            )
    return None
