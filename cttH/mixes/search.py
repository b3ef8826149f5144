"""The search for the starts that earn most while every promise is kept."""

from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.common.wording import figure, percent
from cttH.mixes.model import SurfaceFindings
from cttH.mixes.plan_problem import PlanProblem

_MIXES = 150
_RATES = 13
_STARTS = 4
_TOLERANCE = 1e-6
_BINDING = 2e-3
_SPARE = 1e-3  # of a promise: more than the curves at one mix differ from the surface


@dataclass(frozen=True)
class Found:
    starts: Floats
    limits: list[str]


def best_starts(surface: SurfaceFindings, problem: PlanProblem) -> Found:
    """A product that need not be made is tried both ways, since without jobs it has no promise."""
    region = surface.space.region
    made = np.ones(len(region.products), dtype=bool)
    first = best = _Search(surface, problem, made)
    optional = (region.lows == 0) & (problem.least == 0)
    while True:
        fewer = [
            best.made & (np.arange(len(made)) != each)
            for each in np.flatnonzero(best.made & optional)
        ]
        tried = [_Search(surface, problem, each) for each in fewer if region.highs[each].sum() >= 1]
        better = max(tried, key=lambda each: each.merit, default=best)
        if better.merit <= best.merit:
            break
        best = better
    if not best.merit[0]:
        raise InputError(first.why_none())
    return Found(best.starts, best.limits())


