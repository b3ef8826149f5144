"""The choice of how `direct` uses the histograms: curves through quantiles, or late shares.

Curves through quantiles fail where the cycle times have gaps. Curves through late shares fail where
a narrow distribution moves as a whole, as a wafer fab's does. So late shares are tried only if
there are signs of a gap, or many lost jobs. Cross-validation, which leaves out one design point at
a time, then tells which of the two predicts better.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, fdtrc, logit

from cttH.common.arrays import Floats
from cttH.metamodel.goal import Goal
from cttH.metamodel.late_shares import LateShares, fit_late_shares
from cttH.metamodel.regression import Observations, rough_value
from cttH.metamodel.tallies import Tally

_ODDS_STEP = 0.25
_SUDDEN = 3.0  # times the rise of the quantile in the step beside it
_BY_CHANCE = 1e-4  # small, because many steps are tested
_LOWEST_LEVEL = 0.05
_CLEARLY_BETTER = 0.5


def late_shares_if_better(
    tallies: Sequence[Tally], quantiles: dict[float, Observations], goal: Goal
) -> LateShares | None:
    """The curves of late shares if they should be used, or None to keep those of quantiles.

    `quantiles` holds the observations at a few levels within the goal's range.
    """
    data = next(iter(quantiles.values()))
    lost = max(each.late.sum() / each.started.sum() for each in tallies)
    spent = lost / (1 - goal.quantile_range[1])  # of the late share that a promise allows
    if spent < 0.5 and not _has_gap(tallies, goal):
        return None
    shares = fit_late_shares(data.axis, data.throughputs, tallies, goal.quantile_range)
    if spent > 0.8 or len(tallies) < 4:
        return shares
    levels, by_quantiles, by_shares = np.array(list(quantiles)), 0.0, 0.0
    for place in np.unique(np.linspace(1, len(tallies) - 2, 4).round().astype(int)).tolist():
        rates = np.full(len(levels), data.throughputs[place])
        predicted = np.array([_without(each, place) for each in quantiles.values()])
        by_quantiles += _badness(predicted, tallies[place], levels)
        others = replace(shares, curves=shares.curves.without(place))
        by_shares += _badness(others.quantile(rates, levels), tallies[place], levels)
    return None if by_quantiles < _CLEARLY_BETTER * by_shares else shares


def _has_gap(tallies: Sequence[Tally], goal: Goal) -> bool:
    """Whether the cycle times at any design point have a gap that would make a quote jump.

    Each point is searched down to its neighbours' quantiles, to find a jump between two points.
    """
    low, high = goal.quantile_range
    starts = [each.quantile(np.array([low]))[0] for each in tallies]
    small = 1e-3 * max(each.quantile(np.array([high]))[0] for each in tallies) + 1e-300
    for place, tally in enumerate(tallies):
        shortest = np.array([min(starts[max(place - 1, 0) : place + 2])])
        lowest = np.clip(1 - tally.late_share(shortest)[0], min(low, _LOWEST_LEVEL), low)
        odds = np.arange(
            logit(lowest) - _ODDS_STEP, logit(high) + 1.25 * _ODDS_STEP, _ODDS_STEP / 4
        )
        times = tally.quantile(expit(odds))
        logs = np.log(times + small)
        rises = logs[4:] - logs[:-4]
        steeper, flatter = np.maximum(rises[4:], rises[:-4]), np.minimum(rises[4:], rises[:-4])
        sudden = (steeper > _SUDDEN * flatter) & (steeper - flatter > goal.precision)
        if not sudden.any():
            continue
        # A rise is a sum of spacings between jobs, so in a smooth tail two have an F ratio.
        errors = _squared_errors(tally, times[:-4], times[4:], expit(odds[4:]) - expit(odds[:-4]))
        freedom = 4 / (errors[4:] + errors[:-4])
        chance = fdtrc(freedom, freedom, steeper / np.maximum(flatter, 1e-3 * steeper + 1e-300))
        if (sudden & (chance < _BY_CHANCE)).any():
            return True
    return False


def _squared_errors(tally: Tally, starts: Floats, ends: Floats, shares: Floats) -> Floats:
    """The relative variance of the share of jobs in each step. One busy spell counts as one job."""
    edges, below = tally.completed.buckets.edges[1:], np.cumsum(tally.completed.counts, axis=1)
    counts = np.array(
        [np.interp(ends, edges, row) - np.interp(starts, edges, row) for row in below]
    )
    seen, errors = tally.shares(counts)
    of_batches = (errors**2).sum(axis=0) / np.maximum(seen, shares) ** 2
    return np.maximum(of_batches, 1 / (shares * tally.started.sum()))


def _without(data: Observations, place: int) -> float:
    """The value at one design point, as predicted by a curve through the others."""
    kept = np.arange(len(data.values)) != place
    others = replace(
        data,
        throughputs=data.throughputs[kept],
        values=data.values[kept],
        variances=data.variances[kept],
    )
    return float(rough_value(others, data.throughputs[[place]])[0])


def _badness(quotes: Floats, tally: Tally, levels: Floats) -> float:
    """The total relative error of quotes, each in lead time or in late share, whichever is less."""
    observed = tally.quantile(levels)
    in_time = np.abs(quotes - observed) / np.maximum(observed, 1e-300)
    in_share = np.abs(tally.late_share(quotes) - 1 + levels) / (2 * np.minimum(levels, 1 - levels))
    return float(np.minimum(in_time, in_share).sum())
