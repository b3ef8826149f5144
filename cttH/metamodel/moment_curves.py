"""Curves of mean, deviation, skewness and kurtosis, and the quantiles that they imply.

Skewness and kurtosis get curves of their own. Worked out from separately fitted raw moments, they
would be small differences of large numbers, and so very imprecise.
"""

from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.estimate import Estimate, InverseCdf
from cttH.metamodel.methods import MomentMethod
from cttH.metamodel.rational import Axis, RationalCurve

MOMENT_NAMES = ("mean", "standard deviation", "skewness", "excess kurtosis")


@dataclass(frozen=True)
class MomentCurves:
    axis: Axis
    curves: list[RationalCurve]
    covariance: Floats  # design point, moment, moment

    def __call__(self, throughput: Floats) -> Floats:
        return np.column_stack([curve(self.axis, throughput) for curve in self.curves])

    def inverse_cdf(self, method: MomentMethod, throughput: Floats, lowest: float) -> InverseCdf:
        distinct, row = np.unique(throughput, return_inverse=True)
        return method.inverse_cdf(self(distinct), row, lowest)

    def estimate(
        self, method: MomentMethod, throughput: Floats, q: Floats, lowest: float
    ) -> Estimate:
        """Quantile q[i] at throughput[i], with its variance by the delta method.

        The variance uses the joint covariance of the moments at each design point.
        """
        distinct, row = np.unique(throughput, return_inverse=True)
        moments = self(distinct)
        value, gradient = method.linearised(moments, row, q, lowest)
        weights = np.stack([curve.weights(self.axis, distinct) for curve in self.curves], axis=2)
        loadings = weights[row] * gradient[:, None, :]
        misfits = [
            curve.misfit_variance(self.axis, distinct, values)
            for curve, values in zip(self.curves, moments.T, strict=True)
        ]
        return Estimate(
            value,
            np.einsum("npi,pij,npj->np", loadings, self.covariance, loadings).clip(0),
            (np.abs(gradient) * np.sqrt(np.column_stack(misfits))[row]).sum(axis=1) ** 2,
        )
