"""How far a moment method lies from the histograms of the same replications."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from cttH.common.arrays import Floats
from cttH.common.wording import rough_percent
from cttH.metamodel.allowances import ALLOWED_BIAS, Mesh
from cttH.metamodel.evidence import QUANTILES
from cttH.metamodel.methods import MOMENT_METHODS
from cttH.metamodel.model import Metamodel
from cttH.metamodel.precision import smallest_size
from cttH.metamodel.variance import smooth_variances


@dataclass(frozen=True)
class Discrepancy:
    """A moment method's bias by design point and level, as a share of the histogram's quantile."""

    throughputs: Floats
    levels: Floats
    bias: Floats
    error: Floats  # the standard error of the bias

    def describe(self, score: Floats) -> str:
        """Words for the bias at the place where `score` is highest."""
        point, level = np.unravel_index(np.argmax(score), score.shape)
        bias, margin = self.bias[point, level], rough_percent(2 * self.error[point, level])
        return (
            f"{'over +100%' if bias >= 1 else f'{bias:+.1%} ± {margin}'} at start rate "
            f"{self.throughputs[point]:.4g} and quantile {self.levels[level]:g}"
        )


def discrepancy(model: Metamodel, name: str) -> Discrepancy:
    """Measure a moment method's bias, by comparing its quantiles with those of the histograms.

    Both estimates rise and fall with the same runs, so their difference is more precise than
    either.
    """
    method, evidence = MOMENT_METHODS[name], model.evidence
    low, high = model.quantile_range
    evidence = evidence.at_levels((low <= evidence.levels) & (evidence.levels <= high))
    shape = (len(evidence.points), len(evidence.levels))
    point, level = np.indices(shape).reshape(2, -1)
    matched, gradient = method.linearised(
        evidence.estimates[:, method.columns], point, evidence.levels[level], low
    )
    observed = evidence.estimates[:, QUANTILES]
    sizes = np.maximum(observed, smallest_size(model))
    errors = [
        (each.errors[:, method.columns] @ slopes.T - each.errors[:, QUANTILES]) / size
        for each, slopes, size in zip(
            evidence.points, gradient.reshape(*shape, 4), sizes, strict=True
        )
    ]
    congestion = model.axis.congestion(evidence.throughputs)
    jobs = np.array([each.jobs for each in evidence.points], dtype=float)
    variances = smooth_variances(congestion, errors, jobs).variances
    variances += (np.array([each.resolution for each in evidence.points]) / sizes) ** 2 + 1e-18
    biases = (matched.reshape(shape) - observed) / sizes
    smooth = [_along_line(congestion, *pair) for pair in zip(biases.T, variances.T, strict=True)]
    bias, error = np.transpose(smooth, (1, 2, 0))
    return Discrepancy(evidence.throughputs, evidence.levels, bias, error)


def method_biases(model: Metamodel, name: str, precision: float) -> Mesh:
    """The allowance in a moment method's standard errors for its distance from the direct curves.

    Runs that miss the longest busy spells give too low a skewness, and too small an error for it.
    The distance reveals that, and also any shape that the method cannot take. Either of the two
    curves may be the wrong one, so only half of the squared distance counts.
    """
    low, high = model.quantile_range
    rates, levels = model.evidence.throughputs, model.direct.levels
    levels = levels[(low <= levels) & (levels <= high)]
    throughput, q = (each.ravel() for each in np.meshgrid(rates, levels, indexing="ij"))
    own, direct = (model.inverse_cdf(each, throughput)(q) for each in (name, "direct"))
    allowed = np.minimum(np.abs(own - direct) / np.sqrt(2), ALLOWED_BIAS * precision * direct)
    return Mesh(rates, levels, allowed.reshape(len(rates), -1))


def _along_line(congestion: Floats, values: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The values smoothed by a straight line in congestion, with their standard errors.

    They are returned unchanged if no line fits them.
    """
    deviations = np.sqrt(variances)
    basis = np.linalg.qr(np.vander(congestion, 2) / deviations[:, None])[0]
    fitted = basis @ (basis.T @ (values / deviations))
    if chdtrc(len(values) - 2, ((values / deviations - fitted) ** 2).sum()) < 0.01:
        return values, deviations
    return fitted * deviations, np.linalg.norm(basis, axis=1) * deviations
