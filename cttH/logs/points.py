"""The runs of a log as design points."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from cttH.common.errors import InputError
from cttH.logs.log import LoggedRun
from cttH.metamodel.goal import Goal
from cttH.sequential.point import Point
from cttH.summaries.logged import pace_of, replication_of
from cttH.summaries.streaming import InvalidTimesError
from cttH.summaries.summary import SEGMENTS, Replication

MOST_THROUGHPUTS = 100


def logged_points(runs: Sequence[LoggedRun], goal: Goal) -> tuple[list[Point], list[str]]:
    """The runs by throughput, and notes on what was left out."""
    runs = with_throughputs(runs)
    if (count := len({run.throughput for run in runs})) > MOST_THROUGHPUTS:
        raise InputError(
            f"The log has {count:,} different throughputs, and the limit is {MOST_THROUGHPUTS}. "
            "The throughput column must hold each run's start rate, the same in all its rows."
        )
    points: list[Point] = []
    notes: list[str] = []
    already_cut = goal if goal.warm_up is None else replace(goal, warm_up=0)
    for throughput, alike in groupby(runs, key=lambda run: run.throughput):
        found = [(run.label, _replication(run, goal)) for run in alike]
        if short := [label for label, each in found if each is None]:
            notes.append(
                f"Left out {len(short)} run(s) at start rate {throughput:g} ({short[0]}): under "
                f"{SEGMENTS} jobs remain once the warm-up and the unfinished tail are cut."
            )
        if len(short) < len(found):
            points.append(Point([each for _, each in found if each], already_cut))
    return points, notes


def with_throughputs(runs: Sequence[LoggedRun]) -> list[LoggedRun]:
    """Measure those not given. Rates that differ only by chance become one."""
    known = [run for run in runs if run.throughput is not None]
    measured = sorted(
        ((*_measure(run), run) for run in runs if run.throughput is None), key=lambda each: each[0]
    )
    groups: list[list[tuple[float, float, LoggedRun]]] = []
    for rate, error, run in measured:
        centre = np.mean([each[0] for each in groups[-1]]) if groups else -np.inf
        if rate - centre > max(3.5 * error, 0.002 * rate):
            groups.append([])
        groups[-1].append((rate, error, run))
    for group in groups:
        weights = [len(run.cycle_time) for *_, run in group]
        rate = float(f"{np.average([each[0] for each in group], weights=weights):.5g}")
        known += [replace(run, throughput=rate) for *_, run in group]
    return sorted(known, key=lambda run: run.throughput or 0)


def _measure(run: LoggedRun) -> tuple[float, float]:
    pace = pace_of(run, logged=True)
    if pace is not None and np.isfinite(pace.rate):
        return pace.rate, pace.error
    raise InputError(
        f"{run.label} has no column 'throughput', and too few release times to measure it from. "
        "Give each log's rate with --throughput, or name the column with --column "
        "throughput=NAME (throughput= and columns= in Python)."
    )


def _replication(run: LoggedRun, goal: Goal) -> Replication | None:
    try:
        made = replication_of(run, run.throughput or 0.0, warm_up=goal.warm_up or 0)
    except InvalidTimesError as error:
        raise InputError(f"{run.label} has {error}.") from None
    return made if made.jobs >= SEGMENTS else None
