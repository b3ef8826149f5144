"""How precise a method's curves are over the whole of the studied ranges."""

from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.evidence import QUANTILES, key_levels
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
        return float(np.sqrt((self.by_point.sum(axis=1) + self.systematic).max()))

    @property
    def assured(self) -> float:
        squares = self.by_point.sum(axis=1) * self.caution + self.systematic
        return float(np.sqrt(squares.max()))

    @property
    def floor(self) -> float:
        """What more runs at the same throughputs cannot improve on."""
        return float(np.sqrt(self.systematic.max()))


def precision_of(model: Metamodel, method: str) -> Precision:
    key = key_levels(model.evidence.levels, model.quantile_range)
    throughput, q = np.meshgrid(throughput_grid(model), model.evidence.levels[key])
    estimate = model.estimate(method, throughput.ravel(), q.ravel())
    size = np.maximum(estimate.value, smallest_size(model))
    return Precision(
        4 * estimate.by_point / size[:, None] ** 2,
        4 * estimate.systematic / size**2,
        (model.critical_value(estimate, 0.975) / 1.96) ** 2,
    )


def throughput_grid(model: Metamodel) -> Floats:
    """Even steps in throughput, and more where congestion rises fast."""
    axis = model.axis
    slack = np.geomspace(axis.capacity - axis.low, axis.capacity - axis.high, _GRID)[1:-1]
    return np.union1d(np.linspace(axis.low, axis.high, _GRID), axis.capacity - slack)


def smallest_size(model: Metamodel) -> float:
    """The least that errors are measured against: no error is small beside a quantile of zero."""
    key = key_levels(model.evidence.levels, model.quantile_range)
    observed = model.evidence.estimates[:, QUANTILES][:, key]
    return max((0.1 if observed.min() == 0 else 1e-9) * float(observed.max()), 1e-100)
