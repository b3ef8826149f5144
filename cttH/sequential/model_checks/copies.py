"""A model that ignores its seed."""

import numpy as np

from cttH.common.errors import SimulationError
from cttH.sequential.point import Point


def refuse_copies(point: Point, precision: float) -> None:
    """Copies of one random run would agree perfectly, and so pass for a precise result."""
    first, *others = point.longest
    alike = others and all(
        np.array_equal(first.overall.moments, each.overall.moments) for each in others
    )
    if alike and point.state.acceptable and point.state.wander > precision / 20:
        raise SimulationError(
            f"The simulator returned the same cycle times for the seeds {first.seed} and "
            f"{others[0].seed} at throughput {point.throughput:g}. It must draw its random "
            "numbers from the rng or seed that it is given. If it has none, use cttH.fit."
        )
