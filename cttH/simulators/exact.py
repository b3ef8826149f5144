"""Exact cycle-time quantiles, for the queues whose cycle time is a sum of exponentials."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.optimize import brentq

from cttH.common import checks
from cttH.common.errors import InputError
from cttH.simulators.distributions import Distribution
from cttH.simulators.stations import Delay, Station, keep_order


def exact_quantile(
    stations: Sequence[Station | Delay], gaps: Distribution, throughput: ArrayLike, q: ArrayLike
) -> Any:
    rates, shares = checks.finite("throughput", throughput), checks.fractions("q", q)
    services = _solvable_services(stations, gaps)
    capacity = 1 / max(each.mean for each in services)
    if ((rates <= 0) | (rates >= capacity)).any():
        raise InputError(f"throughput must lie between 0 and the capacity of {capacity:g}.")
    delay = sum(each.service.mean for each in stations if isinstance(each, Delay))

    def quantile(rate: float, share: float) -> float:
        arrivals = gaps.scaled(1 / rate)
        phases = np.array(
            [each for service in services for each in _decay_rates(arrivals, service)]
        )
        generator = np.diag(-phases) + np.diag(phases[:-1], 1)
        longest = 50 * (1 / phases).sum()
        return delay + brentq(lambda time: 1 - share - expm(generator * time)[0].sum(), 0, longest)

    return np.vectorize(quantile)(rates, shares)[()]


def _solvable_services(
    stations: Sequence[Station | Delay], gaps: Distribution
) -> list[Distribution]:
    servers = [each for each in stations if not isinstance(each, Delay)]
    services = [each.service for each in servers]
    markovian = all(each.family == "exponential" for each in [gaps, *services])
    single = (
        len(services) == 1
        and gaps.family in ("deterministic", "exponential", "gamma")
        and services[0].family in ("exponential", "gamma")
        and np.isclose(services[0].cv ** -2, [1, 2]).any()
    )
    if not (servers and keep_order(stations) and (markovian or single)):
        raise InputError(
            "Exact quantiles are known only for FIFO G/M/1 and G/E2/1 with deterministic, "
            "exponential or gamma arrivals, and for M/M/1 in tandem, each with fixed delays."
        )
    return services


def _decay_rates(arrivals: Distribution, service: Distribution) -> list[float]:
    """μ(1 − z) for each root of zᵏ = A*(μ(1 − z)) in the unit circle, with k phases of rate μ."""
    phases = round(service.cv**-2)
    rate = phases / service.mean

    def log_transform(z: float) -> float:
        exponent, variation = rate * (1 - z) * arrivals.mean, arrivals.cv**2
        return -np.log1p(exponent * variation) / variation if variation else -exponent

    def gap(z: float) -> float:
        return abs(z) - np.exp(log_transform(z) / phases)

    brackets = [(0.0, 1 - 1e-8), (-1.0, 0.0)][:phases]
    return [rate * (1 - brentq(gap, *bracket, xtol=1e-15)) for bracket in brackets]
