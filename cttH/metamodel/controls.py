"""Control variates for whole runs: the regression on the `Control`s that a simulator returns."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.evidence import QUANTILES, Evidence, PointEvidence
from cttH.metamodel.variance import smooth_variances

_BATCHES_PER_CONTROL = 10
_IMPLAUSIBLE_SCORE = 5.0


def apply_controls(evidence: Evidence, congestion: Floats) -> tuple[Evidence, list[str]]:
    """The evidence corrected by its controls, and warnings about those that were not used.

    The coefficients are standardised and pooled over the design points. If they were fitted at each
    point alone, they would be noisy, and correlated with the estimate that they correct.
    """
    points = evidence.points
    shared = sorted(set.intersection(*(set(point.controls) for point in points)))
    doubted = [name for name in shared if _is_off_its_mean(points, name)]
    warnings = [
        f"The control variate {name!r} averages more than {_IMPLAUSIBLE_SCORE:g} standard errors "
        "from its known mean, so it was not used. Check that mean."
        for name in doubted
    ]
    names = [name for name in shared if name not in doubted]
    wholes = [_whole_runs(point) for point in points]
    freedom = sum(int(whole.sum()) - 1 for whole in wholes)
    if not names or freedom < _BATCHES_PER_CONTROL * len(names):
        return evidence, warnings

    totals = np.array([[point.controls[name].sum() for name in names] for point in points])
    controls = [np.column_stack([_errors(point, name) for name in names]) for point in points]
    responses = [point.errors for point in points]
    jobs = np.array([point.jobs for point in points], dtype=float)
    control_scale, response_scale = (
        np.sqrt(smooth_variances(congestion, parts, jobs).variances)
        for parts in (controls, responses)
    )
    given = _standardised(controls, control_scale)[np.concatenate(wholes)]
    explained = _standardised(responses, response_scale)[np.concatenate(wholes)]
    pooled = np.linalg.lstsq(given, explained, rcond=1e-8)[0]
    left = np.linalg.norm(explained - given @ pooled, axis=0)
    left *= _reciprocal(np.linalg.norm(explained, axis=0))

    optimism = np.sqrt(1 + 2 * len(names) / freedom)  # the coefficients were fitted to these runs
    adjusted = []
    for index, point in enumerate(points):
        slopes = pooled * response_scale[index] * _reciprocal(control_scale[index])[:, None]
        estimates = point.estimates - totals[index] @ slopes
        estimates[QUANTILES] = np.maximum(estimates[QUANTILES], 0.0)
        # The batches of a look share one control, so theirs shrink as the whole runs' did.
        residuals = point.errors - controls[index] @ slopes
        errors = optimism * np.where(wholes[index][:, None], residuals, left * point.errors)
        adjusted.append(replace(point, estimates=estimates, errors=errors, controls={}))
    return Evidence(evidence.levels, adjusted), warnings


def _whole_runs(point: PointEvidence) -> np.ndarray:
    """Whether each batch is a whole run."""
    batches = Counter(point.seeds)
    return np.array([batches[seed] == 1 for seed in point.seeds])


def _errors(point: PointEvidence, name: str) -> Floats:
    parts = point.controls[name]
    return (parts - parts.mean()) * np.sqrt(len(parts) / (len(parts) - 1))


def _is_off_its_mean(points: list[PointEvidence], name: str) -> bool:
    """Whether a control's average is implausibly far from its stated mean.

    It is tested on all points together, and at each point that has enough runs to tell.
    """
    counts = np.array([len(point.errors) for point in points])
    totals = np.array([point.controls[name].sum() for point in points])
    scores = totals * _reciprocal(np.array([np.linalg.norm(p.controls[name]) for p in points]))
    if abs(scores.sum()) > _IMPLAUSIBLE_SCORE * np.sqrt(len(points)):
        return bool(np.ptp(np.concatenate([point.controls[name] for point in points])) > 0)
    spread = np.array([np.linalg.norm(_errors(point, name)) for point in points])
    return bool((np.abs(totals) * _reciprocal(spread) > _IMPLAUSIBLE_SCORE + 40 / counts).any())


def _standardised(parts: list[Floats], scales: Floats) -> Floats:
    pairs = zip(parts, scales, strict=True)
    return np.vstack([part * _reciprocal(scale) * np.sqrt(len(part)) for part, scale in pairs])


def _reciprocal(values: Floats) -> Floats:
    return np.divide(1.0, values, out=np.zeros_like(values), where=values > 0)
