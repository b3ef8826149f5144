"""Random numbers as a function of what they are for.

A lot's time at a step is a hash of the seed, the lot and the step. So two scenarios give it the
same time, however differently their events are ordered.
"""

import math
from typing import Any

import numpy as np

from cttH.simulators.compiling import inlined
from cttH.simulators.distributions import FAMILIES

Key = Any
"""An unsigned 64-bit integer."""

DETERMINISTIC, EXPONENTIAL, GAMMA, LOGNORMAL, UNIFORM, TRIANGULAR = range(len(FAMILIES))
_LONGEST_SUM = 100  # draws that are added one by one


@inlined
def keyed(key: Key, number: Any) -> Key:
    """The output of SplitMix64 (Steele, Lea and Flood 2014) at that place in the key's stream."""
    bits = key + (np.uint64(number) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def chance(key: Key) -> float:
    """Uniform, strictly between 0 and 1."""
    return (float(np.int64(key >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def draw(time: Any, key: Key) -> float:
    if time.family == UNIFORM:
        return time.average * (time.low + (time.high - time.low) * chance(key))
    if time.family == DETERMINISTIC:
        return time.average
    return time.average * _with_mean_one(time, key)


@inlined
def draw_sum(time: Any, key: Key, count: int) -> float:
    """Of so many draws. A long sum is a gamma with its mean and variance, as a sum of gammas is."""
    if time.family == DETERMINISTIC:
        return count * time.average
    if count > _LONGEST_SUM:
        shape = count / (time.cv * time.cv)
        return count * time.average * _gamma(shape, key) / shape
    total = 0.0
    for piece in range(count):
        total += draw(time, keyed(key, piece))
    return total


@inlined
def _with_mean_one(time: Any, key: Key) -> float:
    if time.family == EXPONENTIAL:
        return -math.log(chance(key))
    if time.family == TRIANGULAR:
        u, width = chance(key), time.high - time.low
        if u * width < time.mode - time.low:
            return time.low + math.sqrt(u * width * (time.mode - time.low))
        return time.high - math.sqrt((1 - u) * width * (time.high - time.mode))
    if time.family == LOGNORMAL:
        variance = math.log1p(time.cv * time.cv)
        return math.exp(math.sqrt(variance) * _normal(key) - variance / 2)
    return _gamma(1 / (time.cv * time.cv), key) * time.cv * time.cv


@inlined
def _normal(key: Key) -> float:
    return math.sqrt(-2 * math.log(chance(key))) * math.cos(2 * math.pi * chance(keyed(key, 0)))


@inlined
def _gamma(shape: float, key: Key) -> float:
    """Marsaglia and Tsang (2000)."""
    boost = chance(key) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        key = keyed(key, 1)
        x = _normal(key)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and math.log(chance(keyed(key, 2))) < x * x / 2 + d * (1 - v + math.log(v)):
            return boost * d * v
