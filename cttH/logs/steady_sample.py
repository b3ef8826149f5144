"""The steady cycle times at one throughput, in batches, from arrays or from a log."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.arrays import Floats, Integers
from cttH.common.errors import InputError, NoSteadyStateError, suggestion
from cttH.logs.log import Log, LoggedRun, read_log, refuse_many_products
from cttH.logs.points import with_throughputs
from cttH.metamodel.goal import checked_goal
from cttH.sequential.model_checks.length import too_short
from cttH.sequential.point import Point
from cttH.summaries.logged import followed_jobs, pace_of
from cttH.summaries.streaming import InvalidTimesError, summarise
from cttH.summaries.summary import SEGMENTS, Replication
from cttH.tables.frames import is_frame
from cttH.tables.options import Reading

_ENOUGH_RUNS = 10
_BATCHES = (5, 10, 20)
_SMALLEST_BATCH = 10  # jobs
_MEASURED_RATE = 0.1  # may be so far from the one that the runs were made at
_BRIEF_RUNS = (
    f"The runs are too short to tell warm-up from noise: some have under {SEGMENTS} jobs. If each "
    "starts with an empty factory, a steady one has longer cycle times than these."
)


@dataclass(frozen=True)
class Sample:
    batches: list[Floats]
    warnings: list[str]
    time_unit: str
    reading: tuple[str, ...]


def steady_sample(
    source: Any,
    batches: int | None,
    warm_up: int | None,
    throughput: float | None,
    product: str | None,
    columns: Mapping[str, str] | None,
    time_unit: str,
    reading: Mapping[str, Any],
) -> Sample:
    how = Reading.of(reading, time_unit)
    log = read_log(source, columns, how) if _is_log(source) else _from_arrays(source, time_unit)
    refuse_many_products(log)
    runs = _at_throughput(log.runs, throughput)
    followed = [followed_jobs(run) for run in runs]
    times = [each if lost is None else each[~lost] for each, lost, _ in followed]
    brief = len(runs) >= _ENOUGH_RUNS and _SMALLEST_BATCH <= min(map(len, times)) < SEGMENTS
    cut, correlation_time, complaint = float(warm_up or 0), 1.0, _BRIEF_RUNS
    if not brief:
        cut, correlation_time, complaint = _judged(runs, times, warm_up, log)
    firsts = [int(min(cut, len(each) / 2) if warm_up is None else cut) for each in times]
    kept = []
    for run, (every, lost, _), first in zip(runs, followed, firsts, strict=True):
        places = np.arange(len(every)) if lost is None else np.flatnonzero(~lost)
        kept.append(every[_of_product(run, product, places[first:])])
    shortest = min(map(len, kept))
    if batches is None:
        worth = sum(map(len, times)) / max(5 * correlation_time, 20 * _SMALLEST_BATCH)
        wanted = max(count for count in _BATCHES if count <= max(worth, _BATCHES[0]))
        batches = 1 if len(runs) >= _ENOUGH_RUNS else -(-wanted // len(runs))
        batches = min(batches, max(shortest // _SMALLEST_BATCH, 1 if runs[1:] else 2))
    batches = checks.count("batches", batches, 1 if runs[1:] else 2, 1000)
    if shortest < _SMALLEST_BATCH * batches:
        raise InputError(
            f"A run has {shortest} jobs after the warm-up, and {batches} batch(es) need "
            f"{_SMALLEST_BATCH * batches}. Use longer runs."
        )
    started = sum(len(every) for every, *_ in followed)
    tail = sum(len(run.time_inside) for run in runs) - started
    losses = _loss_warning(1 - sum(map(len, times)) / started)
    return Sample(
        [batch for each in kept for batch in np.array_split(each, batches)],
        [*log.notes, *filter(None, [losses, complaint])],
        log.time_unit,
        log.account(sum(firsts), tail),
    )


def _judged(
    runs: list[LoggedRun], times: list[Floats], warm_up: int | None, log: Log
) -> tuple[float, float, str]:
    """The warm-up, the correlation time, and any complaint."""
    replications = []
    for run, each in zip(runs, times, strict=True):
        if len(each) < SEGMENTS:
            problem = f"{run.label} has {len(each)} usable jobs, and {SEGMENTS} are needed."
            raise InputError(" ".join([problem, *log.remarks]))
        try:
            replications.append(Replication(0.0, summarise(each)))
        except InvalidTimesError as error:
            raise InputError(f"{run.label} has {error}.") from None
    goal = checked_goal(warm_up=warm_up)
    point = Point(replications, goal)
    memory = point.memory
    if memory.growing and warm_up is None:
        problem = (
            f"There is no steady state: cycle times keep growing, by {memory.growth:.0%} from the "
            "second quarter of a run to the last. They must be in release order, and not sorted."
        )
        raise NoSteadyStateError(" ".join([problem, *log.remarks]))
    return memory.warm_up, memory.correlation_time, too_short(point, goal, "in these runs") or ""


def _loss_warning(share: float) -> str | None:
    text = (
        f"{share:.1%} of the jobs were lost or never finished. These quantiles are of the "
        f"completed jobs alone: no lead time is kept by more than {1 - share:.1%} of the jobs "
        "started."
    )
    return text if share else None


def _is_log(source: Any) -> bool:
    first = source[0] if isinstance(source, list | tuple) and source else source
    return is_frame(source) or is_frame(first) or isinstance(first, str | os.PathLike)


def _from_arrays(source: Any, time_unit: str) -> Log:
    nested = isinstance(source, list | tuple) and source and np.ndim(source[0])
    parts = source if nested else np.atleast_2d(source)
    arrays = [checks.finite("Each cycle time", part) for part in parts]
    if any(each.ndim != 1 for each in arrays):
        raise InputError("cycle_times must be one run, or a list of runs.")
    runs = [
        LoggedRun(times, throughput=None, label=f"Run {number}")
        for number, times in enumerate(arrays, start=1)
    ]
    return Log(runs, [], time_unit)


def _at_throughput(runs: list[LoggedRun], throughput: float | None) -> list[LoggedRun]:
    unstated = [run for run in runs if run.throughput is None]
    unmeasured = any(pace_of(run, logged=True) is None for run in unstated) if runs[1:] else True
    if len(unstated) == len(runs) and unmeasured:
        return runs
    runs = with_throughputs(runs)
    rates = sorted({run.throughput or 0.0 for run in runs})
    wanted = rates[0] if throughput is None else checks.positive("throughput", throughput)
    nearest = min(rates, key=lambda rate: abs(rate - wanted))
    tolerance = _MEASURED_RATE if unstated else 1e-4
    if abs(nearest / wanted - 1) > tolerance or (throughput is None and rates[1:]):
        raise InputError(
            f"The log has runs at throughput {', '.join(f'{rate:g}' for rate in rates[:20])}. "
            "Choose one with --throughput (throughput= in Python)."
        )
    return [run for run in runs if run.throughput == nearest]


def _of_product(run: LoggedRun, product: str | None, places: Integers) -> Integers:
    if product is None:
        return places
    if run.codes is None or str(product) not in run.product_names:
        hint = suggestion(product, run.product_names) if run.product_names else "It has none."
        raise InputError(f"The log has no product {product!r}. {hint}")
    return places[run.codes[places] == run.product_names.index(str(product))]
