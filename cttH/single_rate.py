"""Quantiles at one throughput, by every estimator side by side."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cttH import checks
from cttH.arrays import Floats
from cttH.errors import InputError, suggestion
from cttH.metamodel.diagnostics import JOBS_IN_TAIL
from cttH.quantiles.comparison import Judged, compare_estimators
from cttH.quantiles.cornish_fisher import MOST_TERMS
from cttH.quantiles.estimators import ESTIMATORS, NEEDS_POSITIVE_TIMES, ORDER_STATISTICS, Settings
from cttH.quantiles.power import box_cox_power
from cttH.samples import Sample, steady_sample
from cttH.summaries.moments import POWER
from cttH.wording import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class QuantileEstimates:
    """What `estimate_quantiles` found. Methods answer with one value for each of `q`."""

    def __init__(
        self, sample: Sample, q: Floats, settings: Settings, judged: dict[str, Judged]
    ) -> None:
        self._sample, self._settings, self._judged = sample, settings, judged
        self.q = q
        self.methods = tuple(judged)
        self.verdicts = {name: each.verdict for name, each in judged.items()}
        self.trusted = tuple(name for name, each in judged.items() if each.trusted)
        self.power = settings.power
        self.batches = len(sample.batches)
        self.jobs = sum(map(len, sample.batches))
        self.time_unit = sample.time_unit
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
        return ESTIMATORS[method](times, shares.ravel(), self._settings).reshape(shares.shape)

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

        return plot_inverse_cdf(self, ax)

    def __repr__(self) -> str:
        lines = [f"{'quantile':<23}" + "".join(f"{q:>11g}" for q in self.q)]
        for name, verdict in self.verdicts.items():
            cells = "".join(f" {figure(value):>10}" for value in self.quantile(name))
            lines.append(f"{name:<23}{cells}  {verdict}")
        return "\n".join(lines + [f"warning: {text}" for text in self.warnings])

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


def estimate_quantiles(
    cycle_times: "ArrayLike | str | os.PathLike[str] | Any",
    q: ArrayLike = (0.5, 0.9, 0.95),
    *,
    confidence: float = 0.95,
    terms: int = 4,
    power: float | str = POWER,
    batches: int | None = None,
    group_size: int | None = None,
    warm_up: int | None = None,
    throughput: float | None = None,
    product: str | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: str = "",
    **reading: str | None,
) -> QuantileEstimates:
    """Estimate quantiles at one throughput by every method, and say which to trust.

    Args:
        cycle_times: One run in release order, a list of replications, or a log as `fit` takes it.
        terms: Of the Cornish-Fisher expansion, from 1 to 7.
        power: Of the power transformation, or "box-cox" to have it chosen.
        batches: How many to cut each run into. By default ten or more runs stay whole.
        group_size: Average the batches' own estimates, and form the interval from groups of this
            many, as Bekki et al. (2010) do. By default the batches are pooled, which has less bias.
        throughput: Which of a log's throughputs to take, if it has several.
        product: One product of a log, in place of all its jobs.

    The other arguments are those of `fit`.
    """
    shares = checks.fractions("q", q).ravel()
    checks.count("The number of quantiles", len(shares), 1, 1000)
    terms = checks.count("terms", terms, 1, MOST_TERMS)
    confidence = checks.fraction("confidence", confidence)
    sample = steady_sample(
        cycle_times, batches, warm_up, throughput, product, columns, time_unit, reading
    )
    if group_size is not None:
        group_size, count = checks.count("group_size", group_size, 1), len(sample.batches)
        if count % group_size or count < 2 * group_size:
            raise InputError(
                f"{count} batches do not make two or more whole groups of {group_size}. Change "
                "group_size or batches."
            )
    if power == "box-cox":
        power = box_cox_power(np.concatenate(sample.batches))
    elif isinstance(power, str) or abs(checks.number("power", power)) > 5:
        raise InputError(f"power must be a number from -5 to 5, or 'box-cox', not {power!r}.")
    settings = Settings(terms, float(power))
    judged = compare_estimators(sample.batches, shares, settings, confidence, group_size)
    return QuantileEstimates(sample, shares, settings, judged)
