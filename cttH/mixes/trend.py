"""What queueing theory expects of a lead time, with every constant left to the runs.

A lead time is a fixed part plus the waits: one at each station, of size^η ρ^κ / (1 − ρ)^π, and one
for a batch to fill, which falls with the product's own start rate. Quantiles of waits add up by
less than their sum and more than their largest, as an r-norm does.
"""

import numpy as np

from cttH.common.arrays import Floats
from cttH.mixes.places import Places, Space

# The parameters. All but η, κ and π are logarithms.
FIXED, BATCHING, NORM, SCALE = range(4)
POWERS = slice(4, 7)
STATIONS = slice(7, None)

_UNVISITED = -3.0  # such a station may still shape the arrivals at those that follow


def own_starts(places: Places, product: int | None) -> Floats:
    return places.throughput * places.share_of(product)


def log_trend(parameters: Floats, places: Places, starts: Floats) -> tuple[Floats, Floats]:
    """The log of the lead time at each place, and its slopes in the parameters."""
    norm = np.exp(parameters[NORM])
    queues = parameters[SCALE] + parameters[STATIONS] + places.by_station @ parameters[POWERS]
    waits = np.column_stack([queues, parameters[BATCHING] - np.log(starts)])
    wait = np.logaddexp.reduce(norm * waits, axis=1) / norm
    value = np.logaddexp(parameters[FIXED], wait)

    waiting = np.exp(wait - value)
    parts = np.exp(norm * (waits - wait[:, None])) * waiting[:, None]
    slopes = np.empty((len(value), len(parameters)))
    slopes[:, FIXED] = 1 - waiting
    slopes[:, BATCHING] = parts[:, -1]
    slopes[:, NORM] = (parts * waits).sum(axis=1) - waiting * wait
    slopes[:, SCALE] = parts[:, :-1].sum(axis=1)
    slopes[:, POWERS] = np.einsum("ns,nsk->nk", parts[:, :-1], places.by_station)
    slopes[:, STATIONS] = parts[:, :-1]
    return value, slopes


def prior(
    space: Space, places: Places, product: int | None, observed: Floats
) -> tuple[Floats, Floats]:
    """Means and deviations. The observations set only the unit of time."""
    loads = space.stations.loads[space.modelled]
    unvisited = 0 if product is None else _UNVISITED * (loads[:, product] == 0)
    stations = np.log(space.usual_sizes) + unvisited
    powers, norm = np.array([0.7, 0.7, 1.0]), 1.4
    waits = np.logaddexp.reduce(norm * (stations + places.by_station @ powers), axis=1) / norm
    shortest = observed.min()
    fixed = shortest - 0.5
    scale = np.median(np.log(np.exp(observed - fixed) - 1) + fixed - waits)
    batching = shortest - 2 + np.median(np.log(own_starts(places, product)))
    means = np.concatenate([[fixed, batching, np.log(norm), scale], powers, stations])
    return means, np.concatenate([[1.5, 1.5, 0.25, 2.0], [0.4, 0.7, 0.25], np.ones(len(loads))])
