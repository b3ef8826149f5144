"""What the delta method leaves out of a standard error or an interval.

There are three allowances: for a method's bias, for skewed errors, and for variances that are
themselves estimates. Misfit and the histograms' resolution are part of each curve's own error.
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
    """A value at each design point and level, with straight lines between them."""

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
    """Where a smooth curve may miss the quantiles themselves.

    Fixed process times put kinks into a quantile's curve, which are rounded off even at the design
    points. And at an elbow the cheap points steer the curve past the runs at the range's ends.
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
    """Of each point's estimates. The batches' skewness is pooled, as no point has enough."""
    errors = [point.errors[:, QUANTILES] for point in evidence.points]
    counts = np.array([len(each) for each in errors])[:, None]
    own = np.array(
        [((each / (np.linalg.norm(each, axis=0) + 1e-300)) ** 3).sum(0) for each in errors]
    )
    pooled = (own * counts**1.5).sum(axis=0) / np.maximum(counts - 3, 1).sum()
    values = (pooled / np.sqrt(counts)).clip(-_MOST_SKEWNESS, _MOST_SKEWNESS)
    return Mesh(evidence.throughputs, evidence.levels, values)


def lean(skewness: Floats, by_point: Floats, probability: float) -> Floats:
    """The standard errors by which an interval moves for skewed errors (Johnson 1978)."""
    z = abs(ndtri(probability))
    return ((variance_shares(by_point) * skewness).sum(axis=1) * (2 * z * z + 1) / 6).clip(
        -z / 3, z / 3
    )


def critical_value(freedom: Floats, by_point: Floats, probability: float) -> Floats:
    """Student's t. The points' variances are smoothed together, so freedoms do not add up."""
    return stdtrit(1 / (variance_shares(by_point) @ (1 / freedom)), probability)
