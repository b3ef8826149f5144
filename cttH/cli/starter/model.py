"""A starter model: three machines in a line. Put your own simulation in its place."""

import numpy as np

import cttH


def simulate(
    throughput: float, n_jobs: int, rng: np.random.Generator, slowest: float = 0.9
) -> cttH.Jobs:
    """Release n_jobs jobs into an empty line, at that many an hour, and say when each one left.

    A model may instead run for the time n_jobs / throughput. A job that is still inside then has
    the finish NaN, and one that was scrapped or turned away is marked with `lost=`.

    Draw every random number from rng, so that a study can be repeated and resumed.
    """
    release = np.cumsum(rng.exponential(1 / throughput, n_jobs))
    hours = rng.gamma(4, 1 / 4, (n_jobs, 3)) * [0.6, slowest, 0.7]
    free_at = [0.0, 0.0, 0.0]
    finish = []
    for now, times in zip(release.tolist(), hours.tolist(), strict=True):
        for machine, time in enumerate(times):
            now = free_at[machine] = max(now, free_at[machine]) + time
        finish.append(now)
    return cttH.Jobs(release, finish)
