"""Control variates that follow the state: batches without the error that their draws explain.

A segment's error is nearly the sum of its draws, weighted by the state, plus a function of the
state at its start, less the same function at its end. All of these terms have the mean zero, so
they serve as controls. The regression on them is linear in the segments. One set of weights
therefore adjusts every count of a histogram and every sum of powers, and all methods and products
gain alike.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.summaries.batches import Batching
from cttH.summaries.draws import KNOTS, Draw
from cttH.summaries.histogram import Histogram
from cttH.summaries.moments import central_from, merge, shifted
from cttH.summaries.sampling import pooled_quantiles
from cttH.summaries.summary import SEGMENTS, Replication, Summary, stacked

_SHRINKAGES = (0.1, 1.0, 10.0, 100.0)  # candidates, in segments' worth of a typical control
_DOUBT = 0.25  # of a correction, since its coefficients are shrunk and rest on few busy spells


@dataclass(frozen=True)
class _Weights:
    """The regression of the segments' errors on their controls.

    Each batch is corrected with coefficients that are fitted to the other batches only. That keeps
    the batch unbiased, and keeps its error from looking smaller than it is.
    """

    controls: Floats  # segment by control, each divided by the segment's jobs
    loadings: Floats  # batch by control
    starts: Integers  # each batch's first segment
    own: Floats  # what each segment would have added to its own batch's regression

    def explained(self, errors: Floats) -> Floats:
        """The part of each batch's error that its controls explain, given each segment's error."""
        everyone = self.loadings @ (self.controls.T @ errors)
        return everyone - np.add.reduceat(self.own[:, None] * errors, self.starts)


def controlled(
    batching: Batching, product: str | None, dropped: Collection[str], levels: Floats
) -> tuple[Summary, float] | None:
    """The batches corrected by their controls, and a factor to inflate their variance by.

    It returns None if the controls do not reduce the error of the quantiles at `levels`. The draws
    that are named in `dropped` are not used.
    """
    runs = batching.holding(product)
    names = sorted({name for run, _ in runs for name in run.draws} - set(dropped))
    if not names:
        return None
    every = [run.overall if product is None else run.products[product] for run, _ in runs]
    segments = stacked([each.rows(edges[0]) for each, (_, edges) in zip(every, runs, strict=True)])
    sizes = np.concatenate([run.overall.jobs[edges[0] :] for run, edges in runs]).clip(1)
    starts = np.concatenate(
        [[0], np.cumsum([size for _, edges in runs for size in np.diff(edges)])]
    )
    if len(starts) < 5 or not segments.jobs.any():
        return None
    controls = np.hstack([_columns(runs, name, sizes) for name in names])
    below = segments.histogram.jobs_below(levels) - segments.jobs[:, None] * levels
    weights = _best_weights(controls, sizes, starts[:-1], below)
    adjusted = _adjusted(segments, starts, weights) if weights else None
    if weights is None or adjusted is None:
        return None
    plain = np.add.reduceat(below, weights.starts)[:, -1]
    left = plain - weights.explained(below)[:, -1]
    unseen = _unseen_share(adjusted.histogram, levels[-1]) * segments.jobs.sum()
    inflation = 1 + min(unseen**2, plain @ plain) / (left @ left + 1e-300)
    # A large correction anywhere shows an unusual sample, whose tail is in doubt too.
    tried = np.append(0.5, levels)
    quantiles, errors, _ = pooled_quantiles(adjusted, tried)
    corrections = np.abs(segments.histogram.quantile(tried) / (quantiles + 1e-300) - 1).clip(0, 1)
    doubt = _DOUBT * corrections.max() * quantiles[-1]
    return adjusted, float(inflation + doubt**2 / (errors[:, -1] @ errors[:, -1] + 1e-300))


def _unseen_share(histogram: Histogram, level: float) -> float:
    """The share of jobs that should lie beyond the longest time seen so far.

    The tail is assumed to go on falling as it does at `level`. Controls cannot put jobs where none
    was seen. Without this allowance, runs that missed every long busy spell would look precise, and
    the study would stop far too early.
    """
    wider = min(4 * (1 - level), 1 - level / 2)
    lower, quantile = histogram.quantile(np.array([1 - wider, level]))
    reach = (histogram.buckets.largest - quantile) / (quantile - lower + 1e-300)
    return float((1 - level) * ((1 - level) / wider) ** min(reach, 100))


def _columns(runs: Sequence[tuple[Replication, Integers]], name: str, sizes: Integers) -> Floats:
    """One draw's controls, scaled so that a ridge penalty favours smooth functions of the state."""
    draws = [run.draws[name] for run, _ in runs if name in run.draws]
    width = max(each.sums.shape[1] for each in draws)
    spread = np.sqrt(np.mean([each.spread for each in draws])) or 1.0
    none = Draw(np.zeros((SEGMENTS, 1)), np.zeros(SEGMENTS + 1), 0.0, None)  # as in an older store
    kept = [(run.draws.get(name, none), edges[0]) for run, edges in runs]
    sums = np.zeros((len(sizes), width))
    row = 0
    for draw, first in kept:
        sums[row : row + SEGMENTS - first, : draw.sums.shape[1]] = draw.sums[first:]
        row += SEGMENTS - first
    before = np.concatenate([draw.states[first:-1] for draw, first in kept])
    after = np.concatenate([draw.states[first + 1 :] for draw, first in kept])

    low, widths = KNOTS[: width - 1], np.diff(KNOTS[:width])
    centre, scale = before.mean(), before.std() + 1
    # A level, a slope and a random walk, all about the usual state.
    basis = np.zeros((width, width + 1))
    basis[0, 0], basis[1:, 1] = 1.0, 1 / scale
    basis[1:, 2:] = np.diag(1 / np.sqrt(widths * scale))
    basis[0, 1:] = -(centre - low).clip(0, widths) @ basis[1:, 1:]

    def potentials(states: Floats) -> Floats:
        """The integral of each function, which is what the draws' sums change from end to end."""
        within = (states[:, None] - low).clip(0, widths)
        areas = within * (states[:, None] - low - within / 2)
        return np.column_stack([states, areas]) @ basis

    ends = potentials(after) - potentials(before)
    draws_part = sums @ basis / (spread * np.sqrt(sizes.mean()))
    return np.hstack([draws_part, ends / (scale * max(np.std(ends[:, 0] / scale), 1.0))])


