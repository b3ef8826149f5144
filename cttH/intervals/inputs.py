"""Distributions with interval parameters, and their variates by inverse transform (§3.2.2).

A parameter is an Interval, a pair (low, high) or a number.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.intervals.arithmetic import Interval, as_interval, parameter


class Input(ABC):
    parameters: dict[str, Interval]

    @abstractmethod
    def quantile(self, q: ArrayLike) -> Interval:
        """Encloses the quantile of every distribution with parameters inside the intervals."""

    @abstractmethod
    def cdf(self, time: ArrayLike) -> Interval:
        """Likewise for the probability of at most this time."""

    def sample(self, rng: np.random.Generator, size: int) -> Interval:
        return self.quantile(rng.random(size).clip(1e-300))

    def drawn(self, rng: np.random.Generator) -> "Input":
        """One ordinary distribution, with each parameter uniform in its interval."""
        return type(self)(**self._drawn_parameters(rng))

    def _drawn_parameters(self, rng: np.random.Generator) -> dict[str, Any]:
        return {name: rng.uniform(each.low, each.high) for name, each in self.parameters.items()}

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({listed})"


class Exponential(Input):
    def __init__(self, mean: Any = None, *, rate: Any = None) -> None:
        if (mean is None) == (rate is None):
            raise InputError("An exponential distribution takes either a mean or a rate.")
        name = "mean" if rate is None else "rate"
        given = parameter(name, mean if rate is None else rate)
        checks.positive(name, given.low)
        self.parameters = {name: given}
        self.mean = given if rate is None else 1 / given

    def quantile(self, q: ArrayLike) -> Interval:
        return self.mean * -np.log1p(-checks.fractions("q", q))

    def cdf(self, time: ArrayLike) -> Interval:
        times = checks.finite("time", time).clip(0)
        return Interval(-np.expm1(-times / self.mean.high), -np.expm1(-times / self.mean.low))


class Normal(Input):
    """As a time in a simulation, a negative variate counts as zero."""

    def __init__(self, mean: Any, deviation: Any = 0.0) -> None:
        self.mean, self.deviation = parameter("mean", mean), parameter("deviation", deviation)
        checks.non_negative("deviation", self.deviation.low)
        self.parameters = {"mean": self.mean, "deviation": self.deviation}

    def quantile(self, q: ArrayLike) -> Interval:
        return self.mean + self.deviation * ndtri(checks.fractions("q", q))

    def cdf(self, time: ArrayLike) -> Interval:
        scores = (checks.finite("time", time) - self.mean) / self.deviation.maximum(1e-150)
        return Interval(ndtr(scores.low), ndtr(scores.high))


class Triangular(Input):
    def __init__(self, low: Any, mode: Any, high: Any) -> None:
        given = {"low": low, "mode": mode, "high": high}
        self.parameters = {name: parameter(name, value) for name, value in given.items()}
        # Every quantile rises with each of the three parameters.
        self._corners = np.array([(each.low, each.high) for each in self.parameters.values()]).T
        if (np.diff(self._corners) < 0).any():
            raise InputError("A triangular distribution needs low ≤ mode ≤ high at both ends.")

    def quantile(self, q: ArrayLike) -> Interval:
        u = checks.fractions("q", q)
        ends = [
            np.where(
                u * (b - a) < m - a,
                a + np.sqrt(u * (b - a) * (m - a)),
                b - np.sqrt((1 - u) * (b - a) * (b - m)),
            )
            for a, m, b in self._corners
        ]
        return Interval(*ends)

    def cdf(self, time: ArrayLike) -> Interval:
        x = checks.finite("time", time)
        ends = [
            np.where(
                x < m,
                (x.clip(a, m) - a) ** 2 / max((b - a) * (m - a), 1e-300),
                1 - (b - x.clip(m, b)) ** 2 / max((b - a) * (b - m), 1e-300),
            )
            for a, m, b in self._corners
        ]
        return Interval(*ends).dual()

    def _drawn_parameters(self, rng: np.random.Generator) -> dict[str, Any]:
        """Sorting keeps overlapping parameters in order, and each inside its interval."""
        drawn = sorted(super()._drawn_parameters(rng).values())
        return dict(zip(self.parameters, drawn, strict=True))


class Recorded:
    """Given times, one for each job in turn."""

    def __init__(self, times: Interval | ArrayLike) -> None:
        self.times = as_interval(times)
        if np.ndim(self.times.low) != 1 or not np.all(self.times.is_proper):
            raise InputError("Recorded times must be a sequence of numbers or proper intervals.")

    def sample(self, rng: np.random.Generator, size: int) -> Interval:
        if size > len(self.times):
            raise InputError(f"{len(self.times)} times are recorded, and the run needs {size}.")
        return self.times[:size]

    def drawn(self, rng: np.random.Generator) -> "Recorded":
        times: Floats = self.times.low + rng.random() * self.times.width
        return Recorded(times)
