"""One response over the region: the trend, and a Gaussian process for what the trend misses.

This is stochastic kriging (Ankenman, Nelson and Staum 2010) on the log scale. The trend enters
through its slopes at the best fit, so the errors hold those of its parameters too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cttH.common.arrays import Floats
from cttH.mixes import trend
from cttH.mixes.noise import at_other_places
from cttH.mixes.places import Places, Space
from cttH.mixes.stations import distances

_REACHES = (1.0, 2.0, 4.0, 8.0)  # in the spread of the region
_AMPLITUDES = np.geomspace(0.001, 1.0, 31)
_FIRST_AMPLITUDE = 0.02


@dataclass(frozen=True, eq=False)
class Response:
    """All that is saved of a fit. The first three are by the design points that show it."""

    points: list[int]
    observed: Floats
    noise: Floats  # variances
    parameters: Floats
    deviations: Floats  # of their prior
    amplitude: float  # of the departures from the trend, at the top of the utilization range
    reach: float
    widening: float  # of the errors, as the design points that were left out demand
    bias: float  # an allowance for what all runs share, and so no left-out point can show


class Kriging:
    def __init__(self, response: Response, space: Space, design: Places, product: int | None):
        self.response, self._product = response, product
        self._design = design[np.array(response.points)]
        self._top = -np.log1p(-space.region.utilization[1])
        self._fitted, self._slopes = self._trend(self._design)

    def value(self, places: Places) -> Floats:
        return self._trend(places)[0] + self.departures(places, self._design) @ self.weights

    def error(self, places: Places) -> Floats:
        slopes, explained = self._explained(places)
        own = (slopes**2).sum(axis=1) + self._amplitudes(places) ** 2
        left = np.sqrt((own - (explained**2).sum(axis=1)).clip(1e-12))
        return np.hypot(self.response.widening * left, self.response.bias)

    def covariance(self, places: Places) -> Floats:
        """Of the errors at the places, before they are widened."""
        slopes, explained = self._explained(places)
        return slopes @ slopes.T + self.departures(places, places) - explained @ explained.T

    def departures(self, first: Places, second: Places) -> Floats:
        """Their covariance: a Matérn 3/2 process, whose size follows the congestion."""
        apart = np.sqrt(3) * distances(first.inputs, second.inputs) / self.response.reach
        sizes = np.outer(self._amplitudes(first), self._amplitudes(second))
        return sizes * (1 + apart) * np.exp(-apart)

    def noise_at(self, places: Places, jobs: list[int]) -> Floats:
        """The variance that one job would leave there. `jobs` are those of all design points."""
        per_job = self.response.noise * np.array(jobs)[self.response.points]
        return at_other_places(self._design, self._product, per_job, places)

    @cached_property
    def weights(self) -> Floats:
        residuals = self.response.observed - self._fitted
        return np.asarray(np.linalg.solve(self._about_the_trend, residuals), float)

    def left_out(self) -> tuple[Floats, Floats]:
        """Each design point less its prediction from the others, and the deviation of that."""
        precisions = (self._whitening**2).sum(axis=0)
        return self.weights / precisions, precisions**-0.5

    def _trend(self, places: Places) -> tuple[Floats, Floats]:
        starts = trend.own_starts(places, self._product)
        value, slopes = trend.log_trend(self.response.parameters, places, starts)
        return value, slopes * self.response.deviations

    def _amplitudes(self, places: Places) -> Floats:
        return self.response.amplitude * np.sqrt(places.congestion / self._top)

    def _explained(self, places: Places) -> tuple[Floats, Floats]:
        slopes = self._trend(places)[1]
        across = slopes @ self._slopes.T + self.departures(places, self._design)
        return slopes, across @ self._whitening.T

    @cached_property
    def _about_the_trend(self) -> Floats:
        return self.departures(self._design, self._design) + np.diag(self.response.noise)

    @cached_property
    def _whitening(self) -> Floats:
        return _whitening(self._about_the_trend + self._slopes @ self._slopes.T)

    def with_best_trend(self, means: Floats) -> Response:
        """Generalized least squares, drawn towards the prior's `means`."""
        from scipy.optimize import least_squares

        response, whitening = self.response, _whitening(self._about_the_trend)
        starts, deviations = trend.own_starts(self._design, self._product), response.deviations

        def at(scores: Floats) -> tuple[Floats, Floats]:
            return trend.log_trend(means + deviations * scores.clip(-12, 12), self._design, starts)

        best = least_squares(
            lambda scores: np.append(whitening @ (at(scores)[0] - response.observed), scores),
            (response.parameters - means) / deviations,
            lambda scores: np.vstack([whitening @ at(scores)[1] * deviations, np.eye(len(means))]),
            method="lm",
            x_scale=1.0,
            ftol=1e-6,
        )
        return replace(response, parameters=means + deviations * best.x.clip(-12, 12))

    def likelihoods(self, means: Floats) -> Floats:
        """The log-likelihood of each of `_AMPLITUDES`, at this reach."""
        response = self.response
        whitening = _whitening(self._slopes @ self._slopes.T + np.diag(response.noise))
        shape = self.departures(self._design, self._design) / response.amplitude**2
        sizes, directions = np.linalg.eigh(whitening @ shape @ whitening.T)
        moved = self._slopes @ ((response.parameters - means) / response.deviations)
        scores = directions.T @ whitening @ (response.observed - self._fitted + moved)
        variances = 1 + _AMPLITUDES[:, None] ** 2 * sizes.clip(0)
        return -(scores**2 / variances + np.log(variances)).sum(axis=1) / 2


def fit_response(
    space: Space, design: Places, product: int | None, observed: Floats, noise: Floats, bias: float
) -> Response:
    """`observed` holds logarithms, and `noise` is infinite where a design point has none."""
    points = np.flatnonzero(np.isfinite(noise))
    observed, noise = observed[points], noise[points]
    means, deviations = trend.prior(space, design[points], product, observed)
    found = Response(
        points.tolist(), observed, noise, means, deviations, _FIRST_AMPLITUDE, 2.0, 1.0, bias
    )

    def kriging(response: Response) -> Kriging:
        return Kriging(response, space, design, product)

    found = kriging(found).with_best_trend(means)
    # The likeliest amplitude is often zero, which runs this noisy cannot show. So it is averaged.
    logs = np.array([kriging(replace(found, reach=each)).likelihoods(means) for each in _REACHES])
    beliefs = np.exp(logs - logs.max()) * np.sqrt(_AMPLITUDES)
    best = int(beliefs.sum(axis=1).argmax())
    amplitude = float(np.sqrt(np.average(_AMPLITUDES**2, weights=beliefs[best])))
    found = kriging(replace(found, amplitude=amplitude, reach=_REACHES[best])).with_best_trend(
        means
    )
    misses, expected = kriging(found).left_out()
    # The first standard error of any excess is put down to chance.
    excess = np.mean((misses / expected) ** 2) - np.sqrt(2 / len(misses))
    return replace(found, widening=float(np.sqrt(max(excess, 1.0))))


def _whitening(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)), float)
