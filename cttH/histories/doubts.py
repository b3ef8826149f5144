"""How far a reading can be trusted: for the shortness of the history, and for a change in it."""

from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.histories.readings import Reading

_BLOCKS = 24
_PAIRS = 8
_JOBS = 60_000
_CLEAR = 5.5  # standard errors, many since every time is tried
_MATERIAL = 0.05


@dataclass(frozen=True)
class Change:
    time: float
    size: float  # by what share the factory has been slower since


def steady_logs(reading: Reading, rates: Floats, levels: Floats, seed: int = 0) -> Floats:
    """Log quantiles by product, rate and level. All jobs together come last."""
    history, found = reading.history, []
    floor = 0.01 * history.long_time + 1e-300
    for rate in rates:
        jobs = reading(rate, _JOBS, np.random.default_rng(seed))
        kept = (np.arange(_JOBS) > _JOBS // 10) & ~np.asarray(jobs.lost)
        times = (jobs.finish - jobs.release)[kept]
        parts = [
            times[np.asarray(jobs.product)[kept] == code] for code in range(len(history.products))
        ]
        every = times if len(times) else np.zeros(1)
        found.append(
            [np.quantile(each if len(each) else every, levels) for each in (*parts, every)]
        )
    return np.log(np.swapaxes(found, 0, 1) + floor)


def chance_error(reading: Reading, rates: Floats, levels: Floats) -> Floats:
    """The standard error of those logs. Two halves of a history differ by twice that."""
    history, rng = reading.history, np.random.default_rng(0)
    usable, places = history.usable, np.arange(len(history.release))
    blocks = _blocks(reading) // 2 * 2
    block = ((places - usable.start) * blocks // (usable.stop - usable.start)).clip(0, blocks - 1)
    differences = []
    for seed in range(_PAIRS):
        # One of each two neighbours, so that both halves hold all the years and their loads.
        half = (block + rng.integers(2, size=blocks // 2)[block // 2]) % 2 == 0
        one, other = (
            steady_logs(reading.learned_from(each), rates, levels, seed) for each in (half, ~half)
        )
        differences.append(one - other)
    return np.sqrt(np.mean(np.square(differences), axis=0)) / 2


def change_in(reading: Reading) -> Change | None:
    """The time before and after which the factory's speed differs most, if it clearly does."""
    times, surprises = reading.surprises()
    parts = np.array_split(surprises, _blocks(reading))
    means, best = np.array([each.mean() for each in parts]), (0.0, 0, 0.0)
    for cut in range(2, len(means) - 1):
        before, after = means[:cut], means[cut:]
        variance = (cut * before.var() + len(after) * after.var()) / (len(means) - 2)
        size = after.mean() - before.mean()
        best = max(
            best, (abs(size) / np.sqrt(variance * (1 / cut + 1 / len(after)) + 1e-12), cut, size)
        )
    score, cut, size = best
    if score < _CLEAR or abs(size) < _MATERIAL:
        return None
    # Within a block either side, the running sum turns where the change came.
    first, last = (sum(map(len, parts[:each])) for each in (cut - 1, cut + 1))
    middle = (means[:cut].mean() + means[cut:].mean()) / 2
    turn = np.argmin(np.sign(size) * np.cumsum(surprises[first:last] - middle))
    return Change(float(times[first + turn]), float(size))


def _blocks(reading: Reading) -> int:
    """Each lasts at least a long cycle time, so that they are nearly independent."""
    history = reading.history
    return int(np.clip(np.ptp(history.release[history.usable]) / history.long_time, 4, _BLOCKS))
