"""How many of the jobs at a design point were later than each lead time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from cttH.common.arrays import Floats
from cttH.summaries.histogram import Buckets, Histogram, aligned
from cttH.summaries.summary import Losses

_ODDS_STEP = 0.12  # between neighbouring lead times, in the log-odds of any point's late share
_TIME_STEP = 0.02  # likewise in the log of time, around the studied quantiles
_THINNEST = 2e-4  # late shares below this get no lead times of their own


@dataclass(frozen=True)
class Tally:
    """The histograms and the lost jobs of the batches at one design point."""

    completed: Histogram
    losses: Losses
    late: Floats  # the lost jobs of each batch where they count as late, and otherwise zeros
    inflation: float

    @property
    def started(self) -> Floats:
        """The number of jobs in each batch, without the lost jobs that are ignored."""
        return self.completed.counts.sum(axis=1) + self.late

    def quantile(self, q: Floats) -> Floats:
        """The quantiles among all jobs started, or the longest cycle time if too many are lost."""
        return self.completed.quantile(q * self.started.sum() / self.completed.pooled.sum())

    def late_share(self, lead_time: Floats) -> Floats:
        edges, below = self.completed.buckets.edges, np.cumsum(self.completed.pooled)
        return 1 - np.interp(lead_time, edges[1:], below) / self.started.sum()

    def shares(self, counts: Floats) -> tuple[Floats, Floats]:
        """Pooled shares of the jobs started, and each batch's part in their errors."""
        return pooled_shares(counts, self.started, self.inflation)


def pooled_shares(counts: Floats, jobs: Floats, inflation: float) -> tuple[Floats, Floats]:
    total = jobs.sum()
    shares = counts.sum(axis=0) / total
    scale = np.sqrt(inflation / np.maximum(1 - jobs / total, 0.25)) / total
    return shares, (counts - jobs[:, None] * shares) * scale[:, None]


@dataclass(frozen=True)
class LeadTimes:
    """The lead times at which late shares are counted, in rising order.

    A time that many jobs take exactly appears twice, once without those jobs and once with them.
    """

    times: Floats
    slack: Floats  # how far such a time may be off, for the width of its bucket


def late_counts(
    tallies: Sequence[Tally], quantile_range: tuple[float, float]
) -> tuple[LeadTimes, list[Floats]]:
    """Lead times that all points share, and for each point the late jobs by batch and lead time."""
    histograms = aligned([each.completed for each in tallies])
    buckets = histograms[0].buckets
    late = [
        tally.started[:, None] - np.cumsum(np.pad(each.counts, ((0, 0), (1, 0))), axis=1)
        for tally, each in zip(tallies, histograms, strict=True)
    ]
    shares = np.array([each.sum(axis=0) / each[:, 0].sum() for each in late])
    ends = np.array([each.quantile(np.array(quantile_range)) for each in tallies])
    edges = _chosen_edges(buckets.edges, shares, (ends.min() / 1.5, ends.max() * 1.5))
    times, slack = _with_exact_times(buckets, -np.diff(shares, axis=1).sum(axis=0))
    # The first bucket holds the zeros, so the jobs after it are late from time zero on.
    times, slack = (np.insert(each[edges], 1, 0.0) for each in (times, slack))
    return LeadTimes(times, slack), [each[:, np.insert(edges, 1, 1)] for each in late]


def _chosen_edges(edges: Floats, shares: Floats, window: tuple[float, float]) -> np.ndarray:
    """The indices of the bucket edges that serve as lead times.

    They lie close enough for linear interpolation, and on both sides of any sudden drop in a share.
    """
    odds = logit(shares.clip(_THINNEST, 1 - _THINNEST))
    by_share = np.abs(np.diff(odds, axis=1)).max(axis=0) / _ODDS_STEP
    inside = edges.clip(max(window[0], window[1] * 1e-3, 1e-300), max(window[1], 1e-300))
    steps = np.maximum(by_share, np.diff(np.log(inside)) / _TIME_STEP)
    chosen = np.diff(np.floor(np.cumsum(steps)), prepend=-1.0) > 0
    chosen = np.concatenate([[True], chosen])
    chosen[:-1] |= by_share >= 1
    chosen[-1] = True
    return np.flatnonzero(chosen)


def _with_exact_times(buckets: Buckets, mass: Floats) -> tuple[Floats, Floats]:
    """The bucket edges, moved to the exact times that many jobs share, and their slack.

    The jobs in a bucket with empty neighbours are taken to have one time, such as a whole day.
    """
    times, slack = buckets.edges.copy(), np.zeros(len(buckets.edges))
    around = np.pad(mass, 1)
    alone = (mass > _THINNEST) & (around[:-2] + around[2:] < mass / 50)
    alone[1] = mass[1] > _THINNEST and around[3] < mass[1] / 50  # the zeros are no neighbours
    for bucket in np.flatnonzero(alone & (buckets.widths > 0)).tolist():
        low, high = buckets.edges[bucket : bucket + 2].tolist()
        times[bucket : bucket + 2] = exact = _roundest(low, high)
        slack[bucket : bucket + 2] = 0.0 if exact == low else high - low
    return times, slack


def _roundest(low: float, high: float) -> float:
    """The number from `low` up to `high` that has the fewest digits."""
    for digits in range(-int(np.floor(np.log10(high))), 300):
        candidate = round(float(np.ceil(low * 10.0**digits)) * 10.0**-digits, digits)
        if candidate < high:
            return max(candidate, low)
    return low
