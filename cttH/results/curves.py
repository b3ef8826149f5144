"""The result of a study: percentile curves that answer, draw and save themselves."""

import os
import sys
import warnings
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from cttH.answers.answers import Answers
from cttH.answers.findings import Findings
from cttH.answers.flat import FlatAnswers
from cttH.answers.quotes import quote_rows
from cttH.answers.remarks import extrapolation_warning
from cttH.common.arrays import Floats
from cttH.common.errors import ExtrapolationWarning, NotConvergedWarning
from cttH.files.writing import write_csv
from cttH.results.formats import CURVES_FORMAT, write_result

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cttH.report.page import Page


class Curves(Answers):
    """Percentiles of lead time over a range of start rates, from `estimate`, `fit` or `load`.

    A job's lead time, or cycle time, runs from its release to its finish. `throughput` is the
    start rate, in jobs per time unit, and `q` is the share of jobs that are to be on time. So
    `curves.quantile(0.8, 0.95)` is the lead time that 95% of jobs keep at 0.8 starts a time unit.

    The curves are for all jobs together, and `curves["A"]` gives those of the product A.
    Arguments may be arrays, which broadcast as in NumPy. A question outside `throughput_range` or
    `quantile_range` is refused unless `extrapolate=True`, because no run supports its answer.

    Attributes:
        converged: Whether the runs were long enough and reached the precision that was asked.
        precision: The precision that was asked: twice the standard error, over the estimate.
        precision_reached: The same measure, where it is worst on the curves.
        capacity: The start rate at which lead times grow without limit.
        warnings: Sentences on anything that makes the answers less trustworthy.
        reading: Sentences on how the data were read, and on what was simulated.
    """

    def __init__(self, findings: Findings, product: str | None = None) -> None:
        super().__init__(findings, product)
        self._warned: list[type[Warning]] = []  # shared with the curves of each product

    def to_frame(
        self, throughput: ArrayLike | None = None, q: ArrayLike | None = None
    ) -> "pl.DataFrame":
        """Lead times and their 95% intervals as a polars frame, with a row for each product too."""
        import polars as pl

        return pl.DataFrame(
            quote_rows(self, throughput, q), schema_overrides={"product": pl.String}
        )

    def to_csv(
        self,
        path: str | os.PathLike[str],
        throughput: ArrayLike | None = None,
        q: ArrayLike | None = None,
    ) -> None:
        """Write the table of `to_frame` as a CSV file."""
        write_csv(path, quote_rows(self, throughput, q))

    def plot(self, ax: "Axes | None" = None, kind: str = "percentiles", **options: Any) -> "Axes":
        """Draw the percentile curves with their confidence bands and design points.

        The planner's other kinds are "quotes" (at `throughput=[...]`), "on-time", "wip",
        "output" and "lost", for a factory "stations", and for a history "today", "backtest",
        "start-rates" and "past-wip".
        The analyst's are "allocation", "convergence", "moment" (of `order=1` to 4), "method",
        "residuals", "warm-up" and "tail".
        """
        from cttH.report.kinds import plot

        return plot(self._drawn(), ax, kind, options)

    def plot_diagnostics(self) -> "Figure":
        """Draw the "method", "residuals", "warm-up" and "tail" kinds of `plot` in one figure."""
        from cttH.report.kinds import plot_diagnostics

        return plot_diagnostics(self._drawn())

    def report(self, path: str | os.PathLike[str] | None = None) -> "Page":
        """Return the interactive report, which a notebook displays.

        With a `path`, also write it there as one HTML file that works offline.
        """
        from cttH.report.page import curves_page

        return curves_page(self._drawn(), path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the curves as JSON, for `cttH.load`."""
        write_result(path, CURVES_FORMAT, self._findings, self.product)

    def __getitem__(self, product: Any) -> Self:
        curves = super().__getitem__(product)
        curves._warned = self._warned
        return curves

    def _about_to_quote(self) -> None:
        if not self.converged:
            text = "These curves are not converged, so do not promise a date on them."
            self._warn_once(" ".join([text, *self.warnings]), NotConvergedWarning)

    def _answering_at(self, rates: Floats) -> None:
        if text := extrapolation_warning(rates, self.throughput_range, self.capacity_note):
            self._warn_once(text, ExtrapolationWarning)

    def _warn_once(self, text: str, category: type[Warning]) -> None:
        if category in self._warned:
            return
        self._warned.append(category)
        level = 1
        while sys._getframe(level - 1).f_globals.get("__name__", "").startswith("cttH."):
            level += 1
        warnings.warn(text, category, stacklevel=level)

    def _drawn(self) -> Answers:
        """Plots and pages say themselves that they are not converged."""
        return (Answers if self.depends_on_load else FlatAnswers)(self._findings, self.product)

    def _repr_html_(self) -> str:
        from cttH.report.page import notebook_view

        return notebook_view(self._drawn())


class FlatCurves(Curves, FlatAnswers):
    """The curves of a history that shows no effect of load."""


def curves_of(findings: Findings, product: str | None = None) -> Curves:
    return (Curves if findings.series else FlatCurves)(findings, product)
