"""From the runs at many mixes to the responses of each product."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from scipy.special import logit

from cttH.common.arrays import Floats
from cttH.metamodel.controls import apply_controls
from cttH.metamodel.evidence import QUANTILES, Evidence, are_shown, levels_for
from cttH.metamodel.goal import Goal
from cttH.mixes.kriging import Kriging, Response, fit_response
from cttH.mixes.model import DesignPoints, Sheet, column_of
from cttH.mixes.noise import smoothed
from cttH.mixes.places import Places, Space
from cttH.sequential.placement import FEWEST_POINTS
from cttH.sequential.point import Point
from cttH.summaries.autocorrelation import LOW_CORRELATION

_OUTER_LEVELS = np.array([0.01, 0.1, 0.5, 0.75, 0.9, 0.95, 0.99])
_LEVEL_STEP = 0.45  # the least between two levels, in log-odds
_NEGLIGIBLE = 1e-3  # a relative error


@dataclass(frozen=True)
class _Observations:
    """Logarithms and their variances, by design point. The mean comes first, then each level."""

    values: Floats
    noise: Floats


class MixAnalysis:
    """A response is fitted when it is first asked for, since planning needs only a few."""

    def __init__(self, points: Sequence[Point], goal: Goal, space: Space, checked: Places) -> None:
        """The precision must hold at the places in `checked`."""
        self.points, self.goal, self.space, self.checked = points, goal, space, checked
        self.design = DesignPoints(
            np.array([space.region.shares_in(point.mix) for point in points]),
            np.array([point.throughput for point in points]),
            [len(point.replications) for point in points],
            [point.kept for point in points],
            np.array(
                [max(run.cost for run in each.replications) / each.throughput for each in points]
            ),
        )
        self.places = space.at(self.design.shares, self.design.throughputs)
        self.levels = _chosen_levels(goal.quantile_range)
        low, high = goal.quantile_range
        self.studied = np.flatnonzero((low <= self.levels) & (self.levels <= high)).tolist()
        self.warnings: list[str] = []
        self._observations = cache(self._observe)
        self.kriging = cache(self._kriging)

    def shows(self, product: str | None, level: int) -> bool:
        noise = self._observations(product).noise[:, 1 + level]
        return bool(np.isfinite(noise).sum() >= FEWEST_POINTS)

    def has_sheet(self, product: str | None) -> bool:
        return all(self.shows(product, level) for level in self.studied)

    def precision(self, product: str | None, level: int) -> float:
        """The worst 2·SE/estimate."""
        return 2 * float(self.kriging(product, level).error(self.checked).max())

    def worst_level(self, product: str, allowed: float) -> int:
        """The levels between the ends are fitted only once the ends are within `allowed`."""
        precision = partial(self.precision, product)
        level = max(self.studied[0], self.studied[-1], key=precision)
        return level if precision(level) > allowed else max(self.studied, key=precision)

    def sheet(self, product: str | None) -> Sheet:
        shown = [level for level in range(len(self.levels)) if self.shows(product, level)]
        return Sheet(
            product,
            self.levels[shown],
            [self.kriging(product, level).response for level in shown],
            self.kriging(product, -1).response,
            self._lost(product),
            max(self.precision(product, level) for level in self.studied),
        )

    @cached_property
    def _bias(self) -> float:
        """Runs that never settled were let pass if off by a quarter of the precision at most.

        They all start alike, and so are off alike. That bias is taken as even over its range.
        """
        let_pass = np.average(
            [each.memory.correlation >= LOW_CORRELATION for each in self.points],
            weights=self.design.jobs,
        )
        return float(np.sqrt(let_pass / 3)) * self.goal.precision / 4

    def _kriging(self, product: str | None, level: int) -> Kriging:
        """The level −1 is the mean."""
        seen, column = self._observations(product), column_of(self.space, product)
        values, noise = seen.values[:, 1 + level], seen.noise[:, 1 + level]
        response = fit_response(self.space, self.places, column, values, noise, self._bias)
        return Kriging(response, self.space, self.places, column)

    def _observe(self, product: str | None) -> _Observations:
        values = np.zeros((len(self.points), 1 + len(self.levels)))
        noise = np.full(values.shape, np.inf)
        found = {
            row: each for row, point in enumerate(self.points) if (each := point.evidence(product))
        }
        if len(found) < FEWEST_POINTS:
            return _Observations(values, noise)
        rows, every = list(found), levels_for(self.goal.quantile_range)
        congestion = self.places.congestion[rows]
        evidence = Evidence(every, list(found.values())).at_levels(np.isin(every, self.levels))
        evidence, warnings = apply_controls(evidence, congestion)
        self.warnings += warnings

        columns = np.append(0, QUANTILES.start + np.arange(len(self.levels)))
        estimates = evidence.estimates[:, columns]
        sizes = np.maximum(estimates, _NEGLIGIBLE * estimates.max(axis=0) + 1e-100)
        own = np.array([each.variances[columns] for each in evidence.points]) / sizes**2
        kept = np.array(self.design.jobs, dtype=float)[rows, None]
        places, column = self.places[np.array(rows)], column_of(self.space, product)
        variances = smoothed(places, column, (own + _NEGLIGIBLE**2) * kept) / kept
        # The log of a noisy estimate is too low by half its variance.
        values[rows] = np.log(sizes) + variances.clip(0, 0.1) / 2
        variances[:, 1:] += ([each.resolution for each in evidence.points] / sizes[:, 1:]) ** 2
        jobs, lost = np.transpose([(each.jobs, each.late_losses) for each in evidence.points])
        variances[:, 1:][~are_shown(self.levels, jobs[:, None], lost[:, None])] = np.inf
        noise[rows] = variances
        return _Observations(values, noise)

    def _lost(self, product: str | None) -> Response | None:
        tallies = [each and each[1] for each in (point.observed(product) for point in self.points)]
        if not any(each and each.losses.jobs.any() for each in tallies):
            return None
        values, noise = np.zeros(len(tallies)), np.full(len(tallies), np.inf)
        for row, tally in enumerate(tallies):
            if tally:
                lost = tally.losses.jobs
                started = tally.completed.counts.sum(axis=1) + lost
                share = (lost.sum() + 0.5) / (started.sum() + 1)
                spread = max(
                    ((lost - share * started) ** 2).sum() * tally.inflation, lost.sum() + 1
                )
                values[row] = -np.log(-np.log(share))
                noise[row] = spread / (started.sum() * share * np.log(share)) ** 2
        return fit_response(
            self.space, self.places, column_of(self.space, product), values, noise, 0.0
        )


def _chosen_levels(quantile_range: tuple[float, float]) -> Floats:
    """A few within the range, and some beyond it for the share on time at any lead time."""
    low, high = quantile_range
    every, chosen = levels_for(quantile_range), {low, high}
    inner = every[(low < every) & (every < high)]
    outer = every[np.isin(every, _OUTER_LEVELS)]
    for level in [*inner.tolist(), *outer.tolist()]:
        if np.abs(logit(level) - logit(list(chosen))).min() >= _LEVEL_STEP:
            chosen.add(level)
    return np.array(sorted(chosen))
