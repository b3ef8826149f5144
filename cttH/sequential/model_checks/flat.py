"""The check for a model whose cycle times do not rise towards its capacity."""

from collections.abc import Sequence

import numpy as np

from cttH.sequential.point import Point

_NEAR_CAPACITY = 0.75
_CLEAR = 4.0  # standard errors
_LARGE = 1.25  # a rise that no noise in runs at a low load gives


def flat_curve_warning(points: Sequence[Point], capacity: float | None) -> str | None:
    """A warning if the mean cycle time near capacity is no higher than at lower start rates.

    The top of the range is compared with its middle as well as its bottom, because waiting for
    batches makes a curve fall at first.
    """
    if not capacity or points[-1].throughput < _NEAR_CAPACITY * capacity:
        return None
    found = [points[place].evidence() for place in (0, len(points) // 2, -1)]
    means = np.array([each.estimates[0] for each in found if each])
    errors = np.sqrt([each.variances[0] for each in found if each])
    clear = _CLEAR * np.hypot(errors[:-1], errors[-1])
    if ((means[-1] - means[:-1] > clear) | (means[-1] > _LARGE * means[:-1])).any():
        return None
    if means[0] - means[-1] > clear[0]:
        shape, slip = "falls", "takes the throughput for the time between releases, not its inverse"
    else:
        shape, slip = "stays flat", "ignores the throughput that it is given"
    return (
        f"The mean cycle time {shape} from start rate {points[0].throughput:.4g} to "
        f"{points[-1].throughput:.4g} ({means[0]:.3g} to {means[-1]:.3g}), although that is "
        f"{points[-1].throughput / capacity:.0%} of the capacity given. So near to capacity, "
        f"queues should make it rise. Check whether the model {slip}."
    )
