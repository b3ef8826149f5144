"""The warm-up and the autocorrelation of runs, which together are called their memory.

Both are measured on the levels of a run's segments (see `Replication.levels`), and the one measure
of autocorrelation is the correlation of neighbouring segments. It decides whether runs are long
enough, which of them are used, and how large their batches must be. All lengths count jobs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cttH.common.arrays import Floats
from cttH.summaries.summary import SEGMENTS, Replication

LOW_CORRELATION = 0.4
"""Below this, a segment is longer than the memory. Independent ones exceed it once in 70 runs."""

_MANY_RUNS, _LOW_AMONG_MANY = 4, 0.65
_CHANCE = 0.2  # the standard error of a correlation among so few segments
_HIGHEST = 0.95
_CLEAR = 3.0  # standard deviations of a segment, by which the first must differ to be warm-up
_ALIKE = 0.7  # Runs of at least this share of a length are judged together with it.
_MATERIAL_GROWTH = 0.1
_STEADY_GROWTH = 0.9  # the correlation of a segment's level with its place in the run
_ROUNDING = 1e-7  # of a level


@dataclass(frozen=True)
class Memory:
    """The warm-up, autocorrelation and drift that runs of about one length show."""

    run_length: float
    warm_up: float
    correlation: float  # of neighbouring segments after the warm-up
    correlation_time: float  # the jobs that tell as much as one independent job
    error: float  # the share by which their slow waves, or their drift, could move the answer
    rise: float  # of the mean cycle time, from the second quarter of a run to the last
    growth: float  # the same as a share, or 0 if the rise is not steady
    long_enough: bool

    @property
    def growing(self) -> bool:
        return self.growth > _MATERIAL_GROWTH


def memory_of(runs: Sequence[Replication], warm_up: float | None, precision: float) -> Memory:
    """Measure the memory of runs of about one length, and judge whether they are long enough.

    They are long enough if neighbouring segments are nearly uncorrelated, or if the segments differ
    too little to matter at the precision. Warm-up that is left in, drift and slow waves all fail
    this test, and an overloaded factory never passes it. A `warm_up` of None is measured.
    """
    levels = np.array([run.levels[0] for run in runs])
    run_length = float(np.mean([run.jobs for run in runs]))
    segment = run_length / SEGMENTS
    cut = _warm_up_segments(levels, precision) if warm_up is None else warm_up / segment
    kept = levels[:, min(int(np.ceil(cut)), SEGMENTS // 2) :]
    kept = kept - kept.mean(axis=1, keepdims=True)
    correlation = _lag_correlation(kept)
    # The variance of a long mean, for each segment in it, as in a first-order autoregression.
    variance = np.mean(kept**2) * (1 + correlation) / (1 - correlation)
    job_variance = np.mean([run.levels[1] for run in runs]) + _ROUNDING**2

    # A level moves by half of a relative change, and a drift biases a run by half of its size.
    drift = abs(np.polyfit(np.linspace(0, 1, kept.shape[1]), kept.mean(axis=0), 1)[0])
    error = max(drift, 2 * np.sqrt(variance / kept.shape[1]))
    rise, growth = _growth(runs, levels.mean(axis=0))
    # Many runs show their errors by their differences, and need only outlast their warm-up.
    limit = LOW_CORRELATION if len(runs) < _MANY_RUNS else _LOW_AMONG_MANY
    uncorrelated = correlation < limit and (cut <= SEGMENTS / 2 or warm_up is not None)
    return Memory(
        run_length,
        min(cut, SEGMENTS / 2) * segment if warm_up is None else warm_up,
        correlation,
        max(float(segment * variance / job_variance), 1.0),
        float(error),
        rise,
        growth,
        bool(uncorrelated or error < precision / 4) and growth <= _MATERIAL_GROWTH,
    )


def by_length(runs: Sequence[Replication]) -> list[list[Replication]]:
    """Groups of runs of about the same length, longest first."""
    groups: list[list[Replication]] = []
    for run in sorted(runs, key=lambda each: -each.cost):
        if not groups or run.cost < _ALIKE * groups[-1][0].cost:
            groups.append([])
        groups[-1].append(run)
    return groups


def combined(memories: Sequence[Memory]) -> Memory:
    """One memory for a design point, from those of its groups of runs, longest first.

    It is that of the longest runs, refined by the shorter groups that are long enough too. Shorter
    runs have shorter segments, so they measure the warm-up more finely. They also show waves that
    would average out within one segment of a long run.
    """
    longest = memories[0]
    trusted = memories[: count_long_enough(memories)] or [longest]
    seen = [each.warm_up for each in trusted if each.warm_up > 1.5 * each.run_length / SEGMENTS]
    # Correlation falls as segments grow. Runs that just passed the test mostly did so by luck.
    shortest = trusted[-1]
    expected = (shortest.correlation + _CHANCE / 2) * shortest.run_length / longest.run_length
    return replace(
        longest,
        correlation=min(max(expected, longest.correlation - _CHANCE), _HIGHEST),
        warm_up=max([shortest.warm_up, *seen]),
        correlation_time=max(each.correlation_time for each in trusted),
    )


def count_long_enough(memories: Sequence[Memory]) -> int:
    """The number of groups that are long enough, from the longest down to the first that is not.

    Still shorter runs do not count even if they pass, because they may have ended before the cause
    of the failure began.
    """
    return next((n for n, each in enumerate(memories) if not each.long_enough), len(memories))


def _warm_up_segments(levels: Floats, precision: float) -> int:
    """The number of segments to discard as warm-up.

    It is one, unless the first segment stands out. Then it is twice the number that the run takes
    to reach its later level, because a transient goes on for a while after it has sunk into the
    noise. A segment within half of the precision has reached that level, however small the noise
    is.
    """
    means = levels.mean(axis=0)
    later = means[SEGMENTS // 2 :]
    scores = (means - later.mean()) / max(later.std(), precision / 4)
    if abs(scores[0]) < _CLEAR:
        return 1
    return 2 * int(np.argmax(scores * np.sign(scores[0]) < 1))


def _lag_correlation(centred: Floats) -> float:
    """The lag-1 autocorrelation along the last axis, corrected for the bias of centring."""
    variance = np.mean(centred**2)
    if variance < _ROUNDING**2:
        return 0.0
    correlation = np.mean(centred[..., 1:] * centred[..., :-1]) / variance
    return float(np.clip(correlation + (1 + 2 * correlation) / centred.shape[-1], 0.0, _HIGHEST))


def _growth(runs: Sequence[Replication], levels: Floats) -> tuple[float, float]:
    """The `rise` and the `growth` of the mean cycle time, as `Memory` defines them."""
    jobs = np.sum([run.overall.jobs for run in runs], axis=0)
    totals = np.sum([run.overall.jobs * run.overall.moments[:, 0] for run in runs], axis=0)
    _, second, _, last = totals.reshape(4, -1).sum(1) / jobs.reshape(4, -1).sum(1).clip(1)
    later = levels[SEGMENTS // 4 :]
    varies = second > 0 and np.ptp(later) > _ROUNDING
    steady = varies and np.corrcoef(later, np.arange(len(later)))[0, 1] > _STEADY_GROWTH
    return float(last - second), float(last / second - 1) if steady else 0.0
