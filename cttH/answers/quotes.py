"""The table of quotes: lead times at round throughputs and probabilities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.answers.answers import Answers
from cttH.answers.today import todays_row
from cttH.common import checks
from cttH.common.arrays import Floats

_USUAL_QUANTILES = (0.9, 0.95, 0.5, 0.99, 0.75, 0.1, 0.25)
_MOST_QUANTILES = 5


def round_throughputs(studied: tuple[float, float], steps: int = 6) -> Floats:
    """The ends of the range, and about `steps` round numbers between them."""
    low, high = studied
    if low == high:
        return np.array([low])
    sizes = 10 ** np.floor(np.log10((high - low) / steps)) * np.array([1, 2, 2.5, 5, 10])
    step = sizes[np.argmin(np.abs(np.log((high - low) / sizes / steps)))]
    inner = np.arange(np.ceil(low / step + 0.3), np.floor(high / step - 0.3) + 1) * step
    return np.array([low, *(float(f"{each:.12g}") for each in inner), high])


def round_quantiles(studied: tuple[float, float]) -> Floats:
    low, high = studied
    inner = [each for each in _USUAL_QUANTILES if low < each < high]
    return np.unique([low, high, *inner][:_MOST_QUANTILES])


def with_products(result: Any) -> list[Any]:
    """Curves or bands, followed by those of each product, or of the rare products together."""
    return [result, *(result[name] for name in getattr(result, "_groups", result.products))]


def quote_rows(
    curves: Answers, throughput: ArrayLike | None = None, q: ArrayLike | None = None
) -> list[dict[str, Any]]:
    """For all jobs, whose product is None, and then for each product."""
    rates = round_throughputs(curves.throughput_range, 25) if throughput is None else throughput
    shares = round_quantiles(curves.quantile_range) if q is None else q
    return [row for each in with_products(curves) for row in quotes(each, rates, shares)]


def todays_rows(
    curves: Answers, q: Sequence[float] | None = None, wip: float | None = None, **asked: Any
) -> list[dict[str, Any]]:
    """Today's quotes for all jobs, and then for each product."""
    shares = q or round_quantiles(curves.quantile_range).tolist()
    return [
        todays_row(curves._findings, product, share, wip, **asked)
        for product in (curves.product, *curves._groups)
        for share in shares
    ]


def quotes(
    curves: Answers,
    throughput: ArrayLike,
    q: ArrayLike,
    confidence: float = 0.95,
    extrapolate: bool = False,
) -> list[dict[str, Any]]:
    """A row for each throughput with each probability."""
    grid = np.meshgrid(
        checks.finite("throughput", throughput), checks.finite("q", q), indexing="ij"
    )
    rates, shares = (each.ravel() for each in grid)
    low, high = curves.interval(rates, shares, confidence, extrapolate)
    columns = {
        "throughput": rates,
        "quantile": shares,
        "lead_time": curves.quantile(rates, shares, extrapolate),
        "standard_error": curves.standard_error(rates, shares, extrapolate),
        "low": low,
        "high": high,
        "mean": curves.mean(rates, extrapolate),
        "wip": curves.wip(rates, extrapolate),
    }
    if curves.raw_process_time:
        columns["flow_factor"] = columns["mean"] / curves.raw_process_time
    columns["output"] = curves.output(rates, extrapolate)
    columns["lost_share"] = curves.lost_share(rates, extrapolate)
    notes = curves._notes(rates, shares)
    return [
        {"product": curves.product, **dict(zip(columns, values, strict=True)), "note": note}
        for values, note in zip(
            np.column_stack(list(columns.values())).tolist(), notes, strict=True
        )
    ]
