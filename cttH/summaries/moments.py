"""Mergeable moments: the mean and the second to fourth central moments, on the last axis."""

import numpy as np

from cttH.common.arrays import Floats, Integers

POWER = -0.25
"""The normalising exponent of Bekki, Mackulak and Fowler (2006)."""

_NO_SPREAD = 1e-9  # a coefficient of variation that only rounding error can cause


def shifted(central: Floats, offset: Floats) -> Floats:
    """The first four moments about a point that lies `offset` below the mean."""
    second, third, fourth = central[..., 1], central[..., 2], central[..., 3]
    square = offset * offset
    return np.stack(
        [
            offset,
            second + square,
            third + offset * (3 * second + square),
            fourth + 4 * offset * third + square * (6 * second + square),
        ],
        axis=-1,
    )


def central_from(about: Floats) -> Floats:
    """The inverse of `shifted`: the mean's offset from that point, and the central moments."""
    first, second, third, fourth = about.T
    return np.stack(
        [
            first,
            second - first**2,
            third - 3 * first * second + 2 * first**3,
            fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4,
        ],
        axis=-1,
    )


def merge(jobs: Integers, central: Floats, members: Floats) -> Floats:
    """Moments of groups of rows, where `members[group, row]` is 1 for a row in the group."""
    weights = members * jobs
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
    known = np.isfinite(central).all(axis=1)
    central = np.where(np.expand_dims(known, 1), central, 0.0)
    means = weights @ central[:, 0]
    merged = np.einsum("gr,grk->gk", weights, shifted(central, central[:, 0] - means[:, None]))
    merged[:, 0] = means
    merged[weights @ ~known > 0] = np.nan
    return merged


def standardised(central: Floats) -> Floats:
    """Mean, standard deviation, skewness and excess kurtosis, from central moments.

    Where the values do not vary, the last three are zero.
    """
    mean = central[..., 0]
    deviation = np.sqrt(np.maximum(central[..., 1], 0.0))
    flat = deviation <= _NO_SPREAD * np.abs(mean)
    scale = np.where(flat, 1.0, deviation)
    shape = [deviation, central[..., 2] / scale**3, central[..., 3] / scale**4 - 3]
    return np.stack([mean, *(np.where(flat, 0.0, part) for part in shape)], axis=-1)


def jackknife(jobs: Integers, central: Floats) -> tuple[Floats, Floats]:
    """The pooled standardised moments, and each row's part in their error by the jackknife.

    The squares of the parts sum to the variance.
    """
    pooled = merge(jobs, central, np.ones((1, len(jobs))))[0]
    sums = jobs[:, None] * shifted(central, central[:, 0] - pooled[0])
    others = (sums.sum(axis=0) - sums) / np.maximum(jobs.sum() - jobs, 1)[:, None]
    without_row = central_from(others) + np.array([pooled[0], 0, 0, 0])
    estimate = standardised(pooled)
    return estimate, (estimate - standardised(without_row)) * np.sqrt(1 - 1 / len(jobs))
