"""The sampling covariance at each design point, smoothed over throughput.

A point whose estimate came out low by chance also has a low estimated variance. Weighted by that
variance, it would pull the curve down and stop the study early. Each log variance is therefore
shrunk towards a line through all of them, by as much as the scatter about that line allows (Fay and
Herriot 1979).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats

_DEPARTURES = np.geomspace(0.15, 15.0, 14)  # candidate deviations of a log variance from the line
_PRIOR_BATCHES = 20  # weight of the pooled correlation against a point's own


@dataclass(frozen=True)
class Smoothed:
    variances: Floats  # point, column
    freedom: Floats  # the degrees of freedom of each variance


def smooth_variances(congestion: Floats, errors: Sequence[Floats], jobs: Floats) -> Smoothed:
    """The variance of each estimate at each design point, shrunk towards a line in congestion.

    `errors` holds a batch-by-column array for each point; `congestion` is −log(1 − x).
    """
    own = np.array([(part**2).sum(axis=0) for part in errors])
    noise = _log_variance_noise(errors, own)
    largest = own.max(axis=0)
    varies = own > 1e-16 * largest
    logs = np.log(np.where(varies, own, 1.0) * jobs[:, None]) + noise / 2
    # A point with no variance says nothing about the others.
    mean, variance = _posterior(congestion, logs.T, np.where(varies, noise, 1e6).T)
    smoothed = np.exp(np.where(varies, mean.T, 0.0)) / jobs[:, None]
    freedom = np.where(varies, 2 / variance.T, 2 / noise)
    return Smoothed(np.where(varies, smoothed, own), np.clip(freedom, 2.0, 1e4))


def smooth_covariance(errors: Sequence[Floats], variances: Floats) -> Floats:
    """Covariance matrices with these variances, and correlations drawn towards the pooled ones."""
    correlations = np.array([correlation(part) for part in errors])
    weights = np.array([len(part) - 1.0 for part in errors])[:, None, None]
    pooled = (weights * correlations).sum(axis=0) / weights.sum()
    blended = (weights * correlations + _PRIOR_BATCHES * pooled) / (weights + _PRIOR_BATCHES)
    deviations = np.sqrt(variances)
    return blended * deviations[:, :, None] * deviations[:, None, :]


def variance_shares(by_point: Floats) -> Floats:
    """Each design point's share of an estimate's sampling variance."""
    weights = by_point + 1e-300
    return weights / weights.sum(axis=-1, keepdims=True)


def correlation(errors: Floats) -> Floats:
    norms = np.sqrt((errors**2).sum(axis=0))
    scaled = errors / np.where(norms > 0, norms, 1.0)
    result = scaled.T @ scaled
    np.fill_diagonal(result, 1.0)
    return result


def _log_variance_noise(errors: Sequence[Floats], own: Floats) -> Floats:
    """The sampling variance of each log variance, which grows with the batches' kurtosis."""
    batches = np.array([len(part) for part in errors], dtype=float)[:, None]
    shares = [
        part**2 / np.where(total > 0, total, 1.0) for part, total in zip(errors, own, strict=True)
    ]
    kurtosis = batches * np.array([(share**2).sum(axis=0) for share in shares])
    pooled = np.maximum((batches * kurtosis).sum(axis=0) / batches.sum(), 3.0)
    return np.minimum((pooled - 1) / np.maximum(batches - 1, 1), 2.0)


def _posterior(congestion: Floats, logs: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of each true log variance, averaged over how far they leave a line."""
    line = np.stack([np.ones_like(congestion), congestion - congestion.mean()], axis=1)
    if len(congestion) < 3:
        return logs, noise
    departure = _DEPARTURES[:, None, None] ** 2
    weights = 1 / (noise + departure)  # candidate, column, point
    information = np.einsum("dcp,pi,pj->dcij", weights, line, line)
    inverse = np.linalg.inv(information)
    slopes = np.einsum("dcij,pj,dcp->dci", inverse, line, weights * logs)
    residuals = logs - slopes @ line.T
    pull = noise * weights
    means = logs - pull * residuals
    variances = pull * departure + pull**2 * np.einsum("pi,dcij,pj->dcp", line, inverse, line)

    deviance = (weights * residuals**2 - np.log(weights)).sum(axis=2)
    deviance += np.linalg.slogdet(information)[1]
    belief = np.exp((deviance.min(axis=0) - deviance) / 2)[:, :, None]
    belief /= belief.sum(axis=0)
    mean = (belief * means).sum(axis=0)
    return mean, (belief * (variances + (means - mean) ** 2)).sum(axis=0)
