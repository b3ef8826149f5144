"""The error of a difference between two studies that may share random numbers."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cttH.metamodel.evidence import QUANTILES
from cttH.metamodel.model import Metamodel


@dataclass(frozen=True)
class Noise:
    """The uncertainty of one answer."""

    sampling: float  # a standard deviation
    systematic: float  # likewise
    critical: float
    by_seed: dict[int | None, float]  # each run's part in the sampling error

    def scaled(self, factor: float) -> "Noise":
        return Noise(factor * self.sampling, factor * self.systematic, self.critical, self.by_seed)


def noise_of(
    model: Metamodel, method: str, throughput: float, q: float, confidence: float
) -> Noise:
    """The runs' parts come from the direct curve, which every method rises and falls with."""
    rates = np.array([throughput])
    estimate = model.estimate(method, rates, np.array([q]))
    if shares := model.shares_for(method):
        # Across a jump an interval is lopsided, so its longer side counts, and no shared seed does.
        ends = np.ravel(shares.bounds(rates, np.array([q]), (1 + confidence) / 2))
        critical = float(ndtri((1 + confidence) / 2))
        return Noise(float(np.abs(ends - estimate.value).max()) / critical, 0.0, critical, {})
    level = int(np.abs(model.direct.levels - q).argmin())
    weights = model.direct.curves[level].weights(model.axis, rates)[0]
    by_seed: dict[int | None, float] = defaultdict(float)
    for weight, point in zip(weights, model.evidence.points, strict=True):
        for seed, error in zip(point.seeds, point.errors[:, QUANTILES][:, level], strict=True):
            by_seed[seed] += weight * error
    return Noise(
        float(np.sqrt(estimate.by_point.sum())),
        float(np.sqrt(estimate.systematic[0])),
        float(model.critical_value(estimate, (1 + confidence) / 2)[0]),
        by_seed,
    )


def margin_of_difference(first: Noise, second: Noise) -> float:
    shared = sorted(
        seed for seed in first.by_seed.keys() & second.by_seed.keys() if seed is not None
    )
    sizes = [np.linalg.norm(list(each.by_seed.values())) for each in (first, second)]
    together = sum(first.by_seed[seed] * second.by_seed[seed] for seed in shared)
    correlation = together / (sizes[0] * sizes[1] + 1e-300)
    variance = (
        first.sampling**2 + second.sampling**2 - 2 * correlation * first.sampling * second.sampling
    )
    variance = max(variance, 0.0) + first.systematic**2 + second.systematic**2
    return float(max(first.critical, second.critical) * np.sqrt(variance))
