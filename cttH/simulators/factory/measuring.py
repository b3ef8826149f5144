"""What only a run can tell: the loads, where the lead time goes, and capacity under a cap."""

from collections import deque
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cttH.common import checks
from cttH.common.errors import InputError
from cttH.simulators.factory.loads import Load, least_mean_time, moves_per_lot

if TYPE_CHECKING:
    from cttH.simulators.factory.run import FactoryRun

Factory = Any
"""Its own module imports this one."""

_OVERLOAD = 1.25  # times the most that the factory could do, so that orders always wait outside
_MOVES_FOR_CAPACITY = 1_000_000
_TURNS_OF_THE_CAP = 20


@dataclass(frozen=True)
class Stay:
    """The mean time that each lot of the factory spends at one tool group, by its cause."""

    name: str
    waiting: float  # for a tool, a batch, an operator or a repair, while the group is open
    setup: float
    running: float  # with loading and unloading
    closed: float

    @property
    def total(self) -> float:
        return self.waiting + self.setup + self.running + self.closed


@dataclass(frozen=True)
class Measured:
    loads: list[Load]  # the bottleneck first
    stays: list[Stay]  # Their totals add up to the mean lead time.


def measure(factory: Factory, throughput: float, n_jobs: int | None, seed: int) -> Measured:
    """The first quarter of the run is its warm-up."""
    lots = 2 * max(factory.shortest_run(throughput), 10_000) if n_jobs is None else n_jobs
    lots = checks.count("n_jobs", lots, 100)
    run = factory._shift(throughput, np.random.default_rng(checks.count("seed", seed, 0)))
    run.state["measuring"] = 1
    before, after = (_totals_at(factory, run, released) for released in (lots // 4, lots))
    since = {name: after[name] - before[name] for name in after}

    loads = []
    for number, demand in enumerate(factory._demands):
        total = max(demand.count * since["now"], 1e-300)
        available = max(demand.count * since["open"][number] - since["down"][number], 1e-9 * total)
        utilization = float(since["worked"][number] / available)
        loads.append(
            replace(
                demand.at(throughput),
                availability=float(available / total),
                utilization=utilization,
            )
        )

    stayed, opened, setup, running, delayed, outside = (
        since[name] / since["released"]
        for name in ("stayed", "stayed_open", "setting_up", "running", "delayed", "outside")
    )
    causes = np.column_stack([opened - setup - running, setup, running, stayed - opened]).clip(0)
    stays = [
        Stay(name, *row) for name, row in zip(factory._plant.groups, causes.tolist(), strict=True)
    ]
    if delayed:
        stays.append(Stay("(moves and delays)", 0.0, 0.0, float(delayed), 0.0))
    if outside:
        stays.append(Stay("(outside, for the cap)", float(outside), 0.0, 0.0, 0.0))
    return Measured(sorted(loads, key=lambda each: each.capacity), stays)


def capacity_under_a_cap(factory: Factory, cap: int, uncapped: float | None) -> float:
    """The rate at which lots enter while orders always wait outside."""
    # By Little's law, no more lots can pass than the cap over their least time inside.
    most = min(uncapped or np.inf, cap / max(least_mean_time(factory._plant), 1e-9))
    lots = max(
        int(_MOVES_FOR_CAPACITY / max(moves_per_lot(factory._plant), 5)),
        min(_TURNS_OF_THE_CAP * cap, _MOVES_FOR_CAPACITY),
        factory.shortest_run(most),
    )
    run = factory._shift(_OVERLOAD * most, np.random.default_rng(0))
    totals = [_totals_at(factory, run, released) for released in (lots // 5, lots * 9 // 10, lots)]
    if totals[2]["admitted"] == totals[1]["admitted"]:
        raise InputError(
            f"With a cap of {cap} lots the factory comes to a stop: all of them wait for batches "
            "that cannot fill. Raise the cap, or let the batches start with fewer pieces."
        )
    entered, time = (totals[2][name] - totals[0][name] for name in ("admitted", "now"))
    return float(entered / time)


def _totals_at(factory: Factory, run: "FactoryRun", released: int) -> dict[str, Any]:
    deque(run.until_released(released, 0), maxlen=0)
    groups, crews, now = run.fab.groups, run.fab.crews, float(run.state["now"])
    return {
        **{name: float(run.state[name]) for name in run.state.dtype.names},
        **{name: groups[name].copy() for name in groups.dtype.names},
        "worked": np.concatenate([groups["worked"], crews["worked"]]),
        "down": np.concatenate([groups["down"], np.zeros(len(crews))]),
        "open": np.array([factory._working_time(each.calendar, now) for each in factory._demands]),
    }
