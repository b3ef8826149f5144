"""The arithmetic behind the questions that `Curves` answers."""

from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.metamodel.model import Metamodel
from cttH.quantiles.roots import solve_increasing

Answer = Any
"""A float for numbers, and an array for arrays."""

_FARTHEST_ODDS = 20.0
_WIDER = "Study a wider range, or pass extrapolate=True (--extrapolate)."


def bounds(
    model: Metamodel, method: str, throughput: Floats, q: Floats, probability: float
) -> tuple[Floats, Floats]:
    """Confidence bounds on the log scale, since a higher estimate has a larger error."""
    if shares := model.shares_for(method):
        low, high = shares.bounds(throughput, q, probability)
        if model.history_error is None:
            return low, high
        factor = np.exp(ndtri(probability) * model.history_error(throughput, q))
        return low / factor, high * factor
    estimate = model.estimate(method, throughput, q)
    critical, lean = (
        model.critical_value(estimate, probability),
        model.lean(estimate, q, probability),
    )
    down, up = np.sqrt(estimate.variance) * [critical - lean, critical + lean]
    size = np.maximum(estimate.value, 1e-100)
    growth = (up / size).clip(1e-9, 1.0)
    low, high = (
        estimate.value * np.exp(-down / size),
        estimate.value + up * np.expm1(growth) / growth,
    )
    if model.losses is None or not model.losses.late:
        return low, high
    fewest, most = model.losses.bounds(throughput, probability)
    return np.where(fewest > 1 - q, np.inf, low), np.where(most > 1 - q, np.inf, high)


def caution_of(cautious: bool | float) -> float | None:
    """The probability of the upper end of an interval with that confidence."""
    if isinstance(cautious, bool | np.bool_):
        return 0.975 if cautious else None
    return (1 + checks.fraction("cautious", cautious)) / 2


def quoted_time(
    model: Metamodel, method: str, throughput: Floats, q: Floats, caution: float | None
) -> Floats:
    """`caution` is the probability of a confidence bound: under a half for the lower one."""
    if caution is not None:
        return bounds(model, method, throughput, q, max(caution, 1 - caution))[caution > 0.5]
    times = model.inverse_cdf(method, throughput)(q)
    if model.shares_for(method):
        return times
    return np.where(q > model.most_on_time(throughput), np.inf, times)


def on_time(model: Metamodel, method: str, throughput: Floats, lead_time: Floats) -> Floats:
    if shares := model.shares_for(method):
        return 1 - shares.late(throughput, lead_time)
    inverse_cdf = model.inverse_cdf(method, throughput)

    def overrun(odds: Floats) -> Floats:
        # The allowance counts jobs that take exactly the lead time as on time.
        times = inverse_cdf(expit(odds))
        return (times - lead_time * (1 + 1e-11) - 1e-200) / (times + lead_time + 1e-200)

    ends = np.full(len(throughput), _FARTHEST_ODDS)
    odds = solve_increasing(overrun, -ends, ends, tolerance=1e-13)
    share = np.where(np.abs(odds) == _FARTHEST_ODDS, odds > 0, expit(odds))
    return np.minimum(share, model.most_on_time(throughput))


def highest_throughput(
    model: Metamodel,
    method: str,
    lead_time: float,
    q: float,
    extrapolate: bool,
    caution: float | None,
) -> float:
    """Searched from the top, because a curve may be U-shaped."""
    axis = model.axis

    def quoted(throughput: Floats) -> Floats:
        return quoted_time(model, method, throughput, np.full(len(throughput), q), caution)

    def overrun(throughput: Floats) -> Floats:
        if shares := model.shares_for(method):  # a quote jumps, but its late share is smooth
            times = np.full(len(throughput), lead_time)
            return shares.late(throughput, times, caution or 0.5) / (1 - q) - 1
        return np.minimum(quoted(throughput) / max(lead_time, 1e-100) - 1, 1e6)

    grid = np.linspace(axis.low, axis.high, 129)
    if extrapolate:
        above = axis.capacity - (axis.capacity - axis.high) * np.geomspace(1, 0.01, 65)[1:]
        grid = np.concatenate([np.linspace(0, axis.low, 65)[1:-1], grid, above])
    quotes = quoted(grid)
    kept = quotes <= lead_time * (1 + 1e-9)
    # A polynomial may turn down again far beyond the data; a factory does not.
    kept &= ~np.logical_or.accumulate(~kept & (grid >= axis.high))
    if not kept.any():
        best = int(np.argmin(np.where(grid <= axis.high, quotes, np.inf)))
        why = f"The shortest is {quotes[best]:.4g}, at start rate {grid[best]:.4g}."
        if np.isinf(quotes[best]):
            lost = 1 - model.most_on_time(grid).max()
            why = f"Too many are lost for any such promise: at least {lost:.1%}."
        raise InputError(
            f"No start rate from {grid[0]:.4g} to {grid[-1]:.4g} keeps a lead time of "
            f"{lead_time:g} for {q * 100:g}% of jobs. {why}"
        )
    last = int(np.flatnonzero(kept)[-1])
    if last == len(grid) - 1:
        return float(grid[-1])
    root = solve_increasing(
        lambda share: overrun(share * axis.high),
        grid[last : last + 1] / axis.high,
        grid[last + 1 : last + 2] / axis.high,
        tolerance=1e-10,
    )
    return float(np.clip(root[0] * axis.high, grid[last], grid[last + 1]))


def throughput_bounds(
    model: Metamodel,
    method: str,
    lead_time: float,
    q: float,
    confidence: float,
    extrapolate: bool = False,
) -> tuple[float | None, float | None]:
    """The confidence interval of the highest throughput. An end is None below the range."""

    def end(caution: float) -> float | None:
        try:
            return highest_throughput(model, method, lead_time, q, extrapolate, caution)
        except InputError:
            return None

    return end((1 + confidence) / 2), end((1 - confidence) / 2)


def lead_times(lead_time: Any) -> Floats:
    times = checks.finite("lead_time", lead_time)
    if (times < 0).any():
        raise InputError(f"lead_time cannot be negative, as {times.min():g} is.")
    return times


def within(name: str, values: Floats, studied: tuple[float, float], remedy: str = _WIDER) -> Floats:
    """The values, with rounding error at the ends of the range taken off."""
    low, high = studied
    outside = values[(values < low * (1 - 1e-9)) | (values > high * (1 + 1e-9))]
    if outside.size:
        raise InputError(
            f"The {name} {outside[0]:.10g} is outside the studied range, {low:.10g} to "
            f"{high:.10g}. {remedy}"
        )
    return values.clip(low, high)


def broadcast(first: Floats, second: Floats) -> tuple[tuple[int, ...], Floats, Floats]:
    """The common shape, and both arrays flattened to it."""
    try:
        first, second = np.broadcast_arrays(first, second)
    except ValueError:
        raise InputError(
            f"Arguments of shapes {first.shape} and {second.shape} do not broadcast. For a table, "
            "make one a column, as in values[:, None]."
        ) from None
    return first.shape, first.ravel(), second.ravel()


def shaped(values: Floats, shape: tuple[int, ...]) -> Answer:
    return np.reshape(values, shape) if shape else float(np.ravel(values)[0])
