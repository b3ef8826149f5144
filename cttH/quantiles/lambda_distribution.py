"""The generalized lambda distribution of Ramberg and Schmeiser (1974), matched to four moments.

Its inverse cdf is λ₁ + (q^λ₃ − (1 − q)^λ₄) / λ₂. Written with λ₃ = r·w and λ₄ = r·(1 − w), it is
a distribution for every w from 0 to 1, and smooth in r from heavy tails (r < 0) to short ones.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import log_expit, logit

from cttH.common.arrays import Floats

_ODDS = np.sinh(np.linspace(-7, 7, 281))  # nodes for the moments, reaching far into both tails
_WEIGHTS = np.hypot(1, _ODDS) * np.exp(log_expit(_ODDS) + log_expit(-_ODDS))
_WEIGHTS /= _WEIGHTS.sum()
_BOUNDS = ([-0.48, 0.0], [4.0, 1.0])
_STARTS = 6


@dataclass(frozen=True)
class GeneralizedLambda:
    mean: float
    deviation: float
    r: float
    w: float
    exact: bool  # otherwise no such distribution has this skewness and kurtosis

    def quantile(self, q: Floats) -> Floats:
        centre, spread, *_ = _moments(self.r, self.w)
        return self.mean + self.deviation * (_unscaled(logit(q), self.r, self.w) - centre) / spread


def match(moments: Floats) -> GeneralizedLambda:
    """Of several solutions the one nearest r = 0 is taken, as in the published tables."""
    from scipy.optimize import least_squares

    target = np.arcsinh(moments[2:4])
    grid, shapes = _grid()
    distance = np.linalg.norm(shapes - target, axis=-1)
    bands = np.array_split(np.arange(len(grid)), _STARTS)
    fits = [
        least_squares(lambda x: _shape(*x) - target, start, bounds=_BOUNDS, max_nfev=40)
        for start in (grid[band[np.argmin(distance[band])]] for band in bands)
    ]
    best = min(fits, key=lambda fit: (max(fit.cost, 1e-7), abs(fit.x[0])))
    return GeneralizedLambda(moments[0], moments[1], best.x[0], best.x[1], best.cost < 1e-4)


def _unscaled(odds: Floats, r: float, w: float) -> Floats:
    r = r or 1e-12
    return (np.expm1(r * w * log_expit(odds)) - np.expm1(r * (1 - w) * log_expit(-odds))) / r


def _moments(r: float, w: float) -> tuple[float, float, float, float]:
    values = _unscaled(_ODDS, r, w).clip(-1e60, 1e60)
    mean = _WEIGHTS @ values
    second, third, fourth = (_WEIGHTS @ (values - mean) ** power for power in (2, 3, 4))
    return mean, second**0.5, third / second**1.5, fourth / second**2 - 3


def _shape(r: float, w: float) -> Floats:
    return np.arcsinh(_moments(r, w)[2:])


@cache
def _grid() -> tuple[Floats, Floats]:
    sizes = np.sinh(np.linspace(np.arcsinh(-4.5), np.arcsinh(39), 48)) / 10
    grid = np.array([(r, w) for r in sizes for w in np.linspace(0.001, 0.999, 25)])
    return grid, np.array([_shape(r, w) for r, w in grid])
