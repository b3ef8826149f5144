"""Capacity from the mean cycle times, where the user does not know it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, expit

from cttH.metamodel.evidence import Evidence
from cttH.metamodel.rational import Axis
from cttH.metamodel.regression import Observations, residual_squares
from cttH.metamodel.variance import smooth_variances

_UTILIZATIONS = expit(np.linspace(-1.5, 8.0, 761))  # candidates for the top of the range


@dataclass(frozen=True)
class FittedCapacity:
    """The capacity that fits best, and the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float  # infinite where the data show no sign of a limit


def fit_capacity(evidence: Evidence) -> FittedCapacity:
    """Estimate capacity as the start rate at which the curve of the mean goes to infinity.

    The exponent p is held at 1, as in heavy-traffic theory, because the data cannot tell a change
    in p from a change in capacity. The later curves fit p freely, which makes up for an error here.
    """
    throughputs, means = evidence.throughputs, evidence.estimates[:, 0]
    axis = Axis(throughputs[0], throughputs[-1], throughputs[-1] / 0.97)
    jobs = np.array([point.jobs for point in evidence.points], dtype=float)
    errors = [point.errors[:, :1] for point in evidence.points]
    variances = smooth_variances(axis.congestion(throughputs), errors, jobs).variances[:, 0]
    data = Observations(axis, throughputs, means, variances)
    capacities = axis.high / _UTILIZATIONS
    if data.constant:
        return FittedCapacity(float(capacities[0]), axis.high, np.inf)

    poles = 1 / (1 - throughputs / capacities[:, None]) / data.deviations
    forms = [(1, False), (2, False), (2, True), (3, False), (3, True)]
    for order, batching in forms:
        freedom = len(means) - order - 2
        if order > 1 and freedom < 1:
            break
        designs = axis.terms(throughputs, order, batching) * poles[:, :, None]
        chi_squares = residual_squares(designs, means / data.deviations)
        least, spare = chi_squares.min(), max(freedom, 1)
        if chdtrc(spare, least) > 0.01:
            break
    plausible = capacities[chi_squares <= least + 3.84 * max(least / spare, 1.0)]
    high = np.inf if plausible[0] == capacities[0] else float(plausible[0])
    return FittedCapacity(float(capacities[np.argmin(chi_squares)]), float(plausible[-1]), high)
