"""When a history last changed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr
from scipy.stats import rankdata

from cttH.common.arrays import Floats, Integers
from cttH.histories.export import THIN_TAIL, Export

_BLOCKS = 24
_BY_CHANCE = 1e-5  # small, since every time is tried. With 24 blocks it takes 5.4 standard errors.
_MATERIAL = 0.05
_FEWEST_JOBS = 100  # since a change


@dataclass(frozen=True)
class Change:
    time: float
    size: float  # by how much the values have been higher since


def change_among(times: Floats, values: Floats, long_time: float) -> Change | None:
    """The time before and after which the values differ most, if they clearly do."""
    parts = np.array_split(values, block_count(times, long_time))
    means, best = np.array([each.mean() for each in parts]), (0.0, 0, 0.0)
    for cut in range(2, len(means) - 1):
        before, after = means[:cut], means[cut:]
        variance = (cut * before.var() + len(after) * after.var()) / (len(means) - 2)
        size = after.mean() - before.mean()
        best = max(
            best, (abs(size) / np.sqrt(variance * (1 / cut + 1 / len(after)) + 1e-12), cut, size)
        )
    score, cut, size = best
    # Few blocks measure their own variance badly, so they need a higher score.
    if stdtr(len(means) - 2, -score) > _BY_CHANCE or abs(size) < _MATERIAL:
        return None
    # Within a block either side, the running sum turns where the change came.
    first, last = (sum(map(len, parts[:each])) for each in (cut - 1, cut + 1))
    middle = (means[:cut].mean() + means[cut:].mean()) / 2
    turn = np.argmin(np.sign(size) * np.cumsum(values[first:last] - middle))
    return Change(float(times[first + turn]), float(size))


def last_change(export: Export, values: Floats) -> Change | None:
    """In the level of the values within each product. The time since is searched again."""
    found, later = None, export.completed
    while np.count_nonzero(later) >= 2 * _FEWEST_JOBS:
        # Only jobs that had as long to finish are compared, or the latest would look quicker.
        long_time, longest = np.quantile(export.cycle_time[later], [0.9, 0.995])
        horizon = min(longest, np.quantile(export.age[later], 0.1))
        jobs = later & (export.age >= horizon) & (export.cycle_time <= horizon)
        if np.count_nonzero(jobs) < _FEWEST_JOBS:
            break
        ranks = ranks_within_products(values[jobs], export.codes[jobs])
        change = change_among(export.release[jobs], ranks, min(long_time, horizon))
        if change is None:
            break
        since = later & (export.release >= change.time)
        if not _FEWEST_JOBS <= np.count_nonzero(since) < np.count_nonzero(later):
            break
        if not _shows_the_tail(export, change.time):
            break
        found, later = change, since
    return found


def _shows_the_tail(export: Export, time: float) -> bool:
    """Whether hardly any job takes longer than those since that time have had, before or since."""
    recent = export.since(time)
    before = np.mean(export.cycle_time[export.completed] > recent.horizon)
    return bool(before < THIN_TAIL or recent.oldest_are_closed)


def ranks_within_products(times: Floats, codes: Integers) -> Floats:
    """From −0.5 for a product's quickest job to 0.5 for its slowest."""
    ranks = rankdata(codes * (len(times) + 1.0) + rankdata(times))
    counts = np.bincount(codes)
    return (ranks - 0.5 - (np.cumsum(counts) - counts)[codes]) / counts[codes] - 0.5


def block_count(times: Floats, long_time: float, most: int = _BLOCKS) -> int:
    """Each lasts at least a long cycle time, so that they are nearly independent."""
    return int(np.clip(np.ptp(times) / max(long_time, 1e-300), 4, most))
