"""How precise a method's curves are over the whole of the studied ranges."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from cttH.common.arrays import Floats
from cttH.metamodel.evidence import QUANTILES, key_levels
from cttH.metamodel.late_shares import LateShares
from cttH.metamodel.model import Metamodel

_GRID = 33


@dataclass(frozen=True)
class Precision:
    """(2·SE/estimate)² at each place on a grid, split by source."""

    by_point: Floats
    systematic: Floats
    caution: Floats  # (t / z)²: what a variance from few replications has to allow for

    @property
    def reached(self) -> float:
        """The worst 2·SE/estimate on the grid."""
        return float(np.sqrt((self.by_point.sum(axis=1) + self.systematic).max()))

    @property
    def assured(self) -> float:
        """The same as `reached`, but allowing for variances that come from few batches."""
        squares = self.by_point.sum(axis=1) * self.caution + self.systematic
        return float(np.sqrt(squares.max()))

    @property
    def floor(self) -> float:
        """The best precision that more runs at the same throughputs could reach."""
        return float(np.sqrt(self.systematic.max()))


def precision_of(model: Metamodel, method: str) -> Precision:
    """The precision of a method's quantiles, on a grid over the studied ranges."""
    if shares := model.shares_for(method):
        return _of_good_quotes(model, shares)
    key = key_levels(model.evidence.levels, model.quantile_range)
    throughput, q = np.meshgrid(throughput_grid(model), model.evidence.levels[key])
    estimate = model.estimate(method, throughput.ravel(), q.ravel())
    size = np.maximum(estimate.value, smallest_size(model))
    return Precision(
        4 * estimate.by_point / size[:, None] ** 2,
        4 * estimate.systematic / size**2,
        (model.critical_value(estimate, 0.975) / 1.96) ** 2,
    )


def _of_good_quotes(model: Metamodel, shares: LateShares) -> Precision:
    """The precision of quotes that come from curves of late shares.

    A quote is good enough if its lead time is within the precision, or if its late share is within
    twice the precision. At a jump only the second can be reached, however many jobs are run.
    """
    doubt = shares.doubt(*quote_grid(model))
    squares = np.minimum(doubt.in_time, doubt.in_share / 2) ** 2
    by_point = squares[:, None] * doubt.by_point
    if model.history_error is not None:
        squares += (2 * model.history_error(*quote_grid(model))) ** 2
    return Precision(
        by_point, (squares - by_point.sum(axis=1)).clip(0), (doubt.critical / 1.96) ** 2
    )


def quote_grid(model: Metamodel) -> tuple[Floats, Floats]:
    """A grid of throughputs and probabilities that is fine enough to meet every jump."""
    low, high = logit(model.quantile_range)
    levels = expit(np.linspace(low, high, 9))
    throughput, q = np.meshgrid(throughput_grid(model), np.unique(levels))
    return throughput.ravel(), q.ravel()


def throughput_grid(model: Metamodel) -> Floats:
    """Throughputs in even steps over the range, with more where congestion rises fast."""
    axis = model.axis
    slack = np.geomspace(axis.capacity - axis.low, axis.capacity - axis.high, _GRID)[1:-1]
    return np.union1d(np.linspace(axis.low, axis.high, _GRID), axis.capacity - slack)


def smallest_size(model: Metamodel) -> float:
    """The smallest divisor for a relative error, which a quantile of zero would make infinite."""
    key = key_levels(model.evidence.levels, model.quantile_range)
    observed = model.evidence.estimates[:, QUANTILES][:, key]
    return max((0.1 if observed.min() == 0 else 1e-9) * float(observed.max()), 1e-100)
