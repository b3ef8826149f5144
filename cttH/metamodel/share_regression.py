"""Smooth curves through shares of the jobs, such as the share that is later than a lead time.

A share p is fitted as ln(−ln p), which for one queue is a straight line in −ln(1 − x). Departures
from the line are a Gaussian process, so a curve's error includes what it may do between the design
points. The fit is by quasi-likelihood, in which a share of zero is evidence like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logit, stdtrit

from cttH.common.arrays import Floats
from cttH.metamodel.rational import Axis
from cttH.metamodel.variance import smooth_variances, variance_shares

_LINE_VARIANCE = 25.0  # of the line's level and slope: wide enough to leave them to the data
_AMPLITUDES = np.geomspace(0.01, 10, 13)  # candidate sizes of the departures from the line
_PLAUSIBLE = 1.0  # the largest amplitude within this much log-likelihood of the best is used
_LINK_RANGE = (-12.0, 3.0)
_NO_EVIDENCE = 1e4
_LADDER = np.array([0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])


@dataclass(frozen=True)
class ShareCurves:
    """A curve over throughput for each column of shares. Its tables are column by design point."""

    axis: Axis
    throughputs: Floats
    responses: Floats  # the shares, linearised on the scale of the fit
    variances: Floats
    amplitudes: Floats
    constants: Floats  # 0 or 1 for a share that is so at every point, and otherwise −1
    freedom: Floats  # degrees of freedom of the variance at each design point

    def __call__(self, throughput: Floats) -> Floats:
        """The fitted shares, with a row for each throughput and a column for each curve."""
        return self.as_share(self.fitted(throughput)[0])

    def bounds(self, throughput: Floats, probability: float) -> tuple[Floats, Floats]:
        values, variances, sampling = self.fitted(throughput)
        margin = self.critical_value(sampling, probability) * np.sqrt(variances)
        return self.as_share(values + margin), self.as_share(values - margin)

    def critical_value(self, sampling: Floats, probability: float) -> Floats:
        """Student's t of each design point, weighted by its part in the variance."""
        return variance_shares(sampling) @ stdtrit(self.freedom, probability)

    def as_share(self, linked: Floats) -> Floats:
        return np.where(self.constants < 0, _share(linked), self.constants)

    def fitted(self, throughput: Floats) -> tuple[Floats, Floats, Floats]:
        """The values on the ln(−ln p) scale, their variances, and each point's sampling part."""
        at, points = self._scaled(throughput), self._scaled(self.throughputs)
        across = _covariance(at[:, None], points, self.amplitudes)
        weights = across @ self._inverse
        own = _covariance(at[:, None], at[:, None], self.amplitudes)[..., 0]
        # This form is proof against the rounding in the weights.
        missed = own + ((weights @ self._prior - 2 * across) * weights).sum(axis=2)
        sampling = weights**2 * self.variances[:, None, :]
        values = (weights * self.responses[:, None, :]).sum(axis=2)
        return values.T, (missed.clip(0) + sampling.sum(axis=2)).T, sampling.transpose(1, 0, 2)

    def sharpened(self) -> "ShareCurves":
        """The same curves as if every design point had a hundred times the jobs."""
        return replace(self, variances=self.variances / 100)

    def without(self, point: int) -> "ShareCurves":
        """The same curves with one design point left out."""
        variances = self.variances.copy()
        variances[:, point] = _NO_EVIDENCE**2
        return replace(self, variances=variances)

    @cached_property
    def _prior(self) -> Floats:
        points = self._scaled(self.throughputs)
        return _covariance(points[:, None], points, self.amplitudes)

    @cached_property
    def _inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self._prior + _diagonal(self.variances)), dtype=float)

    def _scaled(self, throughput: Floats) -> Floats:
        return _scaled(self.axis, throughput)


