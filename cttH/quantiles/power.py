"""Cornish-Fisher on a power of cycle time (Bekki, Mackulak and Fowler 2006)."""

from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.quantiles import cornish_fisher
from cttH.summaries.moments import POWER


@dataclass(frozen=True)
class PowerCornishFisher:
    """A Cornish-Fisher expansion of cycle time T to the power λ, with quantiles in units of T.

    For λ < 0 it expands −T^λ, so that the transform still rises with cycle time.
    """

    expansion: cornish_fisher.CornishFisher
    power: float

    def quantile(self, q: Floats) -> Floats:
        return self._restored(self.expansion.quantile(q))

    def rising_quantile(self, q: Floats, lowest: float) -> Floats:
        return self._restored(self.expansion.rising_quantile(q, lowest))

    def is_monotone(self, lowest: float, highest: float) -> np.ndarray:
        return self.expansion.is_monotone(lowest, highest)

    def _restored(self, expansion: Floats) -> Floats:
        return restored(expansion, self.power, self.expansion.mean)


def match(moments: Floats, power: float = POWER, terms: int = 4) -> PowerCornishFisher:
    """`moments` are those of cycle time to this power, or of its logarithm for power 0."""
    sign = -1.0 if power < 0 else 1.0
    return PowerCornishFisher(cornish_fisher.match(moments * [sign, 1, sign, 1], terms), power)


def transformed(times: Floats, power: float) -> Floats:
    return np.sign(power) * times**power if power else np.log(times)


def restored(values: Floats, power: float, their_mean: Floats) -> Floats:
    if power == 0:
        return np.exp(np.minimum(values, 200))
    # An expansion that overshoots zero stands for an extreme time, not a mirrored one.
    base = np.maximum(np.sign(power) * values, 1e-3 * np.abs(their_mean))
    return np.exp(np.minimum(np.log(base) / power, 200))


def box_cox_power(times: Floats) -> float:
    """The power that makes the times most nearly normal, by maximum likelihood."""
    from scipy.optimize import minimize_scalar
    from scipy.stats import boxcox_llf

    thinned = times[:: len(times) // 200_000 + 1]
    if times.min() == 0 or np.ptp(thinned) <= 1e-9 * thinned.max():
        return POWER
    scaled = thinned / thinned.mean()
    best = minimize_scalar(lambda power: -boxcox_llf(power, scaled), bounds=(-5, 5))
    return round(float(best.x), 3)
