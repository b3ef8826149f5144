"""From the cycle times at one throughput to every estimator's quantiles."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.common import checks
from cttH.common.errors import InputError
from cttH.logs.steady_sample import steady_sample
from cttH.quantiles.comparison import compare_estimators
from cttH.quantiles.cornish_fisher import MOST_TERMS
from cttH.quantiles.estimators import EstimatorOptions
from cttH.quantiles.power import box_cox_power
from cttH.results.quantile_estimates import QuantileEstimates
from cttH.summaries.moments import POWER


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
    **reading: Any,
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
    options = EstimatorOptions(terms, float(power))
    judged = compare_estimators(sample.batches, shares, options, confidence, group_size)
    return QuantileEstimates(sample, shares, options, judged)
