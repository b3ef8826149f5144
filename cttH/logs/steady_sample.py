"""The steady cycle times at one throughput, in batches, from arrays or from a log."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError, NoSteadyStateError, suggestion
from cttH.logs.log import Log, LoggedRun, read_log
from cttH.logs.points import with_throughputs
from cttH.metamodel.goal import checked_goal
from cttH.sequential.point import Point
from cttH.summaries.logged import followed_jobs
from cttH.summaries.streaming import InvalidTimesError, summarise
from cttH.summaries.summary import SEGMENTS, Replication
from cttH.tables.frames import is_frame
from cttH.tables.options import Reading

_ENOUGH_RUNS = 10
_BATCHES = (5, 10, 20)
_SMALLEST_BATCH = 10  # jobs


@dataclass(frozen=True)
class Sample:
    batches: list[Floats]
    warnings: list[str]
    time_unit: str


def steady_sample(
    source: Any,
    batches: int | None,
    warm_up: int | None,
    throughput: float | None,
    product: str | None,
    columns: Mapping[str, str] | None,
    time_unit: str,
    reading: Mapping[str, str | None],
) -> Sample:
    how = Reading.of(reading, time_unit)
    log = read_log(source, columns, how) if _is_log(source) else _from_arrays(source, time_unit)
    runs = _at_throughput(log.runs, throughput)
    ends = [run.complete for run in runs]
    point = _as_point(runs, ends, warm_up)
    state = point.state
    if state.growing and warm_up is None:
        raise NoSteadyStateError(
            f"There is no steady state: cycle times keep growing, by {state.growth:.0%} from the "
            "second quarter of a run to the last. They must be in release order, and not sorted."
        )
    kept = []
    for run, end in zip(runs, ends, strict=True):
        jobs = slice(int(min(state.warm_up, end / 2) if warm_up is None else state.warm_up), end)
        kept.append(run.cycle_time[jobs][_of_product(run, product, jobs)])
    if batches is None:
        worth = sum(ends) / max(5 * state.correlation_time, 20 * _SMALLEST_BATCH)
        wanted = max(count for count in _BATCHES if count <= max(worth, _BATCHES[0]))
        batches = 1 if len(runs) >= _ENOUGH_RUNS else -(-wanted // len(runs))
    batches = checks.count("batches", batches, 1 if runs[1:] else 2, 1000)
    if (shortest := min(map(len, kept))) < _SMALLEST_BATCH * batches:
        raise InputError(
            f"A run has {shortest} jobs after the warm-up, and {batches} batch(es) need "
            f"{_SMALLEST_BATCH * batches}. Use longer runs."
        )
    complaint = point.complaint(where="in these runs")
    return Sample(
        [batch for times in kept for batch in np.array_split(times, batches)],
        [*log.notes, *_losses(runs), *([complaint] if complaint else [])],
        log.time_unit,
    )


def _losses(runs: list[LoggedRun]) -> list[str]:
    followed = [followed_jobs(run) for run in runs]
    lost = sum(int(flags.sum()) for _, flags, _ in followed if flags is not None)
    share = lost / sum(len(times) for times, *_ in followed)
    text = (
        f"{share:.1%} of the jobs were lost or never finished. These quantiles are of the "
        f"completed jobs alone: no lead time is kept by more than {1 - share:.1%} of the jobs "
        "started."
    )
    return [text] if lost else []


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
    if all(run.throughput is None for run in runs) and (not runs[1:] or runs[0].release is None):
        return runs
    runs = with_throughputs(runs)
    rates = sorted({run.throughput or 0.0 for run in runs})
    wanted = rates[0] if throughput is None else checks.positive("throughput", throughput)
    nearest = min(rates, key=lambda rate: abs(rate - wanted))
    if abs(nearest / wanted - 1) > 1e-4 or (throughput is None and rates[1:]):
        raise InputError(
            f"The log has runs at throughput {', '.join(f'{rate:g}' for rate in rates[:20])}. "
            "Choose one with --throughput (throughput= in Python)."
        )
    return [run for run in runs if run.throughput == nearest]


def _as_point(runs: list[LoggedRun], ends: list[int], warm_up: int | None) -> Point:
    replications = []
    for run, end in zip(runs, ends, strict=True):
        if end < SEGMENTS:
            raise InputError(f"{run.label} has {end} usable jobs, and {SEGMENTS} are needed.")
        try:
            replications.append(Replication(0.0, summarise(run.cycle_time[:end])))
        except InvalidTimesError as error:
            raise InputError(f"{run.label} has {error}.") from None
    return Point(replications, checked_goal(warm_up=warm_up))


def _of_product(run: LoggedRun, product: str | None, jobs: slice) -> Any:
    if product is None:
        return slice(None)
    if run.product is None or str(product) not in run.product_names:
        hint = suggestion(product, run.product_names) if run.product_names else "It has none."
        raise InputError(f"The log has no product {product!r}. {hint}")
    return run.product[jobs] == run.product_names.index(str(product))
