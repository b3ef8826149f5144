"""How far a reading can be trusted, for its own bias and for the shortness of the history."""

import numpy as np

from cttH.common.arrays import Floats
from cttH.histories.changes import block_count
from cttH.histories.history_model import HistoryModel

_PAIRS = 8
_JOBS = 60_000
_REPLAYS = 8
_FEWEST_IN_A_THIRD = 100  # jobs of a product


def steady_logs(reading: HistoryModel, rates: Floats, levels: Floats, seed: int = 0) -> Floats:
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


def chance_error(reading: HistoryModel, rates: Floats, levels: Floats) -> Floats:
    """The standard error of those logs. Two halves of a history differ by twice that."""
    history, rng = reading.history, np.random.default_rng(0)
    usable, places = history.usable, np.arange(len(history.release))
    blocks = block_count(history.release[usable], history.long_time) // 2 * 2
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


def bias(reading: HistoryModel, rates: Floats, levels: Floats) -> Floats:
    """In those logs, between the history and replays of its releases, by thirds of the load."""
    history, usable = reading.history, reading.history.usable
    replays = reading.replay(usable, _REPLAYS, np.random.default_rng(0))
    actual, load = history.cycle_time[usable], history.load(history.window)[usable]
    floor, found = 0.01 * history.long_time + 1e-300, []
    every = ~history.lost[usable]
    products = (every & (history.codes[usable] == code) for code in range(len(history.products)))
    for own in (*products, every):
        jobs = np.flatnonzero(own if own.sum() >= 3 * _FEWEST_IN_A_THIRD else every)
        thirds = np.array_split(jobs[np.argsort(load[jobs])], 3)
        errors = [
            np.log(np.quantile(replays[:, each], levels) + floor)
            - np.log(np.quantile(actual[each], levels) + floor)
            for each in thirds
        ]
        centres = [load[each].mean() for each in thirds]
        found.append(np.transpose([np.interp(rates, centres, each) for each in np.abs(errors).T]))
    return np.array(found)
