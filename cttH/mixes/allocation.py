"""Where in the region a stage's jobs go."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.mixes.kriging import Kriging
from cttH.mixes.places import Places

_STEPS = 12


def allocate(
    responses: Sequence[tuple[Kriging, Floats]],
    places: Places,
    costs: Floats,
    fewest: Integers,
    allowed: float,
    limit: float,
) -> Integers:
    """The runs for each place, step by step where they lower the worst variances most for a job.

    Each response comes with the variance of one run at each place. A run costs `costs`, and a
    place gets `fewest` or none. It ends when no variance is above `allowed`, or at `limit` jobs.
    """
    scales = [
        (allowed - each.response.bias**2) / each.response.widening**2 for each, _ in responses
    ]
    covariances = [
        each.covariance(places) / scale for (each, _), scale in zip(responses, scales, strict=True)
    ]
    noises = [noise / scale for (_, noise), scale in zip(responses, scales, strict=True)]
    step = np.maximum(np.round(limit / _STEPS / costs), 1).astype(np.int64)
    added = np.zeros(len(places), dtype=np.int64)
    while added @ costs < limit:
        worst = max(each.diagonal().max() for each in covariances)
        if worst <= 1 and added.any():
            break
        runs, gains = np.maximum(step, fewest - added), np.zeros(len(places))
        for covariance, noise in zip(covariances, noises, strict=True):
            now = covariance.diagonal() / worst
            after = now - covariance**2 / (worst * (worst * now + noise / runs))[:, None]
            gains += _criterion(now) - _criterion(after)
        best = int(np.argmax(gains / (runs * costs)))
        added[best] += runs[best]
        for covariance, noise in zip(covariances, noises, strict=True):
            column = covariance[best].copy()
            covariance -= np.outer(column, column / (column[best] + noise[best] / runs[best]))
    return added


def _criterion(variances: Floats) -> Floats:
    """The sum of their eighth powers, so that the worst places count most."""
    return np.square(np.square(np.square(variances))).sum(axis=-1)
