"""The load that a mix puts on each station, and so its capacity and its bottleneck."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import Error, InputError
from cttH.common.wording import shares_of
from cttH.mixes.region import Region

MOST_STATIONS = 2000
_PROBES = 200  # mixes at which a capacity function is read
_STEP = 1e-6
_CLOSE = 1e-4


@dataclass(frozen=True)
class Stations:
    names: list[str]  # none where the stations were inferred from a capacity function
    loads: Floats  # station by product: the time that a job takes of the station's capacity
    knots: Floats  # mixes, between which a correction to all loads is interpolated
    corrections: Floats
    slack: float = 0.0  # the share by which capacities may be off the function's

    def work(self, shares: Floats) -> Floats:
        """Mix by station: the utilization at a throughput of 1."""
        work = shares @ self.loads.T
        if not len(self.knots):
            return work
        return work * np.exp(distances(shares, self.knots) @ self.corrections)[:, None]

    def capacity(self, shares: Floats) -> Floats:
        return 1 / self.work(shares).max(axis=1)

    def bottleneck(self, shares: Floats) -> str | None:
        return self.names[int((self.loads @ shares).argmax())] if self.names else None


def distances(first: Floats, second: Floats) -> Floats:
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(squares.clip(0))


def from_loads(loads: Any, region: Region) -> Stations:
    """A product that a station does not list takes none of its time."""
    if not isinstance(loads, Mapping) or not 0 < len(loads) <= MOST_STATIONS:
        raise InputError(
            f"loads must map 1 to {MOST_STATIONS:,} stations to the time that each product's job "
            f"takes of them, as in {{'saw': {{{region.products[0]!r}: 0.5, ...}}, ...}}."
        )
    table = np.array([region.amounts(f"the loads of {name}", each) for name, each in loads.items()])
    for name, column in zip(region.products, table.T, strict=True):
        if not column.any():
            raise InputError(f"Product {name!r} takes no time of any station. Check the loads.")
    used = table.sum(axis=1) > 0
    names = [str(name) for name, is_used in zip(loads, used, strict=True) if is_used]
    return Stations(names, table[used], np.empty(0), np.empty(0))


def from_capacity(function: Callable[[dict[str, float]], float], region: Region) -> Stations:
    """The time for a job, 1/capacity, is the largest of one plane for each station.

    So its slopes give the loads of every station that is the bottleneck somewhere. Whatever else
    the function holds, such as setups, is interpolated, since a saved surface cannot call it.
    """

    def time_for(shares: Floats) -> float:
        mix = region.named(shares)
        try:
            capacity = function(mix)
        except Error:
            raise
        except Exception as error:
            raise InputError(
                f"The capacity function raised {type(error).__name__} for the mix "
                f"{shares_of(mix)}: {error}"
            ) from error
        return 1 / checks.positive(f"The capacity of the mix {shares_of(mix)}", capacity)

    mixes = region.spread(_PROBES + _PROBES // 4)
    times = np.array([time_for(each) for each in mixes])
    planes, explained = [], np.zeros(len(mixes))
    for place, (shares, time) in enumerate(zip(mixes, times, strict=True)):
        if explained[place] < time * (1 - _CLOSE):
            steps = shares + _STEP * (np.eye(len(shares)) - shares)
            plane = (time + (np.array([time_for(each) for each in steps]) - time) / _STEP).clip(0)
            if (mixes @ plane <= times * (1 + _CLOSE)).all():
                planes.append(plane)
                explained = np.maximum(explained, mixes @ plane)
    if not explained.all():
        planes.append(np.full(len(region.products), times.min()))
    stations = Stations([], np.array(planes), np.empty(0), np.empty(0))
    missed = np.log(times * stations.capacity(mixes))
    if np.abs(missed).max() > 2 * _CLOSE:
        knots = mixes[:_PROBES]
        weights = np.linalg.lstsq(distances(knots, knots), missed[:_PROBES], rcond=None)[0]
        stations = replace(stations, knots=knots, corrections=weights)
    return replace(stations, slack=2 * float(np.abs(times * stations.capacity(mixes) - 1).max()))
