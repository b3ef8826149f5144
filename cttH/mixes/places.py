"""Plans as the surface's model sees them: by the congestion at each station."""

from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.mixes.region import Region
from cttH.mixes.stations import Stations

_MODELLED = 48  # the busiest stations. In a fab the others add little, and move along with them
_IDLE = 0.02


@dataclass(frozen=True)
class Places:
    """One a row."""

    shares: Floats
    throughput: Floats
    congestion: Floats  # −ln(1 − utilization) of the bottleneck
    by_station: Floats  # place, station, and the log of its job size, of ρ and of 1/(1 − ρ)
    inputs: Floats  # in which distances are measured

    def __getitem__(self, rows: np.ndarray | slice) -> "Places":
        return Places(*(each[rows] for each in vars(self).values()))

    def share_of(self, product: int | None) -> Floats:
        """None stands for all jobs."""
        return np.ones(len(self)) if product is None else self.shares[:, product].clip(1e-9)

    def __len__(self) -> int:
        return len(self.throughput)


@dataclass(frozen=True)
class Space:
    """Utilization has creases where the bottleneck moves, but each station's own is smooth."""

    region: Region
    stations: Stations
    modelled: list[int]  # places among the stations
    usual_sizes: Floats  # of their jobs, in the middle of the region
    scales: Floats  # of the congestions and of the shares, over the region

    @classmethod
    def of(cls, region: Region, stations: Stations) -> "Space":
        mixes = region.spread(64)
        work = stations.work(mixes)
        busy = work / work.max(axis=1, keepdims=True)
        modelled = np.argsort(-busy.max(axis=0), kind="stable")[:_MODELLED]
        utilization = np.resize(np.linspace(*region.utilization, 5), len(mixes))
        congestion = -np.log1p(-busy[:, modelled] * utilization[:, None])
        scales = np.sqrt([each.var(axis=0).sum() for each in (congestion, mixes)])
        sizes = _sizes(mixes[:1], stations.loads[modelled])[0]
        return cls(region, stations, modelled.tolist(), sizes, scales)

    def at(self, shares: Floats, throughput: Floats) -> Places:
        every = self.stations.work(shares) * throughput[:, None]
        busy = every[:, self.modelled]
        congestion = -np.log1p(-busy)
        sizes = _sizes(shares, self.stations.loads[self.modelled]) / self.usual_sizes
        by_station = np.stack([np.log(sizes), np.log(busy + _IDLE), congestion], axis=2)
        inputs = np.hstack([congestion / self.scales[0], shares / self.scales[1]])
        return Places(shares, throughput, -np.log1p(-every.max(axis=1)), by_station, inputs)

    def at_utilization(self, shares: Floats, utilization: Floats) -> Places:
        return self.at(shares, utilization * self.stations.capacity(shares))

    def margin(self, starts: Floats) -> Floats:
        """How far each plan lies within the study, in shares. It is negative outside."""
        region, total = self.region, starts.sum(axis=1, keepdims=True)
        shares, (low, high) = starts / total, region.utilization
        busiest = self.stations.work(shares).max(axis=1, keepdims=True) * total
        # A fixed share, or a product that is not made, sits on its bound.
        free = (region.lows < region.highs) & (shares > 0)
        within = np.minimum(
            shares - np.where(free, region.least, region.lows), region.highs - shares
        )
        within = np.where(~free & (within > -1e-6), 1.0, within)
        return np.hstack([within, busiest - low, high - busiest]).min(axis=1)

    def throughput_range(self, shares: Floats) -> tuple[float, float]:
        capacity, slack = float(self.stations.capacity(shares[None])[0]), self.stations.slack
        low, high = self.region.utilization
        return low * capacity * (1 - slack), min(high * (1 + slack), (1 + high) / 2) * capacity


def _sizes(shares: Floats, loads: Floats) -> Floats:
    """The time of the job in hand, which sets the wait in the Pollaczek-Khinchine formula."""
    weights = shares + 1e-9
    return (weights @ (loads**2).T) / (weights @ loads.T)
