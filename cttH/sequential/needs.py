"""How many more jobs each design point needs for the precision.

In the early stages a point's need is worked out from its own variance, because the weight that a
fitted curve gives each point changes too much from stage to stage. Curves are fitted only in the
last stages, when they may be near the precision.
"""

from dataclasses import dataclass

import numpy as np

from cttH.answers.verdict import is_discredited
from cttH.common.arrays import Floats
from cttH.metamodel.diagnostics import JOBS_IN_TAIL
from cttH.metamodel.discrepancy import discrepancy
from cttH.metamodel.evidence import QUANTILES, key_levels, levels_for
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.precision import Precision, precision_of
from cttH.metamodel.variance import smooth_variances
from cttH.sequential.analysis import Analysis
from cttH.sequential.calendars import FIRST_LOOK
from cttH.sequential.point import need_many_runs
from cttH.summaries.batches import FEWEST_BATCHES

_WORTH_FITTING = 3.0  # times a point's allowed variance
_LEEWAY = 0.5  # times the number of points: the variance allowed at an inner one, beside an end's
_AIM = 0.93  # of the allowed variance, since a stage that just misses costs another
_MOST_EXCESS = 30.0  # times the jobs that a point's own precision takes. More would not help.
_TAIL_SHARE_ERROR = 0.2  # Past this, a quantile's error is too lopsided for a standard error.
_MOST_FOR_TAILS = 2.0  # times the jobs that the precision takes, for the sake of that
_STEPS = np.geomspace(0.01, 1, 400)
_FEWEST_JOBS = 2**20  # before a named product is taken never to run at a point


@dataclass(frozen=True)
class Needs:
    """The further jobs that each design point needs, and the precision reached so far."""

    jobs: Floats  # after the warm-up, at each point
    precision: float  # reached so far
    met: bool
    more_points: bool = False  # The curves are in doubt between the points, and not at them.


def needs_of(analysis: Analysis) -> Needs:
    """Work out whether the precision is met, and if not, how many more jobs each point needs."""
    goal, allowed = analysis.goal, analysis.goal.precision**2
    kept = np.array([point.kept for point in analysis.points], float)
    # The ends of the range have no neighbours on one side to lean on.
    leeway = np.pad(np.full(len(kept) - 2, _LEEWAY * len(kept)), 1, constant_values=1)
    lacking = _for_the_tails(analysis, leeway) * kept
    own = {name: _own_variances(analysis, name, 0.5) / leeway for name in analysis.required}
    worst = np.max(list(own.values()), axis=0)
    if worst.max() > _WORTH_FITTING * allowed:
        jobs = np.maximum(kept * (worst / allowed - 1), lacking)
        return Needs(jobs, float(np.sqrt(worst.max())), met=False)

    # The product that is least precise on its own is fitted first, and mostly settles the stage.
    reached = 0.0
    for name in sorted(own, key=lambda name: -own[name].max()):
        curves = _precision_to_plan_on(analysis, name)
        reached = max(reached, curves.reached)
        if curves.assured > goal.precision:
            useful = kept * _own_variances(analysis, name, 2.0) / allowed * _MOST_EXCESS
            jobs = np.minimum(_cheapest_jobs(curves, kept, allowed), useful) - kept
            between = curves.floor**2 > allowed / 2 or jobs.max() <= 0
            # One rough point that is off by chance looks like a misfit, which no new point mends.
            if between and (rough := worst > allowed).any():
                jobs, between = rough * kept * np.maximum(worst / allowed - 1, 1), False
            return Needs(np.maximum(jobs, lacking), reached, met=False, more_points=between)
    return Needs(lacking, reached, met=True)


def _cheapest_jobs(curves: Precision, kept: Floats, allowed: float) -> Floats:
    """The total jobs at each point that bring the curves to the allowed variance everywhere.

    For one place on the curves, the cheapest allocation is in proportion to each point's part in
    the standard deviation there (Neyman 1934). The places are treated in turn, the worst first, and
    no point gets fewer jobs than it already has.
    """
    for_one_job = curves.by_point * curves.caution[:, None] * kept
    # Beside a jump, the part that seems beyond the reach of more jobs also shrinks with them. So a
    # place that it leaves no room still has its sampling variance halved.
    least_room = np.minimum(allowed / 4, for_one_job @ (1 / kept) / 2) + 1e-300
    room = _AIM * np.maximum(allowed - curves.systematic, least_room)
    jobs = kept
    for place in np.argsort(-(for_one_job @ (1 / kept)) / room):
        if for_one_job[place] @ (1 / jobs) > room[place]:
            roots = np.sqrt(for_one_job[place])
            tried = np.maximum(jobs, _STEPS[:, None] * roots * roots.sum() / room[place])
            jobs = tried[np.argmax((1 / tried) @ for_one_job[place] <= room[place] * (1 + 1e-9))]
    return jobs


