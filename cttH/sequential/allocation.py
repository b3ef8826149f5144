"""How many more replications each design point gets."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.metamodel.diagnostics import JOBS_IN_TAIL
from cttH.metamodel.evidence import QUANTILES, key_levels, levels_for
from cttH.metamodel.precision import Precision
from cttH.sequential.analysis import Analysis
from cttH.sequential.limits import PILOT_RUNS
from cttH.sequential.point import Point
from cttH.summaries.batches import runs_differ

_TAIL_SHARE_ERROR = 0.3  # past this, a quantile's error is too lopsided for a standard error
_MOST_EXCESS = 3.0  # times the jobs that the precision takes, for the sake of a trusty error
_RUNS_FOR_CONTROLS = 8
_SMALLEST_STAGE = 0.04  # of the jobs so far
_STEPS = 200
_SKEWNESS = 0.15  # of an estimate. Cochran's rule allows 0.2, but samples understate it
_ENOUGH_FOR_SKEWNESS = 48  # batches
_LARGEST_MARGIN = 0.25
_CHEAP = 0.3  # of the mean jobs at a point


def shortfalls(analysis: Analysis) -> Integers:
    """Replications that each point lacks for its own estimates to be trusted."""
    goal = analysis.goal
    levels = levels_for(goal.quantile_range)
    ends = np.isin(levels, goal.quantile_range)
    tails = np.minimum(levels, 1 - levels)[ends]
    products: list[str | None] = [*analysis.wanted] or [None]
    lacking = []
    for point in analysis.points:
        factors = [1.0]
        for product in products:
            evidence = point.evidence(product)
            if evidence is None:  # only for a named product, which may never run at this rate
                factors.append(2.0 if point.jobs < 2**20 else 1.0)
                continue
            factors.append(2 * JOBS_IN_TAIL / (evidence.jobs * goal.thinnest_tail))
            lopsided = (evidence.share_errors[ends] / tails / _TAIL_SHARE_ERROR) ** 2
            allowed = (goal.precision * evidence.estimates[QUANTILES][ends] / 2) ** 2 + 1e-200
            worthwhile = _MOST_EXCESS * evidence.variances[QUANTILES][ends] / allowed
            factors.append(np.minimum(lopsided, worthwhile).max())
        if point is analysis.points[-1]:
            factors.append(_for_busy_spells(analysis))
        growth = min(max(factors), 4.0 if goal.run_overhead else 2.0)
        runs = np.ceil((growth - 1) * point.kept / _gain(point))
        if point.longest[0].controls and not (point.longest[0].period or goal.run_overhead):
            runs = max(runs, _RUNS_FOR_CONTROLS - len(point.longest))
        if runs_differ(point.longest):
            runs = max(runs, PILOT_RUNS - len(point.longest))
        lacking.append(runs)
    return np.array(lacking, dtype=np.int64)


def _for_busy_spells(analysis: Analysis) -> float:
    """At the top a few long busy spells carry the error, and runs that miss them look precise.

    So it gets more jobs while its errors are skewed, up to three times what the precision takes.
    """
    model, goal = analysis.model(analysis.required[0]), analysis.goal
    if model.late_shares:  # The scale of their fit allows for skewed errors.
        return 1.0
    q = model.evidence.levels[key_levels(model.evidence.levels, model.quantile_range)]
    skewness = np.abs(model.skewness.at_points(q)[:, -1]).max()
    top = model.estimate("direct", np.full(len(q), model.axis.high), q)
    reached = (4 * top.by_point.sum(axis=1) / (goal.precision * top.value + 1e-100) ** 2).max()
    batches = len(model.evidence.points[-1].errors)
    wanted = min((skewness / _SKEWNESS) ** 2, _ENOUGH_FOR_SKEWNESS / batches)
    return float(min(wanted, _MOST_EXCESS * reached))


def _gain(point: Point) -> float:
    """The jobs that another run adds after its warm-up."""
    state = point.state
    return max(state.run_length - min(state.warm_up, state.run_length / 2), 1)


def doubling(points: Sequence[Point]) -> Integers:
    """The replications that double each point's jobs."""
    return np.ceil([point.jobs / point.run_cost for point in points]).astype(np.int64)


def second_looks(analysis: Analysis) -> Integers:
    """A misfit is most often one cheap point's bad luck, which doubling its runs puts right."""
    jobs = np.array([point.jobs for point in analysis.points])
    return doubling(analysis.points) * (jobs < _CHEAP * jobs.mean())


def jobs_to_go(analysis: Analysis, precisions: Sequence[Precision]) -> Floats:
    """At each point, roughly: the most that the best allocation for any one place gives it."""
    have = np.array(analysis.jobs_of(None), dtype=float)
    if not precisions:
        return 0 * have
    roots = np.sqrt(_against_the_allowed(analysis, precisions) * have)
    return ((roots * roots.sum(axis=1, keepdims=True)).max(axis=0) - have).clip(0)


def _against_the_allowed(analysis: Analysis, precisions: Sequence[Precision]) -> Floats:
    """Each point's variance at each place, as a share of the variance allowed there."""
    target = analysis.goal.precision**2
    by_point = np.vstack([each.by_point * each.caution[:, None] for each in precisions])
    systematic = np.concatenate([each.systematic for each in precisions])
    return by_point / np.maximum(target - systematic, target / 4)[:, None]


def allocate(
    analysis: Analysis,
    precisions: Sequence[Precision],
    start: Integers,
    budget: float,
    at_once: bool = False,
) -> Integers:
    """Add to `start`, each step where it lowers the criterion most per simulated job.

    The criterion sums a high power of the variances, so the worst places count most. A stage at
    most doubles the jobs, and adds a seventh near the end, because the variances that it is
    planned on are themselves estimates.
    """
    by_point = _against_the_allowed(analysis, precisions)
    have = np.array(analysis.jobs_of(None), dtype=float)
    cost = np.array([point.run_cost for point in analysis.points])
    gain = np.array([_gain(point) for point in analysis.points])
    spent = sum(point.jobs for point in analysis.points)
    excess = by_point.sum(axis=1).max() - 1
    # Where runs are dear to start, a stage aims past the precision, to spare the next one.
    overhead = analysis.goal.run_overhead
    margin = min(len(have) * overhead / spent, _LARGEST_MARGIN)
    by_point = by_point * (1 + margin)
    growth = np.clip(excess / 6, 0.15, 1) + 4 * margin
    limit = min(spent * (max(3 * excess, 1) if at_once else growth), budget)
    step = np.ceil(limit / _STEPS / cost).clip(1).astype(np.int64)

    def variances(added: Integers) -> Floats:
        return (have / (have + added * gain)) @ by_point.T

    added = start.copy()
    while True:
        now = variances(added)
        if now.max() <= 1 and added @ cost >= _SMALLEST_STAGE * spent:
            break
        after = variances(added + np.diag(step))
        benefit = (((now / now.max()) ** 6).sum() - ((after / now.max()) ** 6).sum(axis=1)) / (
            step * cost + overhead * (added == 0)
        )
        benefit[added @ cost + step * cost > budget] = -np.inf
        best = int(np.argmax(benefit))
        if benefit[best] == -np.inf:
            break
        added[best] += step[best]
        if added @ cost >= limit:
            break
    return added
