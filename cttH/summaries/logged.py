"""A logged run as a replication."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.summaries.streaming import equal_edges, summarise
from cttH.summaries.summary import Replication, overlaid


def complete_jobs(release: Floats, cycle_time: Floats) -> int:
    """How many jobs, in release order, came early enough that their slow peers are logged too.

    A log ends with only the quick ones of its last jobs. The cut lies one long cycle time before
    the last finish: the longest among the jobs that finished in the later half of the log.
    """
    finish = release + cycle_time
    end = finish.max()
    longest = cycle_time[finish >= (release[0] + end) / 2].max()
    return int(np.searchsorted(release, end - longest * (1 - 1e-12), side="right"))


def release_rate(release: Floats) -> tuple[float, float]:
    """The rate of sorted release times and its standard error. A log may open with a burst."""
    edges = equal_edges(len(release) - 1, 20)[1:]
    gaps = np.diff(release[edges]) / np.diff(edges)
    rate = (edges[-1] - edges[0]) / (release[edges[-1]] - release[edges[0]])
    return float(rate), float(rate**2 * gaps.std(ddof=1) / np.sqrt(len(gaps)))


def logged_replication(
    throughput: float, cycle_time: Floats, product: Integers | None, names: Sequence[str]
) -> Replication:
    """`product` holds places in `names`. All products are cut into segments at the same jobs."""
    if product is None:
        return Replication(throughput, summarise(cycle_time))
    edges = equal_edges(len(cycle_time))
    products = {}
    for code in np.flatnonzero(np.bincount(product)).tolist():
        places = np.flatnonzero(product == code)
        products[names[code]] = summarise(cycle_time[places], np.searchsorted(places, edges))
    return Replication(throughput, overlaid(list(products.values())), products)
