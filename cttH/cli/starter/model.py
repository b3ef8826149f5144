"""A starter model: three machines in a line. Put your own simulation in its place."""

import numpy as np

import cttH


def simulate(
    throughput: float, n_jobs: int, rng: np.random.Generator, slowest: float = 0.9
) -> cttH.Jobs:
    """Release n_jobs jobs into an empty line, at that many an hour, and say when each one left.

    A model may instead run for the time n_jobs / throughput. A job that is still inside then has
    the finish NaN, and one that was scrapped or turned away is marked with `lost=`.

    Draw every random number from rng, one at a time as here. A study can then be repeated and
    resumed, and cttH uses the draws to reach its precision with a fraction of the jobs.
    """
    free_at = [0.0, 0.0, 0.0]
    now, release, finish = 0.0, [], []
    for _ in range(n_jobs):
        now += rng.exponential(1 / throughput)
        done = now
        for machine, hours in enumerate([0.6, slowest, 0.7]):
            done = free_at[machine] = max(done, free_at[machine]) + rng.gamma(4, hours / 4)
        release.append(now)
        finish.append(done)
    return cttH.Jobs(release, finish)