def _best_weights(
    controls: Floats, sizes: Integers, starts: Integers, errors: Floats
) -> _Weights | None:
    """The ridge regression that leaves the least error, or None if none reduces the error."""
    scaled = controls / (sizes / sizes.mean())[:, None]
    ends = np.append(starts[1:], len(sizes))
    parts = np.array([scaled[a:b].T @ controls[a:b] for a, b in zip(starts, ends, strict=True)])
    others, totals = parts.sum(axis=0) - parts, np.add.reduceat(controls, starts)
    plain, batch_of = (
        np.add.reduceat(errors, starts),
        np.repeat(np.arange(len(starts)), ends - starts),
    )
    best, least = None, 1.0
    for shrinkage in _SHRINKAGES:
        ridge = others + shrinkage * np.eye(controls.shape[1])
        loadings = np.linalg.solve(ridge, totals[..., None])[..., 0]
        own = (scaled * loadings[batch_of]).sum(axis=1)
        weights = _Weights(scaled, loadings, starts, own)
        left = plain - weights.explained(errors)
        share = np.mean((left**2).sum(axis=0) / ((plain**2).sum(axis=0) + 1e-300))
        if share < least:
            best, least = weights, share
    return best


def _adjusted(segments: Summary, starts: Integers, weights: _Weights) -> Summary | None:
    """The batches with corrected counts and moments, or None if those moments are impossible."""
    jobs, histogram = segments.jobs, segments.histogram
    batch_jobs = np.add.reduceat(jobs, starts[:-1])
    errors = histogram.counts - np.outer(jobs / jobs.sum(), histogram.pooled)
    shares = batch_jobs / jobs.sum()
    counts = np.add.reduceat(histogram.counts, starts[:-1]) - weights.explained(errors)
    # Far out in a tail the adjusted counts can turn negative, which no distribution's do.
    below = np.cumsum(counts.sum(axis=0)).clip(0, jobs.sum())
    rising = (np.maximum.accumulate(below) + np.minimum.accumulate(below[::-1])[::-1]) / 2
    counts += np.outer(shares, np.diff(rising, prepend=0.0) - counts.sum(axis=0))

    def moments(central: Floats) -> Floats:
        pooled = merge(jobs, central, np.ones((1, len(jobs))))[0]
        sums = jobs[:, None] * shifted(central, central[:, 0] - pooled[0])
        explained = weights.explained(sums - np.outer(jobs / jobs.sum(), sums.sum(axis=0)))
        about = (np.add.reduceat(sums, starts[:-1]) - explained) / batch_jobs.clip(1)[:, None]
        return central_from(about) + np.array([pooled[0], 0, 0, 0])

    plain = moments(segments.moments)
    mean, variance, *_ = merge(batch_jobs, plain, np.ones((1, len(batch_jobs))))[0]
    if not (mean > 0 and variance > 0):
        return None
    return Summary(
        batch_jobs, plain, moments(segments.power_moments), Histogram(histogram.buckets, counts)
    )
