"""What the results of a `Factory` hold besides their curves. Other simulators add nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from cttH.answers.breakdown import Breakdown, StationTime
from cttH.answers.findings import Origin
from cttH.common.errors import SimulationError
from cttH.simulators.factory import describing
from cttH.simulators.factory.factory import Factory
from cttH.simulators.factory.measuring import Measured, measure

NEARLY_FULL = 0.97
"""Past this share of capacity, runs of an ordinary length do not reach a steady state."""
_SHARE_OF_THE_JOBS = 0.1
_FEWEST_LOTS, _ENOUGH_LOTS = 1000, 200_000


def described(origin: Origin, simulate: Any) -> Origin:
    if not isinstance(simulate, Factory):
        return origin
    simulated = tuple(describing.description(simulate._plant))
    shares, times = simulate.mix, dict(origin.raw_process_times)
    mix = {name: sum(shares[each] for each in parts) for name, parts in simulate._reported.items()}
    for pool in mix.keys() - shares.keys():
        parts = simulate._reported[pool]
        times[pool] = sum(shares[each] * times.pop(each, 0.0) for each in parts) / mix[pool]
    return replace(
        origin,
        raw_process_times=times,
        reading=(*simulate.reading, *simulated),
        simulated=simulated,
        demand=todays_demand(simulate),
        mix=mix,
        pieces=pieces_of(simulate),
    )


def todays_demand(simulate: Any) -> float | None:
    """Rounded, since it stands among the start rates of tables."""
    demand = simulate.demand if isinstance(simulate, Factory) else None
    return float(f"{demand:.4g}") if demand else None


def pieces_of(simulate: Any) -> dict[str, float]:
    """The pieces of each product that are started for each lot of the whole factory."""
    mix = simulate._plant.mix if isinstance(simulate, Factory) else []
    return {product.name: share * product.mean_pieces for product, share in mix}


def warnings_about(simulate: Any, at_its_mix: bool = True) -> list[str]:
    if not isinstance(simulate, Factory):
        return []
    found, demand = describing.warnings(simulate._plant), todays_demand(simulate)
    if at_its_mix and demand and simulate.capacity and not can_meet_demand(simulate):
        load = demand / simulate.capacity
        verdict = (
            "The factory cannot keep up with it, so its backlog and lead times grow without end"
            if load >= 1
            else "So near to capacity, lead times are very long and take very long to settle"
        )
        found.append(
            f"Today's demand of {demand:g} {simulate.throughput_unit} is {load:.0%} of the "
            f"capacity of {simulate.capacity:.4g}, which is set by {simulate.bottleneck}. "
            f"{verdict}."
        )
    return found


def can_meet_demand(factory: Factory) -> bool:
    demand = factory.demand
    return bool(demand and (not factory.capacity or demand <= NEARLY_FULL * factory.capacity))


@contextmanager
def explaining_equal_runs(simulate: Any) -> Iterator[None]:
    """A study blames equal runs on a simulator that ignores its seed, which a factory never does.

    It is not refused beforehand, since an even flow with no queues has a steady state to report.
    """
    try:
        yield
    except SimulationError:
        if isinstance(simulate, Factory) and not describing.is_random(simulate._plant):
            raise SimulationError(describing.NOTHING_RANDOM) from None
        raise


def breakdown_for(simulate: Any, top: float, jobs: int, seed: int) -> Breakdown | None:
    rate, lots = breakdown_run(simulate, top, jobs)
    return as_breakdown(measure(simulate, rate, lots, seed), rate, lots) if lots else None


def breakdown_run(simulate: Any, top: float, jobs: int) -> tuple[float, int]:
    """Today's demand, or else the top of the range, and lots that are few beside `jobs`.

    There are none where a run of the least length would cost a third as much as the whole study.
    """
    if not isinstance(simulate, Factory):
        return top, 0
    rate = (can_meet_demand(simulate) and todays_demand(simulate)) or top
    fewest = max(simulate.shortest_run(rate), _FEWEST_LOTS)
    if fewest > jobs / 3:
        return rate, 0
    return rate, max(fewest, min(int(_SHARE_OF_THE_JOBS * jobs), max(_ENOUGH_LOTS, 2 * fewest)))


def as_breakdown(measured: Measured, throughput: float, lots: int) -> Breakdown:
    loads = {each.name: each.utilization for each in measured.loads}
    stays = sorted(measured.stays, key=lambda each: -each.total)
    stations = [StationTime(utilization=loads.get(each.name), **asdict(each)) for each in stays]
    return Breakdown(throughput, lots, stations)
