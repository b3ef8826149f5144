"""Random number generators that give the usual numbers, and record each single draw in a log."""

import math
import random
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

from cttH.common.errors import InputError
from cttH.summaries.draw_log import MOST_WAITING, DrawLog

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
    "weibull": lambda a, size=None: math.gamma(1 + 1 / _number(a)),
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
    """A NumPy generator that records its single draws in a log.

    Generators that are spawned from it use the same log. A copy or a pickle is a plain generator.
    """

    def __init__(self, bit_generator: np.random.BitGenerator, log: DrawLog | None = None) -> None:
        super().__init__(bit_generator)
        self._log = log
        if log is not None:
            _note_draws(self, np.random.Generator(bit_generator), _NUMPY_MEANS, log)

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [NotingGenerator(each, self._log) for each in self.bit_generator.spawn(n_children)]


class Random(random.Random):
    """A `random.Random` that is seeded from `rng`, and whose draws serve as control variates.

    Use it in a model that is written for Python's `random` module. It records each draw beside the
    true mean of its distribution, so that cttH can correct for a run's luck and needs fewer jobs.

    Args:
        rng: The NumPy generator that cttH passes to the simulator. Outside a study, pass
            `numpy.random.default_rng(seed)`.

    Example:
        def simulate(throughput, n_jobs, rng):
            draw = cttH.Random(rng)
            gap = draw.expovariate(throughput)
            ...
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
        if (log := log_of(rng)) is None:
            vars(self).update({name: getattr(self._plain, name) for name in _PYTHON_MEANS})
        else:
            _note_draws(self, self._plain, _PYTHON_MEANS, log)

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
    """The generator's log of draws, or None if it keeps none."""
    return rng._log if isinstance(rng, NotingGenerator) else None


def _note_draws(generator: Any, plain: Any, means: dict[str, Mean], log: DrawLog) -> None:
    vars(generator).update({name: _noting(plain, name, means[name], log) for name in means})


def _noting(plain: Any, name: str, mean_of: Mean, log: DrawLog) -> Callable[..., Any]:
    """The method of that name, which also notes its draw. Each step here costs the model time."""
    method, calls, waiting, frame_at = getattr(plain, name), log.calls, log.waiting, sys._getframe

    def draw(*arguments: Any, **options: Any) -> Any:
        caller = frame_at(1)
        call: Any = id(caller.f_code), caller.f_lasti, name, arguments
        if options:
            drawn, call = method(*arguments, **options), (call, *options.items())
        else:
            drawn = method(*arguments)
        try:
            column, mean = calls[call]
        except KeyError:
            first_time(caller, call, drawn, arguments, options)
        except TypeError:  # An argument is an array or a list.
            first_time(caller, None, drawn, arguments, options)
        else:
            waiting.append(column)
            waiting.append(drawn - mean)
            if len(waiting) >= MOST_WAITING:
                log.add_up()
        return drawn

    def first_time(caller: FrameType, call: Any, drawn: Any, arguments: Any, options: Any) -> None:
        if (size := getattr(drawn, "size", 1)) != 1:
            log.array_draws += size
            return
        try:
            value, mean = _number(drawn), _number(mean_of(*arguments, **options))
        except (ArithmeticError, TypeError, ValueError):
            return  # The mean is not known, so the draw is not used.
        call = None if isinstance(drawn, np.ndarray) else call
        log.note(caller, call, name, value, mean, name in _WHOLE_NUMBERS)

    return draw


def _number(value: Any) -> float:
    return value if type(value) is float else float(np.asarray(value).item())