def fit_shares(
    axis: Axis, throughputs: Floats, jobs: Floats, pooled: Sequence[tuple[Floats, Floats]]
) -> ShareCurves:
    """Fit a curve to each column of shares.

    `pooled` holds, for each design point, its shares and each batch's part in their errors.
    """
    shares, errors = np.array([each[0] for each in pooled]), [each[1] for each in pooled]
    per_job, freedom = _variance_ladder(axis.congestion(throughputs), jobs, shares, errors)
    observed, points = shares.T, _scaled(axis, throughputs)
    margin = per_job[:, 0] / 2
    linked = np.log(-np.log((observed + margin) / (1 + 2 * margin))).clip(*_LINK_RANGE)

    def linearised() -> tuple[Floats, Floats]:
        share, rate = _share(linked), np.exp(linked)
        ladders = zip(logit(share).T, np.log(per_job), strict=True)
        scale = np.exp([np.interp(odds, logit(_LADDER), row) for odds, row in ladders]).T
        variances = scale * (1 - share) / (share * rate**2)
        return linked - (observed - share) / (share * rate), variances.clip(1e-8, _NO_EVIDENCE**2)

    amplitudes = np.full(len(observed), _AMPLITUDES[-3])
    for step in range(12):
        responses, variances = linearised()
        if step in (4, 8):
            amplitudes = _largest_plausible(points, responses, variances)
        prior = _covariance(points[:, None], points, amplitudes)
        fitted = prior @ np.linalg.solve(prior + _diagonal(variances), responses[..., None])
        linked = (linked + (fitted[..., 0] - linked).clip(-0.5, 0.5)).clip(*_LINK_RANGE)
    constants = np.where(observed.max(axis=1) <= 0, 0.0, -1.0)
    constants[observed.min(axis=1) >= 1] = 1.0
    responses, variances = linearised()
    unseen = _variances_of_unseen(linked, per_job[:, 0])
    variances = np.where(observed <= 0, np.minimum(variances, unseen), variances)
    return ShareCurves(axis, throughputs, responses, variances, amplitudes, constants, freedom)


def _variances_of_unseen(linked: Floats, one_job: Floats) -> Floats:
    """The most that a point can be in doubt about a share of which it saw no job.

    Linearised at a tiny share, such a point seems to say nothing, although it rules out any share
    of more than a few independent jobs. So two standard errors reach only that far.
    """
    rate = -np.log(one_job.clip(max=0.5))
    return np.where(linked > np.log(rate), ((linked - np.log(rate)) / 2 + 1 / rate) ** 2, np.inf)


def _variance_ladder(
    congestion: Floats, jobs: Floats, shares: Floats, errors: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """var(p) / p(1 − p) at each point for the shares in `_LADDER`, and its degrees of freedom.

    It is smoothed over the points, because a point that happened to see few late jobs also looks
    more precise than it is.
    """
    parts = []
    for share, error in zip(shares, errors, strict=True):
        varies = (share > 0) & (share < 1)
        odds = np.where(varies, logit(share.clip(1e-12, 1 - 1e-12)), np.inf)
        nearest = np.abs(odds[:, None] - logit(_LADDER)).argmin(axis=0)
        spread = np.where(varies, share * (1 - share), np.inf)[nearest]
        parts.append(error[:, nearest] / np.sqrt(spread))
    smoothed = smooth_variances(congestion, parts, jobs)
    return np.maximum(smoothed.variances, 1 / jobs[:, None]), np.median(smoothed.freedom, axis=1)


def _largest_plausible(points: Floats, responses: Floats, variances: Floats) -> Floats:
    """The largest amplitude of the Gaussian process that is nearly as likely as the best.

    The best-fitting amplitude would leave a bias as large as the standard error.
    """
    total = _covariance(points[:, None], points, _AMPLITUDES)[:, None] + _diagonal(variances)
    solved = np.linalg.solve(total, responses[None, ..., None])[..., 0]
    likelihood = -((solved * responses).sum(axis=2) + np.linalg.slogdet(total)[1]) / 2
    plausible = likelihood >= likelihood.max(axis=0) - _PLAUSIBLE
    return _AMPLITUDES[len(_AMPLITUDES) - 1 - plausible[::-1].argmax(axis=0)]


def _covariance(first: Floats, second: Floats, amplitudes: Floats) -> Floats:
    """The prior covariance of a straight line plus a Matérn 5/2 process.

    The length scale of that process is the whole range of throughputs.
    """
    distance = np.sqrt(5) * np.abs(first - second) / 2
    departures = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return _LINE_VARIANCE * (1 + first * second) + amplitudes[:, None, None] ** 2 * departures


def _scaled(axis: Axis, throughput: Floats) -> Floats:
    low, high = axis.congestion(np.array([axis.low, axis.high]))
    return (2 * axis.congestion(throughput) - low - high) / (high - low)


def _share(linked: Floats) -> Floats:
    return np.exp(-np.exp(np.clip(linked, -30, 6)))


def _diagonal(values: Floats) -> Floats:
    return values[..., None] * np.eye(values.shape[-1])
