"""Percentile curves for the best and the worst case that uncertain inputs allow."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.answers import queries
from cttH.answers.findings import Findings
from cttH.answers.queries import Answer
from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.results.curves import Curves
from cttH.results.formats import BANDS_FORMAT, write_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cttH.report.page import Page
    from cttH.report.uncertainty import Band


@dataclass(frozen=True)
class Effect:
    """What one input does to the log of the top quantile, between the ends of its interval."""

    name: str
    best: float
    worst: float
    changes: dict[str, Floats]  # by product, "" for all jobs; at the screening throughputs


@dataclass(frozen=True)
class Corners:
    best: Findings
    worst: Findings | None  # None if it is overloaded throughout the range
    throughput_range: tuple[float, float]
    screened_at: Floats
    effects: list[Effect]
    guaranteed: bool
    basis: str
    warnings: list[str]
    screening_jobs: int


class Bands:
    """From `estimate_bands` or `load`. A lead time is infinite where its case is overloaded.

    Attributes:
        best, worst: The `Curves` of the two cases, each with its own simulation error.
        guaranteed: Whether no inputs within the intervals lead outside the band. `basis` says why.
    """

    def __init__(self, corners: Corners, product: str | None = None) -> None:
        self._corners, self.product = corners, product
        self.best = Curves(corners.best, product)
        with_worst = corners.worst and any(each.product == product for each in corners.worst.series)
        self.worst = Curves(corners.worst, product) if corners.worst and with_worst else None
        self.products = self.best.products
        self.throughput_range = corners.throughput_range
        self.quantile_range = self.best.quantile_range
        self.guaranteed, self.basis = corners.guaranteed, corners.basis
        cases = {"Best": self.best} | ({"Worst": self.worst} if self.worst is not None else {})
        self.converged = all(each.converged for each in cases.values())
        self.jobs = corners.screening_jobs + sum(each.jobs for each in cases.values())
        self.warnings = corners.warnings + [
            f"{name} case: {text}" for name, each in cases.items() for text in each.warnings
        ]

    def quantile(self, throughput: ArrayLike, q: ArrayLike) -> tuple[Answer, Answer]:
        """The lead times (best, worst). The gap between them is due to the inputs."""
        best, worst = (
            self._of(case, "quantile", throughput, q) for case in (self.best, self.worst)
        )
        return np.minimum(best, worst)[()], np.maximum(best, worst)[()]

    def interval(
        self, throughput: ArrayLike, q: ArrayLike, confidence: float = 0.95
    ) -> tuple[Answer, Answer]:
        """The same, widened by the simulation error of each case."""
        best, worst = (
            self._of(case, "interval", throughput, q, confidence)
            for case in (self.best, self.worst)
        )
        return np.minimum(best[0], worst[0])[()], np.maximum(best[1], worst[1])[()]

    def max_throughput(
        self, lead_time: float, q: float, cautious: bool | float = False
    ) -> tuple[float | None, float]:
        """The highest throughputs (worst, best) that keep a promise, or None for a worst case."""
        best = self.best.max_throughput(checks.number("lead_time", lead_time), q, cautious=cautious)
        if self.worst is None:
            return None, best
        try:
            worst = self.worst.max_throughput(lead_time, q, cautious=cautious)
        except InputError:
            return None, best
        return min(worst, best), max(worst, best)

    def ranking(self, throughput: float | None = None) -> list[dict[str, Any]]:
        """The inputs by their share of the band, at this throughput or the top of the range."""
        rate = (
            self.throughput_range[1]
            if throughput is None
            else checks.number("throughput", throughput)
        )
        effects = self._corners.effects
        sizes = [
            abs(
                np.interp(
                    rate,
                    self._corners.screened_at,
                    each.changes.get(self.product or "", each.changes[""]),
                )
            )
            for each in effects
        ]
        rows = [
            {
                "input": each.name,
                "share": float(size / (sum(sizes) or 1)),
                "best": each.best,
                "worst": each.worst,
            }
            for each, size in zip(effects, sizes, strict=True)
        ]
        return sorted(rows, key=lambda row: -row["share"])

    def rows(
        self, throughput: ArrayLike, q: ArrayLike, confidence: float = 0.95
    ) -> list[dict[str, Any]]:
        """A row for each throughput with each probability."""
        rates, shares = (each.ravel() for each in np.meshgrid(throughput, q, indexing="ij"))
        table = [
            rates,
            shares,
            *self.quantile(rates, shares),
            *self.interval(rates, shares, confidence),
        ]
        names = ("throughput", "quantile", "best", "worst", "low", "high")
        return [
            {"product": self.product, **dict(zip(names, values, strict=True))}
            for values in np.transpose(table).tolist()
        ]

    def plot(self, ax: "Axes | None" = None, q: float | None = None) -> "Axes":
        """Draw the band of one quantile, by default the highest."""
        from cttH.report.uncertainty import plot_bands

        return plot_bands(self._outline(), ax, q or self.quantile_range[1])

    def report(self, path: str | os.PathLike[str] | None = None) -> "Page":
        from cttH.report.page import bands_page

        return bands_page(self._outline(), path)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_result(path, BANDS_FORMAT, self._corners, self.product)

    def __getitem__(self, product: Any) -> "Bands":
        return Bands(self._corners, self.best[product].product)

    def __repr__(self) -> str:
        low, high = self.throughput_range
        shares = ", ".join(f"{row['input']} {row['share']:.0%}" for row in self.ranking())
        lines = [f"Bands for start rates {low:g} to {high:g}", self.basis, f"caused by: {shares}"]
        return "\n  ".join(lines + [f"warning: {text}" for text in self.warnings])

    def _outline(self) -> "Band":
        from cttH.report.uncertainty import Band

        return Band(
            self.best._drawn(), self.worst and self.worst._drawn(), self.throughput_range,
            self.guaranteed, self.basis, self.ranking(), self.converged, self.warnings, self.jobs,
        )  # fmt: skip

    def _of(
        self, case: Curves | None, question: str, throughput: ArrayLike, q: ArrayLike, *more: float
    ) -> Any:
        rates = queries.within(
            "throughput", checks.finite("throughput", throughput), self.throughput_range
        )
        answering = case or self.best
        top = answering.throughput_range[1]
        answer = getattr(answering, question)(np.minimum(rates, top), q, *more)
        return np.where((rates > top) | (case is None), np.inf, answer)
