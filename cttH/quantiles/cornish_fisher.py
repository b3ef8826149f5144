"""The Cornish-Fisher expansion (McNeill et al. 2003; Bekki et al. 2010, eq. 2)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cttH.common.arrays import Floats

MOST_TERMS = 7


@dataclass(frozen=True)
class CornishFisher:
    """A cubic in the normal quantile z. Its first term is z, and each further one corrects it."""

    mean: Floats
    deviation: Floats
    coefficients: tuple[Floats, Floats, Floats, Floats]  # of 1, z, z², z³

    def quantile(self, q: Floats) -> Floats:
        return self._at(ndtri(q))

    def rising_quantile(self, q: Floats, lowest: float) -> Floats:
        """The highest value from probability `lowest` up to q, which cannot fall as q rises."""
        start, z = ndtri(lowest), ndtri(q)
        _, linear, square, cube = self.coefficients
        with np.errstate(divide="ignore", invalid="ignore"):
            peak = linear / (np.sqrt(square**2 - 3 * cube * linear) - square)
        peak = np.minimum(np.maximum(np.nan_to_num(peak, nan=start), start), z)
        return np.maximum(np.maximum(self._at(np.minimum(start, z)), self._at(peak)), self._at(z))

    def is_monotone(self, lowest: float, highest: float) -> np.ndarray:
        _, linear, square, cube = self.coefficients
        start, end = ndtri(lowest), ndtri(highest)
        flattest = np.clip(-square / np.where(cube == 0, 1.0, 3 * cube), start, end)
        slopes = [linear + z * (2 * square + 3 * cube * z) for z in (start, flattest, end)]
        return np.min(slopes, axis=0) >= 0

    def _at(self, z: Floats) -> Floats:
        constant, linear, square, cube = self.coefficients
        return self.mean + self.deviation * (constant + z * (linear + z * (square + z * cube)))


def match(moments: Floats, terms: int = 4) -> CornishFisher:
    """Expand mean, deviation, skewness and excess kurtosis to between one and four terms."""
    skewness = moments[..., 2] * (terms >= 2)
    kurtosis = moments[..., 3] * (terms >= 3)
    squared = skewness**2 * (terms >= 4)
    return CornishFisher(
        moments[..., 0],
        moments[..., 1],
        (
            -skewness / 6,
            1 - kurtosis / 8 + 5 * squared / 36,
            skewness / 6,
            kurtosis / 24 - squared / 18,
        ),
    )


def expanded(shape: Floats, q: Floats, terms: int) -> Floats:
    """Up to `MOST_TERMS` terms. The fifth and later need the standardised fifth cumulant too."""
    _, deviation, skewness, kurtosis, fifth = shape
    z2 = ndtri(q) ** 2
    further = [
        fifth * (z2 * z2 - 6 * z2 + 3) / 120,
        -skewness * kurtosis * (z2 * z2 - 5 * z2 + 2) / 24,
        skewness**3 * (12 * z2 * z2 - 53 * z2 + 17) / 324,
    ]
    return match(shape, terms).quantile(q) + deviation * sum(further[: max(terms - 4, 0)])
