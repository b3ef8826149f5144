"""Distributions of times."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError, suggestion

FAMILIES = ("deterministic", "exponential", "gamma", "lognormal", "uniform", "triangular")


@dataclass(frozen=True)
class Distribution:
    """A mean and a shape that does not depend on it, so that one seed serves any mean."""

    family: str
    mean: float
    cv: float
    low: float = 0.0  # these three as multiples of the mean
    mode: float = 0.0
    high: float = 0.0

    def scaled(self, factor: float) -> "Distribution":
        return replace(self, mean=self.mean * factor)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        match self.family:
            case "deterministic":
                return np.full(size, self.mean)
            case "exponential":
                times = rng.standard_exponential(size)
            case "gamma":
                times = rng.gamma(self.cv**-2, self.cv**2, size)
            case "lognormal":
                variance = math.log1p(self.cv**2)
                times = rng.lognormal(-variance / 2, math.sqrt(variance), size)
            case "uniform":
                times = rng.uniform(self.low, self.high, size)
            case _:
                times = rng.triangular(self.low, self.mode, self.high, size)
        times *= self.mean
        return times


def deterministic(mean: float = 1.0) -> Distribution:
    return Distribution("deterministic", checks.non_negative("mean", mean), 0.0)


def exponential(mean: float = 1.0) -> Distribution:
    return Distribution("exponential", checks.positive("mean", mean), 1.0)


def erlang(mean: float = 1.0, k: int = 2) -> Distribution:
    """The sum of k exponential phases."""
    return gamma(mean, checks.count("k", k, 1) ** -0.5)


def gamma(mean: float = 1.0, cv: float = 1.0) -> Distribution:
    """`cv` is the standard deviation divided by the mean."""
    return _with_cv("exponential" if cv == 1 else "gamma", mean, cv)


def lognormal(mean: float = 1.0, cv: float = 1.0) -> Distribution:
    """`mean` and `cv` are those of the time itself, not of its logarithm."""
    return _with_cv("lognormal", mean, cv)


def uniform(low: float, high: float) -> Distribution:
    low, high = _in_order(low=low, high=high)
    if low == high:
        return deterministic(low)
    mean = (low + high) / 2
    return Distribution("uniform", mean, (high - low) / 12**0.5 / mean, low / mean, 1, high / mean)


def triangular(low: float, mode: float, high: float) -> Distribution:
    low, mode, high = _in_order(low=low, mode=mode, high=high)
    if low == high:
        return deterministic(low)
    mean = (low + mode + high) / 3
    cv = math.hypot(high - low, high - mode, mode - low) / 6 / mean
    return Distribution("triangular", mean, cv, low / mean, mode / mean, high / mean)


_MAKERS: dict[str, Callable[..., Distribution]] = {
    maker.__name__: maker
    for maker in (deterministic, exponential, erlang, gamma, lognormal, uniform, triangular)
}


def as_distribution(value: Any) -> Distribution:
    """From a fixed time, or a table such as `{"distribution": "gamma", "mean": 2, "cv": 0.5}`."""
    if isinstance(value, Distribution):
        return value
    if isinstance(value, str):
        value = {"distribution": value}
    if not isinstance(value, Mapping):
        return deterministic(checks.non_negative("A time", value))
    parameters = dict(value)
    name = str(parameters.pop("distribution", ""))
    if name not in _MAKERS:
        problem = f"There is no distribution {name!r}." if name else "Name a distribution."
        raise InputError(f"{problem} {suggestion(name, _MAKERS)}")
    known = inspect.signature(_MAKERS[name]).parameters
    for key in parameters.keys() - known.keys():
        raise InputError(f"The {name} distribution has no {key!r}. {suggestion(key, known)}")
    for key, parameter in known.items():
        if key not in parameters and parameter.default is parameter.empty:
            raise InputError(f"The {name} distribution needs {', '.join(known)}.")
    return _MAKERS[name](**parameters)


def _with_cv(family: str, mean: float, cv: float) -> Distribution:
    mean, cv = checks.positive("mean", mean), checks.non_negative("cv", cv)
    return Distribution(family, mean, cv) if cv else deterministic(mean)


def _in_order(**named: float) -> list[float]:
    values = [checks.non_negative(name, value) for name, value in named.items()]
    if values != sorted(values):
        given = ", ".join(f"{value:g}" for value in values)
        raise InputError(f"The times must be in the order {' ≤ '.join(named)}, not {given}.")
    return values
