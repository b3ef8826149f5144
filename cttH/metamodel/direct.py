"""The direct method: a rational curve through each quantile of the histograms."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from cttH.common.arrays import Floats, Integers
from cttH.metamodel.estimate import Estimate, InverseCdf
from cttH.metamodel.rational import Axis, Places, RationalCurve


@dataclass(frozen=True)
class DirectCurves:
    """A curve over throughput for the quantile at each of several probabilities, called levels.

    Between the levels, quantiles are interpolated along log-odds. Beyond them, they continue as
    exponential tails.
    """

    axis: Axis
    levels: Floats
    curves: list[RationalCurve]
    variances: Floats  # design point, level
    resolution: Floats  # of the histograms at each level, as a share of the quantile
    anchor: int  # the best-known level: crossings are undone outwards from it

    def inverse_cdf(self, throughput: Floats) -> InverseCdf:
        distinct, row = np.unique(throughput, return_inverse=True)
        knots = self._knots(distinct)
        return lambda q: self._between(knots, row, q) + self._tail(knots[row], logit(q))

    def estimate(self, throughput: Floats, q: Floats) -> Estimate:
        """Quantile q[i] at throughput[i], with its variance."""
        distinct, row = np.unique(throughput, return_inverse=True)
        knots = self._knots(distinct)
        tail = self._tail(knots[row], logit(q))
        *_, part = self._bracket(q)
        bend = self._between(self._bends(knots), row, q) * 4 * part * (1 - part)
        return Estimate(
            self._between(knots, row, q) + tail,
            self._between(self._deviations(distinct), row, q) ** 2,
            self._between(self._systematic(distinct, knots), row, q) + bend**2 + (tail / 2) ** 2,
        )

    def _bracket(self, q: Floats) -> tuple[Integers, Integers, Floats]:
        """The levels on either side of each probability, and how far it lies between them."""
        odds, knot_odds = logit(q), logit(self.levels)
        lower = np.clip(np.searchsorted(knot_odds, odds) - 1, 0, max(len(knot_odds) - 2, 0))
        upper = np.minimum(lower + 1, len(knot_odds) - 1)
        step = np.maximum(knot_odds[upper] - knot_odds[lower], 1e-12)
        return lower, upper, np.clip((odds - knot_odds[lower]) / step, 0, 1)

    def _between(self, table: Floats, row: np.ndarray, q: Floats) -> Floats:
        lower, upper, part = self._bracket(q)
        below = table[row, lower]
        return below + part.reshape(-1, *[1] * (table.ndim - 2)) * (table[row, upper] - below)

    def _knots(self, throughput: Floats) -> Floats:
        """The quantiles by throughput and level, adjusted so that no two curves cross."""
        places = Places(self.axis, throughput)
        knots = np.column_stack([curve.at(places) for curve in self.curves]).clip(0)
        upward, downward = knots[:, self.anchor :], knots[:, self.anchor :: -1]
        np.maximum.accumulate(upward, axis=1, out=upward)
        np.minimum.accumulate(downward, axis=1, out=downward)
        return knots

    def _deviations(self, throughput: Floats) -> Floats:
        places = Places(self.axis, throughput)
        weights = np.stack([curve.weights_at(places) for curve in self.curves], axis=1)
        return np.abs(weights) * np.sqrt(self.variances.T)

    def _systematic(self, throughput: Floats, knots: Floats) -> Floats:
        misfits = [
            curve.misfit_variance(self.axis, throughput, values)
            for curve, values in zip(self.curves, knots.T, strict=True)
        ]
        return np.column_stack(misfits) + (self.resolution * knots) ** 2

    def _bends(self, knots: Floats) -> Floats:
        """The error of interpolating near each level, which is large beside a gap in the times."""
        if len(self.levels) < 3:
            return np.zeros_like(knots)
        steps = np.diff(logit(self.levels))
        slopes = np.diff(knots, axis=1) / steps
        bends = np.abs(np.diff(slopes, axis=1)) * np.minimum(steps[1:], steps[:-1]) / 4
        return np.pad(bends, ((0, 0), (1, 1)), mode="edge")

    def _tail(self, knots: Floats, odds: Floats) -> Floats:
        """What is added to the outermost quantiles for probabilities beyond them."""
        knot_odds = logit(self.levels)
        if len(knot_odds) < 2:
            return np.zeros_like(odds)
        inner = min(3, len(knot_odds) - 1)
        rise = (knots[:, -1] - knots[:, -1 - inner]) / (knot_odds[-1] - knot_odds[-1 - inner])
        ratio = np.divide(
            knots[:, 0], knots[:, inner], out=np.ones_like(odds), where=knots[:, 0] > 0
        )
        below = np.maximum(knot_odds[0] - odds, 0) / (knot_odds[inner] - knot_odds[0])
        return rise * np.maximum(odds - knot_odds[-1], 0) + knots[:, 0] * (ratio**below - 1)
