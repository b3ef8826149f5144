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
    """Estimate quantiles at one start rate by every method, and say which methods to trust.

    A method is trusted when its quantiles rise with q and lie within one standard error of the
    order statistics. Standard errors come from batches of consecutive jobs.

    Args:
        cycle_times: One run's cycle times in release order, a list of such runs (replications), or
            a log as `fit` takes it.
        q: The quantiles to estimate, as fractions.
        confidence: The confidence level of the intervals.
        terms: The number of terms of the Cornish-Fisher expansion, from 1 to 7.
        power: The power to which "power-cornish-fisher" raises the cycle times, from -5 to 5, or
            "box-cox" to choose it from the data.
        batches: The number of batches to cut each run into. By default it follows from the
            autocorrelation, and with ten or more runs each run is one batch.
        group_size: If given, the batches' own estimates are averaged, and the interval is formed
            from groups of this many batches, as Bekki et al. (2010) do. By default the batches are
            pooled into one sample, which has less bias.
        warm_up: The number of jobs to discard at the start of every run. By default it is measured.
        throughput: The start rate whose runs to take, if the log has several.
        product: The one product whose jobs to take. By default all jobs are taken.
        columns: The log's own headers by role, as in `fit`.
        time_unit: The unit of the results, such as "days".
        reading: Keywords on how to read the log, as in `fit`.

    Returns:
        The `QuantileEstimates`, which print as a table. They have `quantile(method)`, `interval`,
        and the methods that are `trusted`.

    Example:
        found = cttH.estimate_quantiles(cycle_times, q=[0.5, 0.95])
        print(found)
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
