"""Whether runs at one throughput have settled, and how much of each is warm-up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from cttH.common.arrays import Floats
from cttH.summaries.summary import SEGMENTS, Replication

COMFORTABLE_LENGTH = 30
"""Correlation times in a run that is long enough to plan with."""
SHORTEST_LENGTH = 6
"""Correlation times in a run below which its warm-up cannot be told from noise."""

_LEVEL_NOISE = 1e-7  # smaller differences in level are rounding error
_MSER_TOLERANCE = 1.2
_DRIFT_SCORE = 4.0
_MATERIAL_GROWTH = 0.1
_SPREAD_OVER_WAVES = 5 * COMFORTABLE_LENGTH
_IN_STEP = 1e-5  # the chance that independent runs rise and fall together so closely


@dataclass(frozen=True)
class SteadyState:
    """What the longest runs at a throughput show. Lengths count jobs."""

    run_length: float
    warm_up: float  # may exceed the half of a run that is cut at most
    warm_up_given: bool
    correlation_time: float  # jobs that are worth one independent observation
    correlation: float  # between neighbouring segments
    correlation_error: float
    wander: float  # the standard error of the level of cycle times, as a share of it
    swing: float  # the bias, likewise, that a part of a calendar's cycle can cause
    drifts: bool  # a trend is left after the warm-up
    leftover: float  # the bias, as a share, that warm-up or drift after the cut could cause
    rise: float  # of the mean cycle time, from the second quarter of a run to the last
    growth: float  # the same as a share of the second quarter, or 0 if the rise is not steady
    harmless: bool = False  # neither that bias nor the wander matters to the precision asked

    @property
    def growing(self) -> bool:
        return self.growth > _MATERIAL_GROWTH

    @property
    def correlation_times(self) -> float:
        """The run length in correlation times, by the stricter of two measures."""
        by_segments = SEGMENTS * (1 - self.correlation) / (1 + self.correlation)
        return min(self.run_length / self.correlation_time, by_segments)

    @property
    def too_short(self) -> bool:
        return self.correlation_times < SHORTEST_LENGTH and not self.harmless

    @property
    def warm_up_left_in(self) -> bool:
        return (self.drifts and not self.harmless) or self.growing

    @property
    def acceptable(self) -> bool:
        """Good enough to go on with, once the runs have settled."""
        return self.harmless or (
            not self.warm_up_left_in
            and self.warm_up <= self.run_length / 2
            and self.correlation_times >= 1.5 * SHORTEST_LENGTH
        )

    @property
    def settled(self) -> bool:
        """Long enough that longer runs would teach nothing new."""
        return self.harmless or (
            self.acceptable
            and self.warm_up <= self.run_length / 4
            and self.run_length >= COMFORTABLE_LENGTH * self.correlation_time
            and self.correlation - self.correlation_error <= 0.3
        )


def assess(
    replications: Sequence[Replication], warm_up: float | None = None, precision: float = 0.0
) -> SteadyState:
    """Judge the longest runs. Shorter ones that settled may vouch for them, and their warm-up."""
    groups = by_length(replications)
    longest, *shorter = (_by_what_matters(group, warm_up, precision) for group in groups)
    settled = [pair for pair in zip(groups[1:], shorter, strict=True) if pair[1].settled]
    finer = [state.warm_up for _, state in settled]
    # Each longer run of a large factory would meet a slower wave, and be lengthened in its turn.
    if finer and not (longest.settled or longest.growing) and longest.wander < precision:
        before, now = _later_mean(settled[0][0]), _later_mean(groups[0])
        if abs(now - before) < precision * before:
            return replace(longest, harmless=True, warm_up=max(finer))
    # One segment is the least that is cut, which in very long runs says nothing of the warm-up.
    unseen = finer and longest.warm_up <= longest.run_length / SEGMENTS and warm_up is None
    needed = max(finer) if unseen else max([longest.warm_up, *finer])
    return replace(longest, warm_up=needed)


def _later_mean(runs: Sequence[Replication]) -> float:
    """The mean cycle time in their second halves."""
    halves = [(each.overall.jobs, each.overall.moments[:, 0]) for each in runs]
    jobs, means = np.array(halves)[..., SEGMENTS // 2 :].swapaxes(0, 1)
    return float((jobs * means).sum() / max(jobs.sum(), 1))


def _by_what_matters(
    runs: Sequence[Replication], warm_up: float | None, precision: float
) -> SteadyState:
    """Segments of nearly whole cycles of a calendar beat against it, in waves that look like drift.

    Waves are let pass where they are tiny, beside both the precision and the spread of the jobs.
    """
    state = _assess_alike(runs, warm_up)
    if state.settled:
        return state
    # A large factory moves slowly, but so little that longer runs could not matter.
    if len(runs) > 1 and not state.growing and max(state.leftover, state.wander) < precision / 2:
        return replace(
            state,
            harmless=True,
            warm_up=min(state.warm_up, state.run_length / 2) if warm_up is None else warm_up,
        )
    if runs[0].no_calendar:
        return state
    plain = _assess_alike(runs, state.run_length / SEGMENTS if warm_up is None else warm_up)
    profile = np.mean([each.levels[0] for each in runs], axis=0)[1:]
    trend = 2 * abs(np.polyfit(np.linspace(0, 1, len(profile)), profile, 1)[0])
    tiny = plain.run_length >= _SPREAD_OVER_WAVES * plain.correlation_time
    if tiny and max(plain.wander, trend) < precision / 2:
        return replace(plain, warm_up_given=state.warm_up_given, drifts=False, correlation=0.0)
    return state


def by_length(replications: Sequence[Replication]) -> list[list[Replication]]:
    """Groups of runs of about the same length, longest first."""
    groups: list[list[Replication]] = []
    for replication in sorted(replications, key=lambda each: -each.cost):
        if not groups or replication.cost < 0.7 * groups[-1][0].cost:
            groups.append([])
        groups[-1].append(replication)
    return groups


def _assess_alike(replications: Sequence[Replication], warm_up: float | None) -> SteadyState:
    levels = np.array([replication.levels[0] for replication in replications])
    job_variance = np.mean([replication.levels[1] for replication in replications])
    run_length = float(np.mean([replication.jobs for replication in replications]))
    segment = run_length / SEGMENTS
    profile = levels.mean(axis=0)

    # MSER stops where the transient sinks into the noise, so as much again is cut.
    found = _transient(levels)
    transient = 2 * found if warm_up is None else int(np.ceil(warm_up / segment))
    first = min(max(transient, 1), SEGMENTS // 2)
    steady = levels[:, first:] - levels[:, first:].mean(axis=1, keepdims=True)
    correlation = _lag_correlation(steady)
    per_segment = np.mean(steady**2) / (job_variance + _LEVEL_NOISE**2)
    memory = (1 + correlation) / (1 - correlation)
    correlation_time = max(1.0, segment * per_segment * memory)
    given = warm_up is not None
    if warm_up is None:
        warm_up = max(max(transient, 1) * segment, 2 * correlation_time)
        first = min(int(np.ceil(warm_up / segment - 1e-9)), SEGMENTS // 2)
    elif warm_up == 0:
        first = 0

    rise, growth = _growth(replications, profile)
    # Levels count half of a relative change.
    apart = np.var(levels[:, first:].mean(axis=1), ddof=1) / len(levels) if levels[1:].size else 0
    wander = 2 * float(np.sqrt(max(np.mean(steady**2) * memory / steady.size, apart)))
    drift = 2 * abs(np.polyfit(np.linspace(0, 1, SEGMENTS - first), profile[first:], 1)[0])
    drifts = first < found or abs(_trend_score(profile[first:])) > _DRIFT_SCORE
    return SteadyState(
        run_length=run_length,
        warm_up=warm_up,
        warm_up_given=given,
        correlation_time=float(correlation_time),
        correlation=correlation,
        correlation_error=float(steady.size**-0.5),
        wander=wander,
        swing=0.0 if replications[0].no_calendar else _swing(levels[:, first:]),
        drifts=drifts,
        rise=rise,
        leftover=drift + np.sqrt(12) * wander if transient > SEGMENTS // 2 else drift * drifts,
        growth=growth,
    )


def _transient(levels: Floats) -> int:
    """MSER also cuts off a busy spell that came early by chance, so its cut must stand out."""
    profile = levels.mean(axis=0)
    if not (cut := mser(profile)):
        return 0
    rest = profile[cut:]
    correlation = _lag_correlation(rest - rest.mean())
    noise = np.sqrt(rest.var(ddof=1) * (1 + correlation) / (1 - correlation)) + _LEVEL_NOISE
    # Any first part may show it, since a transient is largest at the start.
    counts = np.arange(1, cut + 1)
    scores = np.cumsum(profile[:cut] - rest.mean()) / (
        noise * np.sqrt(counts + counts**2 / len(rest))
    )
    # Busy spells are long and high, so a high start must stand out more than an empty one.
    return cut if scores.min() < -_DRIFT_SCORE / 2 or scores.max() > _DRIFT_SCORE else 0


def mser(profile: Floats) -> int:
    """Segments of warm-up by the marginal standard error rule (White 1997).

    The earliest cut near the minimum is taken: the minimum itself chases noise, and so removes
    real congestion.
    """
    cuts = np.arange(len(profile) // 2 + 1)
    kept = len(profile) - cuts
    means = np.cumsum(profile[::-1])[::-1][cuts] / kept
    variances = np.cumsum(profile[::-1] ** 2)[::-1][cuts] / kept - means**2
    errors = (np.maximum(variances, 0.0) + _LEVEL_NOISE**2) / kept
    return int(np.argmax(errors <= _MSER_TOLERANCE * errors.min()))


def _lag_correlation(centred: Floats) -> float:
    """Between neighbours along the last axis, corrected for the bias that centring causes."""
    variance = np.mean(centred**2)
    if variance < _LEVEL_NOISE**2:
        return 0.0
    correlation = np.mean(centred[..., 1:] * centred[..., :-1]) / variance
    return float(np.clip(correlation + (1 + 2 * correlation) / centred.shape[-1], 0.0, 0.95))


def _swing(levels: Floats) -> float:
    """Every run starts at the same hour, so a calendar makes them all rise and fall together.

    More runs then do not average out the parts of a cycle at their two ends. Only longer ones do.
    """
    runs, segments = levels.shape
    if runs < 2:
        return 0.0
    centred = levels - levels.mean(axis=1, keepdims=True)
    shared = centred.mean(axis=0)
    own = centred - shared
    ratio = (runs - 1) * np.mean(shared**2) / (np.mean(own**2) + _LEVEL_NOISE**2)
    memory = _lag_correlation(own) ** 2
    freedom = (segments - 1) * (1 - memory) / (1 + memory)
    if fdtrc(freedom, freedom * (runs - 1), ratio) > _IN_STEP:
        return 0.0
    return 2 * float(np.ptp(np.cumsum(shared))) / segments


def _trend_score(profile: Floats) -> float:
    """The slope of a profile in standard errors, allowing for correlated residuals."""
    position = np.arange(len(profile)) - (len(profile) - 1) / 2
    slope = position @ profile / (position @ position)
    residuals = profile - profile.mean() - slope * position
    correlation = _lag_correlation(residuals)
    variance = residuals @ residuals / (len(profile) - 2) + _LEVEL_NOISE**2
    inflation = min((1 + correlation) / (1 - correlation), len(profile) / 3)
    return float(slope / np.sqrt(variance * inflation / (position @ position)))


def _growth(replications: Sequence[Replication], profile: Floats) -> tuple[float, float]:
    jobs = np.array([each.overall.jobs for each in replications])
    totals = jobs * np.array([each.overall.moments[:, 0] for each in replications])
    quarters = totals.sum(axis=0).reshape(4, -1).sum(axis=1)
    quarters /= np.maximum(jobs.sum(axis=0).reshape(4, -1).sum(axis=1), 1)
    rise = float(quarters[3] - quarters[1])
    steady = (np.diff(quarters[1:]) > 0).all() and quarters[1] > 0
    if steady and _trend_score(profile[SEGMENTS // 4 :]) > _DRIFT_SCORE:
        return rise, rise / float(quarters[1])
    return rise, 0.0
