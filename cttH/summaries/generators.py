"""Random number generators that note their single draws, and otherwise are the usual ones."""

import math
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from cttH.common.errors import InputError
from cttH.summaries.draw_log import DrawLog

Mean = Callable[..., Any]
"""Takes the arguments of a method, and gives the mean of its draw."""

_WHOLE_NUMBERS = {"integers", "poisson", "binomial", "geometric", "randint"}
_NUMPY_MEANS: dict[str, Mean] = {
    "random": lambda *_, **__: 0.5,
    "uniform": lambda low=0.0, high=1.0, size=None: (low + high) / 2,
    "exponential": lambda scale=1.0, size=None: scale,
    "standard_exponential": lambda *_, **__: 1.0,
    "gamma": lambda shape, scale=1.0, size=None: shape * scale,
    "standard_gamma": lambda shape, *_, **__: shape,
    "normal": lambda loc=0.0, scale=1.0, size=None: loc,
    "standard_normal": lambda *_, **__: 0.0,
    "lognormal": lambda mean=0.0, sigma=1.0, size=None: math.e ** (mean + sigma * sigma / 2),
    "triangular": lambda left, mode, right, size=None: (left + mode + right) / 3,
    "weibull": lambda a, size=None: math.gamma(1 + 1 / np.asarray(a).item()),
    "beta": lambda a, b, size=None: a / (a + b),
    "poisson": lambda lam=1.0, size=None: lam,
    "binomial": lambda n, p, size=None: n * p,
    "geometric": lambda p, size=None: 1 / p,
    "integers": lambda low, high=None, size=None, dtype=None, endpoint=False: (
        (low / 1 + (0 if high is None else high) - 1 + endpoint) / 2
    ),
}
_PYTHON_MEANS: dict[str, Mean] = {
    "random": lambda: 0.5,
    "uniform": lambda a, b: (a + b) / 2,
    "expovariate": lambda lambd=1.0: 1 / lambd,
    "gammavariate": lambda alpha, beta: alpha * beta,
    "gauss": lambda mu=0.0, sigma=1.0: mu,
    "normalvariate": lambda mu=0.0, sigma=1.0: mu,
    "lognormvariate": lambda mu, sigma: math.exp(mu + sigma * sigma / 2),
    "triangular": lambda low=0.0, high=1.0, mode=None: (
        (low + high) / 2 if mode is None else (low + mode + high) / 3
    ),
    "weibullvariate": lambda alpha, beta: alpha * math.gamma(1 + 1 / beta),
    "betavariate": lambda alpha, beta: alpha / (alpha + beta),
    "randint": lambda a, b: (a + b) / 2,
}


class NotingGenerator(np.random.Generator):
    """Its children note their draws in the same log. A copy or a pickle is a plain generator."""

    def __init__(self, bit_generator: np.random.BitGenerator, log: DrawLog | None = None) -> None:
        super().__init__(bit_generator)
        self._plain = np.random.Generator(bit_generator)
        self._log: DrawLog | None = log

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [NotingGenerator(each, self._log) for each in self.bit_generator.spawn(n_children)]


class Random(random.Random):
    """A `random.Random` that takes its seed from `rng`, and whose draws cttH can use as controls.

        def simulate(throughput, n_jobs, rng):
            draw = cttH.Random(rng)
            gap = draw.expovariate(throughput)

    Args:
        rng: The generator that cttH hands to the simulator.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        if not isinstance(rng, np.random.Generator):
            raise InputError(
                "cttH.Random takes the rng that your simulator is given, as in cttH.Random(rng), "
                f"and not a value of type {type(rng).__name__}. Outside a study, give it "
                "numpy.random.default_rng(seed)."
            )
        # Its own methods call `random` several times for a draw, and those calls are not noted.
        self._plain = random.Random(rng.bytes(16))
        self._log = log_of(rng)

    def seed(self, *arguments: Any, **options: Any) -> None:
        self._plain.seed(*arguments, **options)

    def getstate(self) -> tuple[Any, ...]:
        return self._plain.getstate()

    def setstate(self, state: tuple[Any, ...]) -> None:
        self._plain.setstate(state)

    def getrandbits(self, k: int, /) -> int:
        return self._plain.getrandbits(k)

    def __reduce__(self) -> Any:
        return self._plain.__reduce__()


def log_of(rng: np.random.Generator) -> DrawLog | None:
    return rng._log if isinstance(rng, NotingGenerator) else None


def _noting(plain: type, name: str, mean_of: Mean) -> Callable[..., Any]:
    method, is_continuous = getattr(plain, name), name not in _WHOLE_NUMBERS

    def draw(self: NotingGenerator | Random, *arguments: Any, **options: Any) -> Any:
        drawn = single = method(self._plain, *arguments, **options)
        if self._log is None:
            return drawn
        try:
            mean = mean_of(*arguments, **options) if type(drawn) is float else None
            if type(mean) is not float:
                if np.size(drawn) != 1:
                    self._log.array_draws += np.size(drawn)
                    return drawn
                single, mean = _number(drawn), _number(mean_of(*arguments, **options))
        except (ArithmeticError, TypeError, ValueError):
            return drawn  # The mean is not known, so the draw is not used.
        self._log.note(single, mean, name, is_continuous)
        return drawn

    draw.__name__, draw.__doc__ = name, method.__doc__
    return draw


def _number(value: Any) -> float:
    return float(np.asarray(value).item())


for _name, _mean in _NUMPY_MEANS.items():
    setattr(NotingGenerator, _name, _noting(np.random.Generator, _name, _mean))
for _name, _mean in _PYTHON_MEANS.items():
    setattr(Random, _name, _noting(random.Random, _name, _mean))
