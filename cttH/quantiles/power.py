"""Cornish-Fisher on a power of cycle time (Bekki, Mackulak and Fowler 2006)."""

from dataclasses import dataclass

import numpy as np

from cttH.arrays import Floats
from cttH.quantiles import cornish_fisher
from cttH.summaries.moments import POWER


@dataclass(frozen=True)
class PowerCornishFisher:
    """The expansion is kept for a transform that rises with cycle time: −T^λ when λ < 0."""

    expansion: cornish_fisher.CornishFisher
    power: float

    def quantile(self, q: Floats) -> Floats:
        return self._restored(self.expansion.quantile(q))

    def rising_quantile(self, q: Floats, lowest: float) -> Floats:
        return self._restored(self.expansion.rising_quantile(q, lowest))

    def is_monotone(self, lowest: float, highest: float) -> np.ndarray:
        return self.expansion.is_monotone(lowest, highest)

    def _restored(self, transformed: Floats) -> Floats:
        if self.power == 0:
            return np.exp(transformed)
        # An expansion that overshoots zero stands for an extreme time, not a mirrored one.
        floor = 1e-3 * np.abs(self.expansion.mean)
        return np.maximum(np.sign(self.power) * transformed, floor) ** (1 / self.power)


def match(moments: Floats, power: float = POWER, terms: int = 4) -> PowerCornishFisher:
    """`moments` are those of cycle time to this power, or of its logarithm for power 0."""
    sign = -1.0 if power < 0 else 1.0
    return PowerCornishFisher(cornish_fisher.match(moments * [sign, 1, sign, 1], terms), power)
