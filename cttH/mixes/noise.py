"""The sampling variance of a response, as a smooth function of the plan.

A point that came out low also looks precise. Weights from the points' own variances would pull the
surface down, and there are enough points to do without them.
"""

import numpy as np

from cttH.common.arrays import Floats
from cttH.mixes.places import Places

_FAR_ABOVE = 4.0  # times the smooth variance, past which a point's own is believed


def smoothed(places: Places, product: int | None, per_job: Floats) -> Floats:
    """`per_job` holds variances times the jobs behind them, a row for each place."""
    return np.maximum(at_other_places(places, product, per_job, places), per_job / _FAR_ABOVE)


def at_other_places(known: Places, product: int | None, per_job: Floats, places: Places) -> Floats:
    """A plane on the log scale, in how slowly the queues move and in the product's share."""
    centre = _terms(known, product).mean(axis=0)
    terms, others = (_terms(each, product) - centre for each in (known, places))
    logs = np.log(per_job)
    slopes = np.linalg.lstsq(terms, logs - logs.mean(axis=0), rcond=1e-6)[0]
    return np.exp(others @ slopes) * (per_job / np.exp(terms @ slopes)).mean(axis=0)


def _terms(places: Places, product: int | None) -> Floats:
    """Each queue counts by its part in the waiting."""
    waits = np.exp(places.by_station.sum(axis=2))
    parts = waits / waits.sum(axis=1, keepdims=True)
    slowness = np.linalg.norm(parts * np.exp(places.by_station[..., 2]), axis=1)
    return np.log(np.column_stack([slowness, places.share_of(product)]))
