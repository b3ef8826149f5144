"""All the curves of one product, and the quantiles that each method reads from them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.metamodel import allowances
from cttH.metamodel.allowances import Mesh
from cttH.metamodel.direct import DirectCurves
from cttH.metamodel.estimate import Estimate, InverseCdf
from cttH.metamodel.evidence import MOMENTS, Evidence
from cttH.metamodel.late_shares import LateShares
from cttH.metamodel.losses import LossCurve
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.moment_curves import MomentCurves
from cttH.metamodel.old_formats import as_in_version_1
from cttH.metamodel.rational import Axis


@dataclass(frozen=True)
class Metamodel:
    """The fitted curves of one product, from which any method can give quantiles and errors.

    A moment method is checked only within `quantile_range`. Beyond that range its quantiles are
    continued by following the direct curves.
    """

    axis: Axis
    quantile_range: tuple[float, float]
    evidence: Evidence
    freedom: Floats  # degrees of freedom of the variance at each design point
    direct: DirectCurves
    moments: MomentCurves | None
    power_moments: MomentCurves | None
    bends: Mesh | None  # only in curves of format version 1
    skewness: Mesh  # of the estimates at the design points
    biases: dict[str, Mesh]  # of each method, as far as its errors allow for them
    late_shares: LateShares | None = None  # where they answer for `direct`
    losses: LossCurve | None = None
    history_error: Mesh | None = None  # the standard error of a log quantile that a history adds

    def shares_for(self, method: str) -> LateShares | None:
        """The curves of late shares if the method answers from them, or else None."""
        return self.late_shares if method == "direct" else None

    def most_on_time(self, throughput: Floats) -> Floats:
        """The highest share of jobs that can be on time, given that lost jobs may count as late."""
        if self.losses is None or not self.losses.late:
            return np.ones(len(throughput))
        return 1 - self.losses(throughput)

    def inverse_cdf(self, method: str, throughput: Floats) -> InverseCdf:
        """A function that takes q[i] to its quantile at throughput[i]."""
        if shares := self.shares_for(method):
            return partial(shares.quantile, throughput)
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
        """Quantile q[i] at throughput[i], with its variance from every source."""
        found = self._of_the_runs(method, throughput, q)
        if self.history_error is None:
            return found
        added = (found.value * self.history_error(throughput, q)) ** 2
        return Estimate(found.value, found.by_point, found.systematic + added)

    def _of_the_runs(self, method: str, throughput: Floats, q: Floats) -> Estimate:
        if shares := self.shares_for(method):
            return shares.estimate(throughput, q)
        plain = self._delta_method(method, throughput, q)
        bias = self.biases[method](throughput, q) if method in self.biases else 0.0
        found = Estimate(plain.value, plain.by_point, plain.systematic + bias**2)
        if self.bends is None:
            return found
        return as_in_version_1(found, self.bends, self.freedom, throughput, q)

    def _delta_method(self, method: str, throughput: Floats, q: Floats) -> Estimate:
        if method == "direct":
            return self.direct.estimate(throughput, q)
        low, high = self.quantile_range
        within = q.clip(low, high)
        matched = self.curves_for(method).estimate(MOMENT_METHODS[method], throughput, within, low)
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
        return allowances.critical_value(self.freedom, estimate.by_point, probability)

    def lean(self, estimate: Estimate, q: Floats, probability: float) -> Floats:
        return allowances.lean(self.skewness.at_points(q), estimate.by_point, probability)

    def supports(self, method: str) -> bool:
        return method == "direct" or self.objection_to(method) is None

    def objection_to(self, method: str) -> str | None:
        """The reason why a moment method cannot be used on these runs, or None if it can."""
        if self.losses is not None and self.losses.late:
            return "cannot count lost jobs as late"
        return None if self._curves_for(method) else "cannot take zero cycle times"

    def curves_for(self, method: str) -> MomentCurves:
        curves = self._curves_for(method)
        if curves is None or not self.supports(method):
            raise InputError(
                f"The method {method!r} {self.objection_to(method)}, and these runs have some. Use "
                "method 'auto'."
            )
        return curves

    @property
    def completed_moments(self) -> MomentCurves:
        """The curves of the completed jobs' moments, whichever method gives the quantiles."""
        if self.moments is None:
            raise ValueError("the curves of the moments are missing")
        return self.moments

    def _curves_for(self, method: str) -> MomentCurves | None:
        return self.moments if MOMENT_METHODS[method].columns == MOMENTS else self.power_moments


def _continued(at_end: Floats, direct_at_end: Floats, direct: Floats) -> Floats:
    """A moment method's quantile, continued from the end of its range along the direct one.

    It is scaled down below the range, and shifted up above it.
    """
    shrunk = at_end * np.minimum(direct, direct_at_end) / np.maximum(direct_at_end, 1e-300)
    return np.where(direct < direct_at_end, shrunk, at_end + (direct - direct_at_end))
