"""A design point as users see it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cttH.answers.queries import Answer
from cttH.common import checks
from cttH.common.arrays import Floats


@dataclass(frozen=True)
class DesignPoint:
    """What the runs at one throughput show, with no curve fitted."""

    throughput: float
    replications: int
    jobs: int  # after the warm-up
    _levels: Floats = field(repr=False, compare=False)
    _quantiles: Floats = field(repr=False, compare=False)
    _late_losses: float = field(default=0.0, repr=False, compare=False)

    def quantile(self, q: ArrayLike) -> Answer:
        shares = checks.fractions("q", q)
        times = np.interp(-np.log1p(-shares), -np.log1p(-self._levels), self._quantiles)
        return np.where(shares > 1 - self._late_losses, np.inf, times)[()]
