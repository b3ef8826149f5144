"""The direct method where quantiles jump: a curve through the late share at each lead time.

The late share is the share of jobs that miss a lead time. Nights, long repairs and rounding to
whole days leave gaps in the cycle times. A quantile leaps across such a gap as throughput rises,
but the late share at a fixed lead time stays smooth. A quote is the lead time at which that share
falls to the one allowed, and its interval is where the share's confidence band does so (Woodruff
1952).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.metamodel.estimate import Estimate
from cttH.metamodel.rational import Axis
from cttH.metamodel.share_regression import ShareCurves, fit_shares
from cttH.metamodel.tallies import LeadTimes, Tally, late_counts
from cttH.metamodel.variance import variance_shares

_ROWS_AT_ONCE = 512


@dataclass(frozen=True)
class Doubt:
    """Two standard errors of quotes, as shares of the lead time and of the late share allowed."""

    in_time: Floats
    in_share: Floats
    by_point: Floats  # the part of the variance that runs at each design point would remove
    critical: Floats


@dataclass(frozen=True)
class LateShares:
    """A curve over throughput for the late share at each of many lead times."""

    lead_times: LeadTimes
    curves: ShareCurves

    def quantile(self, throughput: Floats, q: Floats) -> Floats:
        """Quantile q[i] at throughput[i]. It is infinite where too many jobs are lost."""
        return _by_rows(
            throughput, q, lambda rates, row, q: self._quotes(self.table(rates)[row], q)
        )

    def bounds(self, throughput: Floats, q: Floats, probability: float) -> tuple[Floats, Floats]:
        """The lower and upper confidence bounds of those quantiles, each at that probability."""

        def ends(rates: Floats, row: Integers, q: Floats) -> Floats:
            low, high = self.band(rates, probability)
            return np.array([self._quotes(low[row], q, -1), self._quotes(high[row], q, 1)])

        low, high = _by_rows(throughput, q, ends)
        return low, high

    def late(self, throughput: Floats, lead_time: Floats, probability: float = 0.5) -> Floats:
        """The share of jobs that take longer, or its confidence bound at that probability."""
        times = self.lead_times.times

        def between(rates: Floats, row: Integers, lead_time: Floats) -> Floats:
            if probability == 0.5:
                table, knots = self.table(rates), times
            else:
                upper = probability > 0.5
                table = self.band(rates, max(probability, 1 - probability))[upper]
                knots = self.times(1 if upper else -1)
            after = np.searchsorted(knots, lead_time * (1 + 1e-11), side="right")
            before, after = after - 1, np.minimum(after, len(knots) - 1)
            width = knots[after] - knots[before]
            part = ((lead_time - knots[before]) / np.where(width > 0, width, np.inf)).clip(0)
            return (1 - part) * table[row, before] + part * table[row, after]

        return _by_rows(throughput, lead_time, between)

    def table(self, throughput: Floats) -> Floats:
        """The late shares by throughput and lead time, sorted so that no two curves cross."""
        return -np.sort(-self.curves(throughput), axis=1)

    def band(self, throughput: Floats, probability: float) -> tuple[Floats, Floats]:
        """The lower and upper confidence bounds of `table`.

        A late share cannot rise with the lead time, so a tight bound at one lead time also tightens
        those beside it.
        """
        low, high = self.curves.bounds(throughput, probability)
        table = self.table(throughput)
        low = np.maximum.accumulate(low[:, ::-1], axis=1)[:, ::-1]
        return np.minimum(low, table), np.maximum(np.minimum.accumulate(high, axis=1), table)

    def estimate(self, throughput: Floats, q: Floats) -> Estimate:
        """The quantiles, each with the variance of a normal estimate whose interval is as wide."""
        value, doubt = self.quantile(throughput, q), self.doubt(throughput, q)
        low, high = self.bounds(throughput, q, 0.975)
        width = np.subtract(high, low, out=np.full(len(q), np.inf), where=np.isfinite(high))
        variance = (width / (2 * doubt.critical)) ** 2
        sampling = np.where(np.isfinite(variance), variance, 0.0)[:, None] * doubt.by_point
        return Estimate(value, sampling, (variance - sampling.sum(axis=1)).clip(0))

    def doubt(self, throughput: Floats, q: Floats) -> Doubt:
        """The uncertainty of each quote, both in its lead time and in its late share."""
        rates, row = np.unique(throughput, return_inverse=True)
        values, variances, sampling = self.curves.fitted(rates)
        table = self.table(rates)[row]
        # The lead time at which it matters most whether the share is right.
        knot = np.abs(self.curves.as_share(values)[row] - (1 - q)[:, None]).argmin(axis=1)
        margin = 2 * np.sqrt(variances)
        fewer, more = self.curves.as_share(values + margin), self.curves.as_share(values - margin)
        in_share = (more - fewer)[row, knot] / (2 * np.minimum(q, 1 - q))

        fewer = np.maximum.accumulate(fewer[:, ::-1], axis=1)[:, ::-1]
        value = self._quotes(table, q)
        low = self._quotes(np.minimum(fewer[row], table), q)
        high = self._quotes(np.maximum(np.minimum.accumulate(more, axis=1)[row], table), q)
        with np.errstate(invalid="ignore", divide="ignore"):
            in_time = np.where(low == high, 0.0, (high - low) / (2 * value))
        removable = 1 - self._irreducible(rates)[row, knot] / (variances[row, knot] + 1e-300)
        return Doubt(
            np.nan_to_num(in_time, nan=np.inf, posinf=np.inf),
            in_share,
            variance_shares(sampling[row, knot]) * removable.clip(0, 1)[:, None],
            self.curves.critical_value(sampling[row, knot], 0.975),
        )

    def residuals(self, q: float) -> Floats:
        """Each design point's late share less the curve's, at its quote, in standard errors."""
        curves = self.curves
        values = curves.fitted(curves.throughputs)[0]
        point, knot = np.arange(len(values)), np.abs(curves.as_share(values) - 1 + q).argmin(axis=1)
        gaps = values[point, knot] - curves.responses[knot, point]
        return gaps / np.sqrt(curves.variances[knot, point])

    def _irreducible(self, throughput: Floats) -> Floats:
        """The variance between the design points that more jobs at those points would leave."""
        return self.curves.sharpened().fitted(throughput)[1]

    def times(self, side: int) -> Floats:
        """The lead times, or with a side of −1 or 1 the least or the most that they may be."""
        moved = (self.lead_times.times + side * self.lead_times.slack).clip(0)
        return (
            np.maximum.accumulate(moved) if side > 0 else np.minimum.accumulate(moved[::-1])[::-1]
        )

    def _quotes(self, table: Floats, q: Floats, side: int = 0) -> Floats:
        """The lead time at which each row of late shares falls to 1 − q."""
        times, allowed, row = self.times(side), 1 - q, np.arange(len(q))
        after = (table > allowed[:, None]).sum(axis=1)
        kept = after < len(times)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(times) - 1)
        drop = table[row, before] - table[row, after]
        part = (table[row, before] - allowed) / np.where(drop > 0, drop, np.inf)
        return np.where(kept, times[before] + part * (times[after] - times[before]), np.inf)


def fit_late_shares(
    axis: Axis, throughputs: Floats, tallies: Sequence[Tally], quantile_range: tuple[float, float]
) -> LateShares:
    lead_times, late = late_counts(tallies, quantile_range)
    pooled = [tally.shares(counts) for tally, counts in zip(tallies, late, strict=True)]
    jobs = np.array([each.started.sum() for each in tallies])
    return LateShares(lead_times, fit_shares(axis, throughputs, jobs, pooled))


def _by_rows(
    throughput: Floats, other: Floats, answer: Callable[[Floats, Integers, Floats], Floats]
) -> Floats:
    """Call `answer` on a few questions at a time, since each needs a whole row of lead times."""
    parts = [
        answer(*np.unique(throughput[start:end], return_inverse=True), other[start:end])
        for start in range(0, max(len(throughput), 1), _ROWS_AT_ONCE)
        for end in [start + _ROWS_AT_ONCE]
    ]
    return np.concatenate(parts, axis=-1)
