"""The maximum transformation of Heidelberger and Lewis (1984), followed by Cornish-Fisher.

The q quantile of a time is the q^v quantile of the largest of v such times. With v chosen so that
q^v is near a half, the expansion works where it is at its best (Bekki et al. 2006, §2.1).
"""

import numpy as np

from cttH.common.arrays import Floats
from cttH.quantiles.cornish_fisher import expanded
from cttH.quantiles.k_statistics import sample_shape

_FEWEST_GROUPS = 10


def quantile(values: Floats, q: float, terms: int) -> float:
    """The q quantile, from the maxima of groups of values, or from their minima if q < 0.5."""
    if q < 0.5:
        return -quantile(-values, 1 - q, terms)
    size = max(min(int(np.log(0.5) / np.log(q)), len(values) // _FEWEST_GROUPS), 1)
    # A group's members lie far apart in the run, so that they are nearly independent.
    maxima = values[: len(values) // size * size].reshape(size, -1).max(axis=0)
    return float(expanded(sample_shape(maxima), np.array(q**size), terms))
