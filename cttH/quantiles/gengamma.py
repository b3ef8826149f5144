"""The generalized gamma distribution, matched to three moments (Yang, Ankenman and Nelson 2005).

It is solved in the form of Prentice (1974), log T = μ + σW, whose shape Q passes smoothly through
the lognormal at Q = 0. The paper's (a, b, k) are infinite there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, ndtri

from cttH.common.arrays import Floats
from cttH.quantiles.roots import solve_increasing

_SHAPES = (-6.0, 12.0)
_NARROWEST = 2e-3  # below this coefficient of variation, skewness is lost in rounding
_WIDEST = 1e3
_LOGNORMAL = 1e-3


@dataclass(frozen=True)
class GeneralizedGamma:
    mean: Floats
    deviation: Floats
    sigma: Floats
    shape: Floats

    def take(self, rows: np.ndarray) -> "GeneralizedGamma":
        """The distributions at these places along the last axis."""
        parts = (self.mean, self.deviation, self.sigma, self.shape)
        return GeneralizedGamma(*(part[..., rows] for part in parts))

    def quantile(self, q: Floats) -> Floats:
        shape = np.where(np.abs(self.shape) < _LOGNORMAL, 1.0, self.shape)
        a = shape**-2
        gamma = np.where(shape > 0, gammaincinv(a, q), gammainccinv(a, q))
        z = ndtri(q)
        standard = np.where(
            np.abs(self.shape) < _LOGNORMAL,
            z - self.shape * (z * z + 2) / 6,
            np.log(np.maximum(gamma, 1e-300) / a) / shape,
        )
        relative = np.expm1(self.sigma * standard - _log_moment(self.sigma, self.shape))
        variation = np.sqrt(np.expm1(_log_moment_ratio(2, self.sigma, self.shape)))
        return self.mean + self.deviation * relative / variation

    def stacy_parameters(self) -> tuple[float, float, float] | None:
        """The paper's (a, b, k) of a single distribution, or None at the lognormal limit."""
        shape, sigma = float(self.shape), float(self.sigma)
        if abs(shape) < _LOGNORMAL or self.deviation < _NARROWEST * self.mean:
            return None
        a, k = shape**-2, shape / sigma
        log_scale = np.log(self.mean) + gammaln(a) - gammaln(a + 1 / k)
        return (a, float(np.exp(log_scale)), k) if abs(log_scale) < 700 else None


def match(moments: Floats) -> GeneralizedGamma:
    """Match mean, deviation and skewness. A skewness out of reach gets the nearest there is."""
    mean, deviation, skewness = moments[..., 0], moments[..., 1], moments[..., 2]
    variation = np.clip(deviation / np.where(mean > 0, mean, 1.0), _NARROWEST, _WIDEST)

    def shortfall(shape: Floats) -> Floats:
        return np.arctan(skewness) - np.arctan(_skewness(_sigma_for(variation, shape), shape))

    low, high = (np.full(np.shape(mean), bound) for bound in _SHAPES)
    shape = solve_increasing(shortfall, low, high, tolerance=1e-8)
    return GeneralizedGamma(mean, deviation, _sigma_for(variation, shape), shape)


def _sigma_for(variation: Floats, shape: Floats) -> Floats:
    target = np.log1p(variation**2)

    def excess(log_sigma: Floats) -> Floats:
        return np.log(_log_moment_ratio(2, np.exp(log_sigma), shape) / target)

    finite_variance = 0.499 / np.maximum(-shape, 1e-9)
    lognormal = np.sqrt(target)
    high = np.minimum(lognormal * 8, finite_variance)
    low = np.minimum(lognormal / 30, high / 2)
    return np.exp(solve_increasing(excess, np.log(low), np.log(high), tolerance=1e-10))


def _skewness(sigma: Floats, shape: Floats) -> Floats:
    finite = 3 * sigma * shape > -0.999
    second = np.expm1(_log_moment_ratio(2, sigma, shape))
    third = np.expm1(np.minimum(_log_moment_ratio(3, np.where(finite, sigma, 0.0), shape), 300))
    return np.where(finite, (third - 3 * second) / second**1.5, np.inf)


def _log_moment_ratio(order: int, sigma: Floats, shape: Floats) -> Floats:
    """log(E[T^order] / E[T]^order)."""
    higher, first = _log_moment(np.stack([order * sigma, sigma]), shape)
    return higher - order * first


def _log_moment(s: Floats, shape: Floats) -> Floats:
    """log E[exp(sW)], through Stirling's series so that nothing cancels near the lognormal."""
    step = s * shape
    small = np.abs(step) < 1e-2
    large_step = np.where(small, 1.0, step)
    series = 1 / 2 - step * (
        1 / 6 - step * (1 / 12 - step * (1 / 20 - step * (1 / 30 - step / 42)))
    )
    exact = ((1 + large_step) * np.log1p(large_step) - large_step) / large_step**2
    a = 1 / np.maximum(shape * shape, 1e-30)
    remainder = _stirling_remainder(a * (1 + step)) - _stirling_remainder(a)
    return s * s * np.where(small, series, exact) - np.log1p(step) / 2 + remainder


def _stirling_remainder(a: Floats) -> Floats:
    inverse = 1 / (a * a)
    series = (1 / 12 - inverse * (1 / 360 - inverse * (1 / 1260 - inverse / 1680))) / a
    return np.where(a > 15, series, gammaln(a) - (a - 0.5) * np.log(a) + a - np.log(2 * np.pi) / 2)
