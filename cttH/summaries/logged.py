"""The summary of a run whose jobs have release times, whether a model or a log gave them.

A run that stops at a set time has an unfinished tail: of its last jobs, only the quick ones have
finished. Those would bias the cycle times downwards, so the tail is cut off.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.summaries.draws import Draw
from cttH.summaries.jobs import Flags, OrderedJobs
from cttH.summaries.streaming import equal_edges, summarise
from cttH.summaries.summary import SEGMENTS, Losses, Pace, Replication, Summary, overlaid

_STRAGGLERS = 0.002  # the share of jobs that may be slower than the tail that is cut
_FEWEST_STRAGGLERS = 2


def replication_of(
    jobs: OrderedJobs,
    throughput: float,
    period: float | None = None,
    warm_up: int = 0,
    draws: Callable[[Integers], dict[str, Draw]] = lambda _: {},
) -> Replication:
    """Summarise a run's jobs as a `Replication`.

    All products are cut into segments at the same jobs, and on whole periods if one is given.
    `draws` is a function that sums the run's draws over the segments with the given edges.
    """
    times, lost, stranded = followed_jobs(jobs)
    edges = warm_up + equal_edges(max(len(times) - warm_up, 0))
    if period and jobs.released_at is not None and len(times) > warm_up:
        edges = warm_up + _on_whole_cycles(jobs.released_at[warm_up : len(times)], period)
    edges = edges.clip(0, len(times))
    codes = None if jobs.codes is None else jobs.codes[: len(times)]

    products: dict[str, Summary] = {}
    losses: dict[str | None, Losses] = {}
    for code in () if codes is None else np.flatnonzero(np.bincount(codes)).tolist():
        name, own = jobs.product_names[code], np.asarray(codes == code)
        products[name] = _summary(times, own if lost is None else own & ~lost, edges)
        if lost is not None:
            losses[name] = _losses(times, own & lost, edges)
    if lost is not None:
        losses[None] = _losses(times, lost, edges)
    if products:
        overall = overlaid(list(products.values()))
    else:
        overall = _summary(times, None if lost is None else ~lost, edges)
    made = Replication(throughput, overall, products, losses=losses, period=period)
    return replace(made, draws=draws(edges), returned=len(jobs.time_inside), stranded=stranded)


def followed_jobs(jobs: OrderedJobs) -> tuple[Floats, Flags | None, int]:
    """For the jobs before the tail: their times, their lost flags, and how many are stranded.

    A job that is still inside counts with its age, which exceeds nearly every cycle time. But if
    such jobs lie all through the run, they are not merely slow. They are then called stranded, and
    count as lost.
    """
    times, release = jobs.time_inside, jobs.released_at
    lost = jobs.lost if jobs.lost is not None and jobs.lost.any() else None
    if release is None or jobs.release is None or not jobs.has_tail:
        known = ~np.isnan(times) if lost is None else lost | ~np.isnan(times)
        if not known.all():
            times, lost = times[known], None if lost is None else lost[known]
        return np.nan_to_num(times), lost, 0
    if not len(jobs.cycle_time):
        return times[:0], None, 0
    end, tail = _end_and_tail(jobs.release, jobs.cycle_time, release[-1])
    kept = int(np.searchsorted(release, end - tail, side="right"))
    times, lost = times[:kept], None if lost is None else lost[:kept]
    if not (timeless := np.isnan(times)).any():
        return times, lost, 0
    inside = timeless if lost is None else timeless & ~lost
    if np.count_nonzero(inside[: kept // 2]) > _FEWEST_STRAGGLERS + _STRAGGLERS * kept / 2:
        return (
            np.nan_to_num(times),
            timeless if lost is None else timeless | lost,
            int(inside.sum()),
        )
    return np.where(inside, end - release[:kept], np.nan_to_num(times)), lost, 0


def complete_jobs(release: Floats, cycle_time: Floats) -> int:
    """How many completed jobs, in release order, come before the unfinished tail."""
    end, tail = _end_and_tail(release, cycle_time, release[-1])
    return int(np.searchsorted(release, end - tail, side="right"))


def _end_and_tail(release: Floats, cycle_time: Floats, last_release: float) -> tuple[float, float]:
    """The time at which the run ended, and the length of its unfinished tail.

    The tail is one long cycle time: a high quantile of those in the later half of the run. With the
    very longest, a single slow job could have the whole run cut.
    """
    finish = release + cycle_time
    end = float(finish.max())
    later = cycle_time[finish >= min(release[0] / 2 + end / 2, end)]
    rank = max(len(later) - 1 - _FEWEST_STRAGGLERS - int(_STRAGGLERS / 2 * len(later)), 0)
    tail = float(np.partition(later, rank)[rank])
    return max(end, last_release), tail * (1 - 1e-12)


def release_rate(release: Floats) -> tuple[float, float]:
    """The rate of sorted release times, and its standard error by batch means.

    The first twentieth is left out, because a log may open with a burst of releases.
    """
    edges = equal_edges(len(release) - 1, 20)[1:]
    gaps = np.diff(release[edges]) / np.diff(edges)
    rate = (edges[-1] - edges[0]) / (release[edges[-1]] - release[edges[0]])
    return float(rate), float(rate**2 * gaps.std(ddof=1) / np.sqrt(len(gaps)))


def pace_of(jobs: OrderedJobs, logged: bool) -> Pace | None:
    """The rate at which the run released jobs, or None if it has too few release times.

    Only the releases before the tail count, because a run may not list the jobs still inside.
    """
    if jobs.released_at is None or jobs.release is None:
        return None
    release = jobs.released_at
    if len(jobs.release) and not np.isnan(jobs.time_inside).any():
        end, tail = _end_and_tail(jobs.release, jobs.cycle_time, release[-1])
        release = release[: np.searchsorted(release, end - tail, side="right")]
    if len(release) < SEGMENTS:
        return None
    if release[-1] == release[len(release) // 10]:
        return Pace(np.inf, 0.0, logged)
    return Pace(*release_rate(release), logged)


def _on_whole_cycles(release: Floats, period: float) -> Integers:
    """The edges of segments that each hold whole periods.

    If there are fewer periods than segments, only the end of the run is cut on a period.
    """
    cycles = int((release[-1] - release[0]) / period)
    if cycles >= SEGMENTS:
        return np.searchsorted(release, release[0] + period * equal_edges(cycles))
    whole = np.searchsorted(release, release[0] + period * cycles) if cycles else len(release)
    return equal_edges(int(whole))


def _summary(times: Floats, chosen: Flags | None, edges: Integers) -> Summary:
    if chosen is None:
        return summarise(times[edges[0] : edges[-1]], edges - edges[0])
    places = edges[0] + np.flatnonzero(chosen[edges[0] : edges[-1]])
    return summarise(times[places], np.searchsorted(places, edges))


def _losses(times: Floats, chosen: Flags, edges: Integers) -> Losses:
    places = np.flatnonzero(chosen)
    cuts = np.searchsorted(places, edges)
    totals = np.concatenate([[0.0], np.cumsum(times[places])])
    return Losses(np.diff(cuts).astype(float), np.diff(totals[cuts]))
