"""The result of a study over product mixes."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cttH.answers import queries
from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.common.wording import figure, rough_percent, shares_of, span_of
from cttH.mixes.confirmation import DirectRun, confirmed_plan
from cttH.mixes.model import SurfaceFindings
from cttH.mixes.plan_problem import PlanProblem, checked_problem, checked_promises
from cttH.mixes.plans import Plan
from cttH.mixes.search import best_starts
from cttH.mixes.section import section
from cttH.results.curves import Curves
from cttH.results.formats import SURFACE_FORMAT, write_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cttH.report.page import Page


class Surface:
    """Each product's lead times for any mix and start rate, from `estimate_surface` or `load`.

    A mix maps each product to its share of the starts, as in `{"A": 0.75, "B": 0.25}`. Any
    weights will do, so `{"A": 3, "B": 1}` is the same mix. A product that is left out has no share.

    `q` is the share of jobs that are to be on time, and is by default the highest studied. A
    surface does not extrapolate: it answers only within `mix_range` and `utilization_range`.
    """

    def __init__(self, findings: SurfaceFindings, direct_run: DirectRun | None = None) -> None:
        self._findings, self._direct_run = findings, direct_run
        self._region = region = findings.space.region
        goal = findings.goal
        self.products = tuple(region.products)
        self.mix_range = region.bounds
        self.utilization_range = region.utilization
        self.quantile_range = goal.quantile_range
        self.precision = goal.precision
        self.precision_reached = findings.precision_reached
        self.converged = findings.converged
        self.warnings = list(findings.warnings)
        self.jobs = findings.jobs
        self.run_span = (float(findings.design.spans.min()), float(findings.design.spans.max()))
        self.seed = findings.seed
        self.history = list(findings.history)
        self.reading = list(findings.origin.reading)
        self.title = findings.origin.title
        self.time_unit = goal.time_unit
        self.throughput_unit = goal.throughput_unit

    def at(self, mix: Mapping[str, float]) -> Curves:
        """The `Curves` for one mix. `surface.at(mix)["A"]` gives those of the product A."""
        return Curves(section(self._findings, self._region.checked_shares(mix)))

    def bottleneck(self, mix: Mapping[str, float]) -> str | None:
        """The station that limits the capacity in this mix.

        It is None if the study was given a capacity function, since that names no stations.
        """
        return self._findings.space.stations.bottleneck(self._region.checked_shares(mix))

    def quote(
        self,
        starts: Mapping[str, float],
        q: float | None = None,
        *,
        throughput: float | None = None,
        cautious: bool | float = False,
        confidence: float = 0.95,
    ) -> Plan:
        """Each product's lead time when so many jobs of each are started in a time unit.

        With `throughput`, that is the total start rate, and `starts` gives only the mix.
        `cautious` quotes the upper ends of the intervals in place of the estimates.
        """
        amounts = self._region.amounts("the starts", starts)
        shares = self._region.checked_shares(starts, "the starts")
        rate = amounts.sum() if throughput is None else checks.positive("throughput", throughput)
        return self._plan(shares * rate, self._share_on_time(q), cautious, confidence)

    def capacity(
        self,
        mix: Mapping[str, float],
        lead_times: Mapping[str, float] | float,
        q: float | None = None,
        *,
        cautious: bool | float = False,
    ) -> Plan:
        """The plan with the most starts in this mix that keeps every promised lead time.

        `lead_times` gives the promises by product, as in `{"A": 20}`, or is one number for all.
        """
        shares, q = self._region.checked_shares(mix), self._share_on_time(q)
        promises = checked_promises(self._findings, lead_times)
        curves, rates = self.at(mix), {}
        for name, promise in self._region.named(np.where(shares > 0, promises, np.inf)).items():
            if np.isfinite(promise):
                try:
                    rates[name] = curves[name].max_throughput(promise, q, cautious=cautious)
                except InputError as error:
                    raise type(error)(f"Product {name!r}: {error}") from None
        top = curves.throughput_range[1]
        rate = min(rates.values(), default=top)
        plan = self._plan(shares * rate, q, cautious)
        for name in rates:
            # Waiting for batches makes a lead time longer at a lower rate.
            if plan.lead_times[name] > self._region.named(promises)[name] * (1 + 1e-6):
                raise InputError(
                    f"No start rate keeps all these promises: product {name!r} needs more than "
                    f"{figure(rate)}, which is the most that the others allow."
                )
        limits = [f"the promise of {name}" for name, each in rates.items() if each == rate < top]
        return replace(plan, limits=limits or ["the highest studied utilization"])

    def best_plan(
        self,
        lead_times: Mapping[str, float] | float,
        q: float | None = None,
        margins: Mapping[str, float] | None = None,
        *,
        demand: Mapping[str, Any] | None = None,
        cautious: bool | float = False,
        confirm: bool | None = None,
    ) -> Plan:
        """The starts of each product that earn most while every promise is kept.

        Args:
            lead_times: The promises by product, or one for all.
            margins: What a job of each product earns. By default, every job counts alike.
            demand: The most starts of a product, or its (least, most). Either may be None.
            cautious: Keep the promises at the upper ends of the 95% intervals.
            confirm: Test the plan by a direct run, and move it if that breaks a promise. A run
                that is far from the surface, either way, confirms nothing. This is the default
                while the simulator is at hand, which it is not after `load`.
        """
        if confirm and self._direct_run is None:
            raise InputError(
                "A saved surface has no simulator to confirm a plan with. Call estimate_surface "
                "again with its store, which makes no new runs."
            )
        asked = checked_problem(
            self._findings, lead_times, self._share_on_time(q), margins, demand, cautious
        )
        if confirm is False or self._direct_run is None:
            return self._best(asked, cautious)
        return confirmed_plan(partial(self._best, cautious=cautious), asked, self._direct_run)

    def plot(
        self,
        ax: "Axes | None" = None,
        lead_times: Mapping[str, float] | float | None = None,
        q: float | None = None,
        *,
        starts: Mapping[str, float] | None = None,
        products: tuple[str, str] | None = None,
        cautious: bool | float = False,
    ) -> "Axes":
        """Draw the starts of two products that keep the promises, with the others as in `starts`.

        By default, the starts and the promises are round ones in the middle of the study.
        """
        from cttH.report.mix_plots import plot_region, usual_plan

        q = self._share_on_time(q)
        usual_starts, promises = usual_plan(self._findings, q)
        if lead_times is not None:
            promises = checked_promises(self._findings, lead_times)
        pair = self._region.by_product("products", dict.fromkeys(products or self.products[:2]))
        if len(pair) != 2:
            raise InputError(f"products must name the two on the axes, not {products!r}.")
        held = usual_starts if starts is None else self._region.amounts("the starts", starts)
        axes = [self.products.index(name) for name in pair]
        return plot_region(
            self._findings, ax, held, axes, promises, q, queries.caution_of(cautious)
        )

    def report(self, path: str | os.PathLike[str] | None = None) -> "Page":
        """Return the interactive report, which a notebook displays.

        With a `path`, also write it there as one HTML file that works offline.
        """
        from cttH.report.mix_page import surface_page

        return surface_page(self._findings, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the surface as JSON, for `cttH.load`."""
        write_result(path, SURFACE_FORMAT, self._findings, None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_direct_run": None}  # as when it is saved

    def __repr__(self) -> str:
        (low, high), (least, most) = self.utilization_range, self.quantile_range
        bounds = [f"{name} {a:.0%} to {b:.0%}" for name, (a, b) in self.mix_range.items()]
        lines = [
            f"Surface for utilization {low:g} to {high:g}, quantiles {least:g} to {most:g}",
            f"shares: {', '.join(bounds)}",
            f"{'converged' if self.converged else 'NOT converged'}: precision "
            f"{rough_percent(self.precision_reached)} (asked {self.precision:.1%}) from "
            f"{self.jobs:,} jobs at {len(self._findings.places)} design points",
            f"the longest run at each spans {span_of(self.run_span, self.time_unit)}",
        ]
        return "\n  ".join(lines + self.reading + [f"warning: {text}" for text in self.warnings])

    def _share_on_time(self, q: float | None) -> float:
        share = checks.fraction("q", self.quantile_range[1] if q is None else q)
        low, high = self.quantile_range
        if not low - 1e-9 <= share <= high + 1e-9:
            raise InputError(
                f"The quantile {share:g} is outside the studied range, {low:g} to {high:g}."
            )
        return min(max(share, low), high)

    def _best(self, problem: PlanProblem, cautious: bool | float) -> Plan:
        found = best_starts(self._findings, problem)
        plan = self._plan(found.starts, problem.q, cautious)
        earnings = None if problem.counts_jobs else float(found.starts @ problem.margins)
        return replace(plan, earnings=earnings, limits=found.limits)

    def _plan(
        self, starts: Floats, q: float, cautious: bool | float, confidence: float = 0.95
    ) -> Plan:
        stations, total = self._findings.space.stations, float(starts.sum())
        curves = Curves(section(self._findings, starts / total))
        low, high = curves.throughput_range
        if not low * (1 - 1e-5) <= total <= high * (1 + 1e-5):
            station = stations.bottleneck(starts)
            raise InputError(
                f"These starts take {total / curves.capacity:.1%} of the capacity"
                f"{f' of {station}' * bool(station)}, outside the studied "
                f"{self.utilization_range[0]:.0%} to {self.utilization_range[1]:.0%}. In the mix "
                f"{shares_of(self._region.named(starts / total))}, that is {figure(low)} to "
                f"{figure(high)} starts in all."
            )
        rate, busy = min(max(total, low), high), stations.work(starts[None] / total)[0] * total
        loads = zip(stations.names, busy.tolist(), strict=False)
        return Plan(
            self._region.named(starts),
            q,
            {name: curves[name].quantile(rate, q, cautious=cautious) for name in curves},
            {name: curves[name].interval(rate, q, confidence) for name in curves},
            total / curves.capacity,
            stations.bottleneck(starts),
            dict(sorted(loads, key=lambda each: -each[1])),
            warnings=list(curves._findings.warnings),
            time_unit=self.time_unit,
            throughput_unit=self.throughput_unit,
        )
