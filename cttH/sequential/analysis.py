"""From the runs at several throughputs to a metamodel for each product."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cttH.answers.findings import Findings, Series
from cttH.answers.verdict import judge
from cttH.common.errors import InputError, suggestion
from cttH.metamodel.assembly import fit_model
from cttH.metamodel.capacity import FittedCapacity, fit_capacity
from cttH.metamodel.controls import apply_controls
from cttH.metamodel.evidence import Evidence, levels_for
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Stage
from cttH.metamodel.model import Metamodel
from cttH.metamodel.rational import Axis
from cttH.sequential.model_checks.length import too_short
from cttH.sequential.point import Point

RARE_SHARE = 0.005
"""A product below this share of the jobs is held to the precision only when it is named."""

_FEWEST_JOBS = 30
_FEWEST_IN_TAIL = 3


class Analysis:
    """The curves that a set of design points gives, fitted for each product on demand.

    A `product` argument is a product's name, or None for all jobs together.
    """

    def __init__(self, points: Sequence[Point], goal: Goal) -> None:
        self.points = sorted(points, key=lambda point: point.throughput)
        self.goal = goal
        self.products = sorted({name for point in points for name in point.products})
        check_products(goal, self.products)
        self._models: dict[tuple[str | None, bool], Metamodel] = {}
        self._jobs_for_a_curve = max(_FEWEST_JOBS, _FEWEST_IN_TAIL / goal.thinnest_tail)
        self._controlled: dict[str | None, Evidence] = {}
        self._control_warnings: list[str] = []
        for point in self.points:
            if point.evidence() is None:
                raise InputError(
                    f"There are too few jobs at start rate {point.throughput:g}: "
                    f"{point.memory.run_length:,.0f} a run, of which the warm-up takes "
                    f"{point.memory.warm_up:,.0f}. Use longer runs."
                )

    @cached_property
    def axis(self) -> Axis:
        """The range of start rates with the capacity, which is fitted unless it was given."""
        capacity = self.goal.capacity or self._fitted_capacity.value
        return Axis(self.points[0].throughput, self.points[-1].throughput, capacity)

    @cached_property
    def wanted(self) -> list[str]:
        """The products that the precision applies to."""
        if self.goal.products:
            return list(self.goal.products)
        return [name for name in self.products if self._share(name) >= RARE_SHARE]

    def has_curves(self, product: str | None) -> bool:
        """Whether the product has enough jobs for a curve at every design point."""
        return product is None or min(self.jobs_of(product)) >= self._jobs_for_a_curve

    def jobs_of(self, product: str | None) -> list[int]:
        """The product's number of jobs after the warm-up, at each design point."""
        found = [point.evidence(product) for point in self.points]
        return [each.jobs if each else 0 for each in found]

    def evidence(self, product: str | None) -> Evidence:
        """The product's estimates at the design points, corrected by the control variates."""
        if product not in self._controlled:
            plain = self._evidence(product)
            evidence, warnings = apply_controls(plain, self.axis.congestion(plain.throughputs))
            self._controlled[product] = evidence
            self._control_warnings += warnings
        return self._controlled[product]

    def model(self, product: str | None, complete: bool = False) -> Metamodel:
        if (product, complete) not in self._models:
            evidence = self.evidence(product)
            tallies = [each[1] for point in self.points if (each := point.observed(product))]
            model = fit_model(evidence, tallies, self.axis, self.goal, complete)
            self._models[product, complete] = model
        return self._models[product, complete]

    @cached_property
    def required(self) -> list[str | None]:
        """The curves that must meet the precision."""
        products: list[str | None] = [name for name in self.wanted if self.has_curves(name)]
        return products if products and self.goal.products else [None, *products]

    def findings(
        self,
        jobs: int,
        notes: Sequence[str] = (),
        cut_short: bool = False,
        seed: int | None = None,
        history: Sequence[Stage] = (),
    ) -> Findings:
        """Fit and judge the curves of every product, and gather them with the warnings."""
        series = []
        for product in filter(self.has_curves, [None, *self.products]):
            model = self.model(product, complete=True)
            series.append(Series(product, product in self.required, model, judge(model, self.goal)))
        complaints = [text for point in self.points if (text := too_short(point, self.goal))]
        lacking = [name for name in self.products if not self.has_curves(name)]
        warnings = [
            *notes,
            *complaints,
            *self._stranded(),
            *dict.fromkeys(self._control_warnings),
            *(self._too_few_jobs(name, studied=seed is not None) for name in lacking),
        ]
        sound = not (cut_short or complaints or set(lacking) & set(self.goal.products or ()))
        profiles = [point.profile() for point in self.points]
        found = Findings(self.goal, series, sound, warnings, jobs, seed, list(history), profiles)
        return replace(found, capacity_note=self._capacity_note())

    def _evidence(self, product: str | None) -> Evidence:
        found = [point.evidence(product) for point in self.points]
        return Evidence(levels_for(self.goal.quantile_range), [each for each in found if each])

    @cached_property
    def _fitted_capacity(self) -> FittedCapacity:
        return fit_capacity(self._evidence(None))

    def _capacity_note(self) -> str:
        if self.goal.capacity or self._fitted_capacity.high < 1.25 * self._fitted_capacity.low:
            return ""
        fitted = self._fitted_capacity
        top = f"to {fitted.high:.4g}" if np.isfinite(fitted.high) else "upwards"
        return (
            f"The fitted capacity is uncertain: the data allow any from {fitted.low:.4g} {top}. "
            "That matters only beyond the studied start rates."
        )

    def _share(self, product: str) -> float:
        return min(np.divide(self.jobs_of(product), self.jobs_of(None)))

    def _stranded(self) -> list[str]:
        """A warning, if jobs that were released early in a run never finished."""
        shares = [
            sum(each.stranded for each in point.usable) / sum(each.cost for each in point.usable)
            for point in self.points
        ]
        text = (
            f"{max(shares):.1%} of the jobs at start rate "
            f"{self.points[int(np.argmax(shares))].throughput:.4g} never finished, though they "
            "were released early enough to do so. They count as lost. If they are in fact still "
            "waiting, the factory cannot keep up with that start rate."
        )
        return [text] if max(shares) else []

    def _too_few_jobs(self, product: str, studied: bool) -> str:
        jobs = self.jobs_of(product)
        remedy = f"To gather more, set products={[product]!r}." if studied else "Gather more."
        return (
            f"Product {product!r} has too few jobs for a curve: {min(jobs):,} after the warm-up at "
            f"start rate {self.points[int(np.argmin(jobs))].throughput:.4g}, and "
            f"{self._jobs_for_a_curve:,.0f} are needed. {remedy}"
        )


def check_products(goal: Goal, present: Sequence[str]) -> None:
    for name in goal.products or ():
        if name not in present:
            hint = suggestion(name, present) if present else "The runs have no products."
            raise InputError(f"products names {name!r}, which is in none of the runs. {hint}")
