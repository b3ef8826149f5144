"""The share of jobs that are lost, over throughput."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.rational import Axis
from cttH.metamodel.share_regression import ShareCurves, fit_shares
from cttH.metamodel.tallies import Tally, pooled_shares


@dataclass(frozen=True)
class LossCurve:
    shares: ShareCurves  # one column
    times_inside: Floats  # the mean for a lost job, at each design point
    late: bool  # whether a lost job counts as a late one

    def __call__(self, throughput: Floats) -> Floats:
        return self.shares(throughput)[:, 0]

    def bounds(self, throughput: Floats, probability: float) -> tuple[Floats, Floats]:
        low, high = self.shares.bounds(throughput, probability)
        return low[:, 0], high[:, 0]

    def time_inside(self, throughput: Floats) -> Floats:
        return np.interp(throughput, self.shares.throughputs, self.times_inside)


def fit_losses(axis: Axis, throughputs: Floats, tallies: Sequence[Tally]) -> LossCurve | None:
    """Fit the curve of the lost share, or return None if no job was lost."""
    lost = np.array([each.losses.jobs.sum() for each in tallies])
    if not lost.any():
        return None
    started = [each.completed.counts.sum(axis=1) + each.losses.jobs for each in tallies]
    pooled = [
        pooled_shares(each.losses.jobs[:, None], jobs, each.inflation)
        for each, jobs in zip(tallies, started, strict=True)
    ]
    totals = np.array([each.sum() for each in started])
    shares = fit_shares(axis, throughputs, totals, pooled)
    inside = np.array([each.losses.time_inside.sum() for each in tallies])
    times = np.interp(throughputs, throughputs[lost > 0], inside[lost > 0] / lost[lost > 0])
    return LossCurve(shares, times, any(each.late.any() for each in tallies))
