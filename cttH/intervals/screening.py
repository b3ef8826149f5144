"""Which end of each interval is the worse, and by how much: one input at a time."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cttH.common.arrays import Floats
from cttH.intervals.arithmetic import Interval
from cttH.metamodel.goal import Goal
from cttH.results.bands import Effect
from cttH.sequential.stages import Run
from cttH.store.database import Store
from cttH.store.identity import check_model
from cttH.studies.workers import Runner
from cttH.summaries.summary import SEGMENTS, Replication, stacked

Values = dict[str, float]

_REPLICATIONS = 4
_LENGTHS = (2**11, 2**13, 2**15)  # at the three throughputs
_SAFE_UTILIZATION = 0.95
_CLEAR = 4.0  # standard errors
_NOTABLE = 0.01  # of a quantile


@dataclass(frozen=True)
class Screening:
    throughputs: Floats
    effects: list[Effect]
    doubts: list[str]  # signs that the two corners do not enclose every case
    jobs: int


def ends_of(interval: Interval) -> list[float]:
    """Low, middle and high. Counts stay whole numbers."""
    ends = [interval.low, interval.middle, interval.high]
    return [int(each) for each in ends] if interval.counts else ends


def screen(
    build: Callable[[Values], Any],
    inputs: dict[str, Interval],
    goal: Goal,
    ends: tuple[float, float],
    seed: int,
    store: Path | None,
    runner_for: Callable[[Any], Runner],
    run_length: int | None,
) -> Screening:
    """2k + 1 sets of short runs, all on the same random numbers."""
    centre = {name: ends_of(each)[1] for name, each in inputs.items()}
    cases = [centre] + [
        centre | {name: end} for name in inputs for end in ends_of(inputs[name])[::2]
    ]
    simulators = [build(values) for values in cases]
    capacities = [getattr(each, "capacity", None) or np.inf for each in simulators]
    top = min(ends[1], _SAFE_UTILIZATION * min(capacities))
    rates = np.linspace(min(ends[0], 0.9 * top), top, len(_LENGTHS))
    shortest = getattr(simulators[0], "shortest_run", lambda _: 0)
    seeds = np.random.default_rng([seed, 1]).integers(1, 2**31, _REPLICATIONS).tolist()
    runs = [
        [Run(rate, run_length or max(length, shortest(rate)), each) for each in seeds]
        for rate, length in zip(rates.tolist(), _LENGTHS, strict=True)
    ]
    made = [
        _make(each, runner_for(each), runs, store and store / f"screening-{number}.sqlite", seed)
        for number, each in enumerate(simulators)
    ]
    every = [replication for case in made for group in case for replication in group]
    products = sorted(set.intersection(*(set(each.products) for each in every)))
    # By product, case, throughput and replication; the last "replication" is all of them pooled.
    levels = {
        name: np.array([[_log_quantiles(group, name, goal) for group in case] for case in made])
        for name in ["", *products]
    }
    leading = goal.products[0] if goal.products and goal.products[0] in levels else ""
    effects, doubts = [], []
    for number, (name, interval) in enumerate(inputs.items()):
        sides = {key: each[[2 * number + 1, 0, 2 * number + 2]] for key, each in levels.items()}
        changes = {key: each[2, :, -1] - each[0, :, -1] for key, each in sides.items()}
        sign = 1 if changes[leading].sum() >= 0 else -1
        best, _, worst = ends_of(interval)[::sign]
        effects.append(Effect(name, best, worst, changes))
        doubts += [
            f"The effect of {name} on {key or 'all jobs'} changes direction within the ranges, so "
            "the band may be too narrow. Split its interval, or study each product on its own."
            for key, each in sides.items()
            if _clearly_falls(sign * np.diff(each[..., :-1], axis=0))
        ]
    return Screening(rates, effects, doubts, sum(each.jobs for each in every))


def _make(
    simulate: Any, runner: Runner, runs: list[list[Run]], path: Path | None, seed: int
) -> list[list[Replication]]:
    wanted = [run for group in runs for run in group]
    made: dict[Run, Replication] = {}
    if path is None:
        runner.make(wanted, made.__setitem__)
    else:
        with contextlib.closing(Store(path)) as store:
            check_model(store, simulate, None, runner.make_one)
            missing = [run for run in wanted if store.get(run) is None]
            runner.make(missing, lambda run, replication: store.put(run, replication, seed))
            made = {run: stored for run in wanted if (stored := store.get(run))}
    return [[made[run] for run in group] for group in runs]


def _log_quantiles(replications: list[Replication], product: str, goal: Goal) -> Floats:
    steady = np.array([SEGMENTS // 4, SEGMENTS])
    parts = [each.batches(steady, product or None) for each in replications]
    q = np.array(goal.quantile_range[1:])
    found = [
        each.histogram.quantile(q)[0] if each.jobs.sum() else 0 for each in [*parts, stacked(parts)]
    ]
    return np.log(np.maximum(found, 1e-100))


def _clearly_falls(steps: Floats) -> bool:
    error = steps.std(axis=-1, ddof=1) / np.sqrt(steps.shape[-1])
    return bool((steps.mean(axis=-1) < -_NOTABLE - _CLEAR * error).any())
