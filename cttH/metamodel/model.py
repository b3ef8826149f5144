"""All the curves of one product, and the quantiles that each method reads from them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from cttH.arrays import Floats
from cttH.errors import InputError
from cttH.metamodel.direct import DirectCurves
from cttH.metamodel.estimate import Estimate, InverseCdf
from cttH.metamodel.evidence import MOMENTS, Evidence
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.moment_curves import MomentCurves
from cttH.metamodel.rational import Axis


@dataclass(frozen=True)
class Metamodel:
    """A moment method is checked only within `quantile_range`.

    Beyond that range its curves carry on in the proportions of the direct ones.
    """

    axis: Axis
    quantile_range: tuple[float, float]
    evidence: Evidence
    freedom: Floats  # degrees of freedom of the variance at each design point
    direct: DirectCurves
    moments: MomentCurves | None
    power_moments: MomentCurves | None
    allowances: dict[str, Floats]  # for each method's own bias: relative, by point and level

    def inverse_cdf(self, method: str, throughput: Floats) -> InverseCdf:
        """Takes q[i] to its quantile at throughput[i]."""
        direct = self.direct.inverse_cdf(throughput)
        if method == "direct":
            return direct
        low, high = self.quantile_range
        matched = self.curves_for(method).inverse_cdf(MOMENT_METHODS[method], throughput, low)

        def spliced(q: Floats) -> Floats:
            within = q.clip(low, high)
            return _continued(matched(within), direct(within), direct(q))

        return spliced

    def estimate(self, method: str, throughput: Floats, q: Floats) -> Estimate:
        if method == "direct":
            return self.direct.estimate(throughput, q)
        low, high = self.quantile_range
        within = q.clip(low, high)
        matched = self.curves_for(method).estimate(MOMENT_METHODS[method], throughput, within, low)
        allowance = self._allowance(method, throughput, within) * matched.value
        matched = replace(matched, systematic=matched.systematic + allowance**2)
        beyond = within != q
        if not beyond.any():
            return matched
        direct = self.direct.estimate(throughput, q)
        value = _continued(matched.value, self.direct.inverse_cdf(throughput)(within), direct.value)
        return Estimate(
            value,
            np.where(beyond[:, None], direct.by_point, matched.by_point),
            np.where(beyond, direct.systematic + (value - direct.value) ** 2, matched.systematic),
        )

    def critical_value(self, estimate: Estimate, probability: float) -> Floats:
        """Student's t. The points' variances are smoothed together, so freedoms do not add up."""
        weights = estimate.by_point + 1e-300
        return stdtrit(weights.sum(axis=1) / (weights @ (1 / self.freedom)), probability)

    def supports(self, method: str) -> bool:
        return method == "direct" or self._curves_for(method) is not None

    def curves_for(self, method: str) -> MomentCurves:
        curves = self._curves_for(method)
        if curves is None:
            raise InputError(
                f"The method {method!r} takes a negative power of each cycle time, and some of "
                "them are zero. Use method 'auto'."
            )
        return curves

    def _allowance(self, method: str, throughput: Floats, q: Floats) -> Floats:
        if method not in self.allowances:
            return np.zeros_like(q)
        low, high = self.quantile_range
        levels = self.evidence.levels
        by_point = [
            np.interp(q, levels[(low <= levels) & (levels <= high)], row)
            for row in self.allowances[method]
        ]
        points = self.evidence.throughputs
        nearness = [np.interp(throughput, points, row) for row in np.eye(len(points))]
        return np.sum(np.multiply(nearness, by_point), axis=0)

    def _curves_for(self, method: str) -> MomentCurves | None:
        return self.moments if MOMENT_METHODS[method].columns == MOMENTS else self.power_moments


def _continued(at_end: Floats, direct_at_end: Floats, direct: Floats) -> Floats:
    shrunk = at_end * np.minimum(direct, direct_at_end) / np.maximum(direct_at_end, 1e-300)
    return np.where(direct < direct_at_end, shrunk, at_end + (direct - direct_at_end))