class _Search:
    """Among plans that make just these products: a coarse grid, and then SLSQP from its best."""

    def __init__(self, surface: SurfaceFindings, problem: PlanProblem, made: np.ndarray) -> None:
        self._surface, self._problem, self.made = surface, problem, made
        space, region = surface.space, surface.space.region
        self._lows, self._highs = region.least * made, region.highs * made
        self._promised = np.flatnonzero(np.isfinite(problem.promises) & made)
        mixes = region.only(made).spread(_MIXES) if made.sum() > 1 else made[None] * 1.0
        rates = np.outer(np.linspace(*region.utilization, _RATES), space.stations.capacity(mixes))
        self._grid = (rates[:, :, None] * mixes).reshape(-1, len(made))
        self._unit = float(np.median(rates))
        shortfalls = -self._room(self._grid).min(axis=1).clip(None, 0)
        order = np.lexsort((-self._grid @ problem.margins, shortfalls.round(6)))
        tried = [*self._grid[order[:1]], *map(self._polished, self._grid[order[:_STARTS]])]
        self.starts = max(tried, key=self._merit)
        self.merit = self._merit(self.starts)

    def limits(self) -> list[str]:
        room, names = self._room(self.starts[None])[0], self._names()
        binding = [name for name, left in zip(names, room, strict=True) if left < _BINDING]
        return list(dict.fromkeys(filter(None, binding)))

    def why_none(self) -> str:
        region, problem = self._surface.space.region, self._problem
        most, stations = problem.most, self._surface.space.stations
        if (
            np.isfinite(most).all()
            and (busy := (stations.loads @ most).max()) < region.utilization[0]
        ):
            return (
                f"All the demand together takes only {busy:.0%} of the capacity, and the study "
                f"begins at {region.utilization[0]:.0%}. Study a lower utilization."
            )
        times = self._lead_times(self._grid)
        for column, shortest in zip(self._promised, times.min(axis=0), strict=True):
            if shortest > problem.promises[column]:
                return (
                    f"No plan keeps a lead time of {problem.promises[column]:g} for "
                    f"{percent(problem.q)} of product "
                    f"{region.products[column]!r}. The shortest that any studied plan "
                    f"{'surely ' * bool(problem.caution)}gives it is {figure(shortest)}. Promise "
                    "more time, or study a lower utilization."
                )
        kept = self._grid[(times <= problem.promises[self._promised]).all(axis=1)]
        if not len(kept):
            longer = (times / problem.promises[self._promised]).max(axis=1).min() - 1
            return (
                "Each promise can be kept, but no plan keeps them all at once. They would have to "
                f"be about {longer:.1%} longer."
            )
        ranges = ", ".join(
            f"{name} {figure(low, 3)} to {figure(high, 3)}"
            for name, low, high in zip(
                region.products, kept.min(axis=0), kept.max(axis=0), strict=True
            )
        )
        return (
            "No plan within the bounds on demand keeps the promises, at the studied mixes and "
            f"utilizations. Those that keep them start about: {ranges}."
        )

    def _merit(self, starts: Floats) -> tuple[bool, float]:
        """A plan that keeps every bound beats any that does not."""
        room = float(self._room(starts[None]).min())
        kept = room >= -_TOLERANCE
        return kept, float(starts @ self._problem.margins) if kept else room

    def _lead_times(self, starts: Floats) -> Floats:
        surface, problem, total = self._surface, self._problem, starts.sum(axis=1)
        shares = starts / total[:, None]
        # The optimiser may step past capacity, where there are no lead times.
        highest = (1 + surface.space.region.utilization[1]) / 2
        busy = total / surface.space.stations.capacity(shares)
        places = surface.space.at_utilization(shares, np.minimum(busy, highest))
        times = np.empty((len(starts), len(self._promised)))
        for place, column in enumerate(self._promised):
            sheet = surface.sheet(surface.space.region.products[column])
            times[:, place] = surface.lead_times(sheet, places, problem.q, problem.caution)
        return times

    def _room(self, starts: Floats) -> Floats:
        """Plan by bound, as a share of that bound. It is negative where a plan breaks one."""
        space, problem, made = self._surface.space, self._problem, self.made
        total = starts.sum(axis=1, keepdims=True)
        shares, (low, high) = starts / total, space.region.utilization
        busy = space.stations.work(shares) * total
        return np.hstack(
            [
                np.log(problem.promises[self._promised] / self._lead_times(starts)) - _SPARE,
                (np.minimum(problem.most, 1e3 * self._unit) - starts)[:, made] / self._unit,
                (starts - problem.least)[:, made] / self._unit + 1e-12,
                (self._highs - shares)[:, made],
                (shares - self._lows)[:, made],
                busy.max(axis=1, keepdims=True) - low,
                high - busy,
            ]
        )

    def _names(self) -> list[str]:
        """Of the bounds in `_room` that a planner could move."""
        space = self._surface.space
        every = np.array(space.region.products)
        made = every[self.made]
        stations = space.stations.names or ["the bottleneck"] * len(space.stations.loads)
        return [
            *(f"the promise of {name}" for name in every[self._promised]),
            *(f"the demand for {name}" for name in made),
            *(
                f"the least starts of {name}" * bool(each)
                for name, each in zip(made, self._problem.least[self.made], strict=True)
            ),
            *(f"the highest studied share of {name}" for name in made),
            *(f"the lowest studied share of {name}" for name in made),
            "the lowest studied utilization",
            *(f"the highest studied utilization of {name}" for name in stations),
        ]

    def _polished(self, start: Floats) -> Floats:
        from scipy.optimize import minimize

        margins = self._problem.margins[self.made]
        slope = -margins / (np.abs(margins).max() or 1.0)
        basis = self._unit * np.eye(len(start))[self.made]

        def slopes(scaled: Floats) -> Floats:
            rooms = self._room(np.vstack([scaled, scaled + 1e-6 * np.eye(len(scaled))]) @ basis)
            return (rooms[1:] - rooms[0]).T / 1e-6

        bounds = {
            "type": "ineq",
            "fun": lambda scaled: self._room(scaled[None] @ basis)[0],
            "jac": slopes,
        }
        found = minimize(
            lambda scaled: (slope @ scaled, slope),
            start[self.made] / self._unit,
            jac=True,
            method="SLSQP",
            bounds=[(1e-6, None)] * len(slope),
            constraints=bounds,
            options={"maxiter": 60, "ftol": 1e-8},
        )
        if not np.isfinite(found.x).all():
            return start
        # Rounding must not carry a plan past a bound on demand.
        return np.clip(found.x @ basis, self._problem.least, self._problem.most)
