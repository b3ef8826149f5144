"""Quantiles at one throughput, by every estimator side by side."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError, suggestion
from cttH.common.wording import figure
from cttH.logs.steady_sample import Sample
from cttH.metamodel.diagnostics import JOBS_IN_TAIL
from cttH.quantiles.comparison import Judged
from cttH.quantiles.estimators import (
    ESTIMATORS,
    NEEDS_POSITIVE_TIMES,
    ORDER_STATISTICS,
    EstimatorOptions,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class QuantileEstimates:
    """What `estimate_quantiles` found. Methods answer with one value for each of `q`."""

    def __init__(
        self, sample: Sample, q: Floats, options: EstimatorOptions, judged: dict[str, Judged]
    ) -> None:
        self._sample, self._options, self._judged = sample, options, judged
        self.q = q
        self.methods = tuple(judged)
        self.verdicts = {name: each.verdict for name, each in judged.items()}
        self.trusted = tuple(name for name, each in judged.items() if each.trusted)
        self.power = options.power
        self.batches = len(sample.batches)
        self.jobs = sum(map(len, sample.batches))
        self.time_unit = sample.time_unit
        self.reading = list(sample.reading)
        self.warnings = [*sample.warnings, *self._own_warnings()]

    def quantile(self, method: str = ORDER_STATISTICS) -> Floats:
        return self._of(method).column.estimate

    def standard_error(self, method: str = ORDER_STATISTICS) -> Floats:
        return self._of(method).column.error

    def interval(self, method: str = ORDER_STATISTICS) -> tuple[Floats, Floats]:
        return self._of(method).column.low, self._of(method).column.high

    def inverse_cdf(self, q: ArrayLike, method: str = ORDER_STATISTICS) -> Floats:
        """At any probabilities, from all batches pooled."""
        self._of(method)
        shares, times = checks.fractions("q", q), np.concatenate(self._sample.batches)
        return ESTIMATORS[method](times, shares.ravel(), self._options).reshape(shares.shape)

    def rows(self) -> list[dict[str, Any]]:
        """The table, with a row for each method and probability."""
        return [
            {
                "method": name,
                "quantile": float(q),
                "estimate": float(each.column.estimate[place]),
                "standard_error": float(each.column.error[place]),
                "low": float(each.column.low[place]),
                "high": float(each.column.high[place]),
                "gap": float(each.gap[place]),
                "trusted": each.trusted,
                "verdict": each.verdict,
            }
            for name, each in self._judged.items()
            for place, q in enumerate(self.q)
        ]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each method's whole inverse cdf."""
        from cttH.report.inverse_cdf import plot_inverse_cdf

        q = np.union1d(np.linspace(0.01, 0.99, 99), self.q)
        times = {name: self.inverse_cdf(q, name) for name in self.methods}
        return plot_inverse_cdf(q, times, self.trusted, self.time_unit, ax)

    def __repr__(self) -> str:
        lines = [f"{'quantile':<23}" + "".join(f"{q:>11g}" for q in self.q)]
        for name, verdict in self.verdicts.items():
            cells = "".join(f" {figure(value):>10}" for value in self.quantile(name))
            lines.append(f"{name:<23}{cells}  {verdict}")
        return "\n".join(lines + self.reading + [f"warning: {text}" for text in self.warnings])

    def _of(self, method: str) -> Judged:
        if method not in self._judged:
            raise InputError(f"There is no estimate {method!r}. {suggestion(method, self.methods)}")
        return self._judged[method]

    def _own_warnings(self) -> list[str]:
        found = []
        if NEEDS_POSITIVE_TIMES not in self.methods:
            found.append(f"{NEEDS_POSITIVE_TIMES} is left out, because some cycle times are zero.")
        tails = np.minimum(self.q, 1 - self.q)
        if (beyond := self.jobs * tails.min()) < JOBS_IN_TAIL:
            found.append(
                f"Too few observations for the {self.q[tails.argmin()]:g} quantile: about "
                f"{beyond:.0f} jobs lie beyond it, and {JOBS_IN_TAIL} are needed before any method "
                f"can be trusted there. Gather {JOBS_IN_TAIL / tails.min():,.0f} jobs."
            )
        return found
