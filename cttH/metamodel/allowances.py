"""Allowances for what the delta method leaves out of a standard error or an interval.

There are three: for a method's bias, for skewed errors, and for variances that are themselves
estimates. Lack of fit and the histograms' resolution are not here, because each curve includes them
in its own error.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from cttH.common.arrays import Floats
from cttH.metamodel.direct import DirectCurves
from cttH.metamodel.evidence import QUANTILES, Evidence
from cttH.metamodel.regression import ELBOW_ORDER
from cttH.metamodel.variance import variance_shares

ALLOWED_BIAS = 0.25
"""A method's standard errors include its measured bias, up to this share of the precision."""

_UNSEEN_LIMIT = 0.1  # of the precision
_MOST_SKEWNESS = 0.4


@dataclass(frozen=True)
class Mesh:
    """A table of values by design point and quantile level, interpolated linearly between them."""

    throughputs: Floats
    levels: Floats
    values: Floats

    def __call__(self, throughput: Floats, q: Floats) -> Floats:
        nearness = [
            np.interp(throughput, self.throughputs, row) for row in np.eye(len(self.values))
        ]
        return (np.transpose(nearness) * self.at_points(q)).sum(axis=1)

    def at_points(self, q: Floats) -> Floats:
        return np.column_stack([np.interp(q, self.levels, row) for row in self.values])


def direct_biases(evidence: Evidence, direct: DirectCurves, precision: float) -> Mesh:
    """The bias to allow for in the direct curves, where a smooth curve may miss the quantiles.

    There are two causes. Fixed process times put kinks into a quantile's true curve, and the fit
    rounds them off even at the design points. And where the curve has a sharp bend, or elbow, the
    precise points at low load can pull the fit away from the runs at the ends of the range.
    """
    observed = evidence.estimates[:, QUANTILES][:, np.isin(evidence.levels, direct.levels)]
    gaps = np.minimum(np.sqrt(direct.variances), _UNSEEN_LIMIT * precision * observed)
    gaps[[0, -1]] = 0
    for level, curve in enumerate(direct.curves):
        if curve.order >= ELBOW_ORDER:
            ends = curve(direct.axis, evidence.throughputs[[0, -1]])
            gaps[[0, -1], level] = np.abs(ends - observed[[0, -1], level])
    limit = ALLOWED_BIAS * precision * observed
    return Mesh(evidence.throughputs, direct.levels, np.minimum(gaps, limit))


def error_skewness(evidence: Evidence) -> Mesh:
    """The skewness of the sampling error of each point's quantiles.

    It comes from the batches of all points together, because no single point has enough of them.
    """
    errors = [point.errors[:, QUANTILES] for point in evidence.points]
    counts = np.array([len(each) for each in errors])[:, None]
    own = np.array(
        [((each / (np.linalg.norm(each, axis=0) + 1e-300)) ** 3).sum(0) for each in errors]
    )
    pooled = (own * counts**1.5).sum(axis=0) / np.maximum(counts - 3, 1).sum()
    values = (pooled / np.sqrt(counts)).clip(-_MOST_SKEWNESS, _MOST_SKEWNESS)
    return Mesh(evidence.throughputs, evidence.levels, values)


def lean(skewness: Floats, by_point: Floats, probability: float) -> Floats:
    """The shift of an interval for skewed errors, in standard errors (Johnson 1978)."""
    z = abs(ndtri(probability))
    return ((variance_shares(by_point) * skewness).sum(axis=1) * (2 * z * z + 1) / 6).clip(
        -z / 3, z / 3
    )


def critical_value(freedom: Floats, by_point: Floats, probability: float) -> Floats:
    """The quantile of Student's t for an estimate that rests on several design points.

    Their degrees of freedom are averaged and not added, because their variances were smoothed
    together and so are not independent.
    """
    return stdtrit(1 / (variance_shares(by_point) @ (1 / freedom)), probability)
