"""A starter model: three machines in a line. Put your own simulation in its place."""

import numpy as np


def simulate(
    throughput: float, n_jobs: int, rng: np.random.Generator, slowest: float = 0.9
) -> list[float]:
    """Cycle times in hours of n_jobs jobs, in release order, from an empty line.

    Draw every random number from rng, so that a study can be repeated and resumed.
    """
    releases = np.cumsum(rng.exponential(1 / throughput, n_jobs))
    hours = rng.gamma(4, 1 / 4, (n_jobs, 3)) * [0.6, slowest, 0.7]
    free_at = [0.0, 0.0, 0.0]
    cycle_times = []
    for release, times in zip(releases.tolist(), hours.tolist(), strict=True):
        now = release
        for machine, time in enumerate(times):
            now = free_at[machine] = max(now, free_at[machine]) + time
        cycle_times.append(now - release)
    return cycle_times