def _own_variances(analysis: Analysis, product: str | None, share_weight: float) -> Floats:
    """Each point's (2·SE/estimate)² at its worst quantile, smoothed over the throughputs.

    Where a quantile jumps, no number of jobs makes it precise. So the relative error of the late
    share, times `share_weight`, replaces that of the quantile wherever it is smaller.
    """
    evidence = analysis.evidence(product)
    key = key_levels(evidence.levels, analysis.goal.quantile_range)
    tails = np.minimum(evidence.levels, 1 - evidence.levels)[key]
    errors = []
    for point in evidence.points:
        in_time = point.errors[:, QUANTILES][:, key] / (point.estimates[QUANTILES][key] + 1e-100)
        in_share = share_weight * point.share_errors[key] / tails
        errors.append(
            in_time * np.minimum(1, in_share / (np.linalg.norm(in_time, axis=0) + 1e-300))
        )
    jobs = np.array([point.jobs for point in evidence.points], float)
    congestion = analysis.axis.congestion(evidence.throughputs)
    return 4 * smooth_variances(congestion, errors, jobs).variances.max(axis=1)


def _for_the_tails(analysis: Analysis, leeways: Floats) -> Floats:
    """The share by which each point's jobs must grow before its standard errors can be trusted.

    Most of a high quantile's error comes from a few busy spells, so runs that happen to miss them
    look more precise than they are.
    """
    goal, found = analysis.goal, []
    levels = levels_for(goal.quantile_range)
    ends = np.isin(levels, goal.quantile_range)
    tails = np.minimum(levels, 1 - levels)[ends]
    products: list[str | None] = [*analysis.wanted] or [None]
    many_runs = need_many_runs(analysis.points)
    for point, leeway in zip(analysis.points, leeways, strict=True):
        factors = [max(2 * FEWEST_BATCHES * many_runs / len(point.usable), 1.0)]
        for evidence in map(point.evidence, products):
            if evidence is None:
                factors.append(4.0 if point.jobs < _FEWEST_JOBS else 1.0)
                continue
            factors.append(2 * JOBS_IN_TAIL / (evidence.jobs * goal.thinnest_tail))
            lopsided = (evidence.share_errors[ends] / tails / _TAIL_SHARE_ERROR) ** 2
            allowed = (goal.precision * evidence.estimates[QUANTILES][ends] / 2) ** 2 + 1e-200
            worthwhile = _MOST_FOR_TAILS * evidence.variances[QUANTILES][ends] / allowed
            factors.append(np.minimum(lopsided, worthwhile).max() / leeway)
            # The mean is quoted too, and a few slow jobs beyond the quantiles can carry it.
            of_the_mean = (
                evidence.variances[0] / (goal.precision * evidence.estimates[0] + 1e-100) ** 2
            )
            factors.append(min(4 * of_the_mean / leeway, FIRST_LOOK / point.kept))
        found.append(max(factors) - 1)
    return np.clip(found, 0, None)


def _precision_to_plan_on(analysis: Analysis, product: str | None) -> Precision:
    """The precision of the curves by which the next stage is planned.

    These are the direct curves under "auto", because they are valid whichever method is chosen in
    the end. A forced moment method must be precise on its own curves too, but those alone would
    not do: runs that missed the long busy spells understate the errors of the higher moments most.
    A method that is shown to be biased is left out, since more jobs cannot remove a bias.
    """
    model, goal = analysis.model(product), analysis.goal
    forced, direct = goal.method in MOMENT_METHODS, precision_of(model, "direct")
    if forced and not is_discredited(discrepancy(model, goal.method), goal.precision):
        return max(precision_of(model, goal.method), direct, key=lambda each: each.assured)
    return direct
