"""The runs of a log as design points."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from cttH.common.errors import InputError
from cttH.logs.log import LoggedRun
from cttH.metamodel.goal import Goal
from cttH.sequential.point import Point
from cttH.summaries.logged import logged_replication, release_rate
from cttH.summaries.streaming import InvalidTimesError
from cttH.summaries.summary import SEGMENTS, Replication

MOST_THROUGHPUTS = 100
_NOTABLE_SHARE = 0.002  # of unfinished jobs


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
        found = [(run.label, _replication(run, goal, notes)) for run in alike]
        if short := [label for label, each in found if each is None]:
            notes.append(
                f"Left out {len(short)} run(s) at throughput {throughput:g} ({short[0]}): under "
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
    if run.release is not None:
        release = run.release[: run.complete]
        if len(release) >= SEGMENTS and release[-1] > release[len(release) // 2]:
            pending = run.unfinished[run.unfinished <= release[-1]]
            return release_rate(np.sort(np.concatenate([release, pending])))
    raise InputError(
        f"{run.label} has no column 'throughput', and too few release times to measure it from. "
        "Give each log's rate with --throughput, or name the column with --column "
        "throughput=NAME (throughput= and columns= in Python)."
    )


def _replication(run: LoggedRun, goal: Goal, notes: list[str]) -> Replication | None:
    jobs = slice(goal.warm_up, run.complete)
    if (count := len(run.cycle_time[jobs])) < SEGMENTS:
        return None
    if run.release is not None:
        pending = np.count_nonzero(run.unfinished <= run.release[jobs][-1])
        if pending > _NOTABLE_SHARE * count:
            notes.append(
                f"{run.label}: {pending / (pending + count):.1%} of the jobs released in good time "
                "never finished. Unless they were scrapped, the true quantiles are higher."
            )
    product = None if run.product is None else run.product[jobs]
    try:
        return logged_replication(
            run.throughput or 0.0, run.cycle_time[jobs], product, run.product_names
        )
    except InvalidTimesError as error:
        raise InputError(f"{run.label} has {error}.") from None
