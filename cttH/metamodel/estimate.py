"""An answer from the curves, with its variance split by source."""

from collections.abc import Callable
from dataclasses import dataclass

from cttH.common.arrays import Floats

InverseCdf = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Estimate:
    value: Floats
    by_point: Floats  # the sampling variance that each design point causes, on the last axis
    systematic: Floats  # variance that more runs at the same points would not remove

    @property
    def variance(self) -> Floats:
        return self.by_point.sum(axis=-1) + self.systematic
