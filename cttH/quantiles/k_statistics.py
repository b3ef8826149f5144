"""Unbiased estimates of cumulants (McNeill et al. 2003, eq. 2 to 6)."""

import numpy as np

from cttH.common.arrays import Floats


def k_statistics(values: Floats) -> Floats:
    """Unbiased estimates of the first five cumulants. They need five or more values."""
    n, mean = float(len(values)), values.mean()
    offsets = values - mean
    squares = offsets * offsets
    cubes = squares * offsets
    m2, m3, m4, m5 = squares.mean(), cubes.mean(), squares @ squares / n, squares @ cubes / n
    falling = np.cumprod(n - np.arange(1, 5))
    scaled = [
        n * m2,
        n**2 * m3,
        n**2 * ((n + 1) * m4 - 3 * (n - 1) * m2**2),
        n**3 * ((n + 5) * m5 - 10 * (n - 1) * m2 * m3),
    ]
    return np.array([mean, *(scaled / falling)])


def sample_shape(values: Floats) -> Floats:
    """Mean, deviation, skewness, excess kurtosis and the standardised fifth cumulant."""
    mean, variance, *higher = k_statistics(values)
    deviation = np.sqrt(variance)
    if deviation <= 1e-9 * abs(mean):
        return np.array([mean, 0.0, 0.0, 0.0, 0.0])
    return np.array([mean, deviation, *(higher / deviation ** np.arange(3, 6))])
