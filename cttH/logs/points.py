"""The runs of a log as design points."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.special import chdtrc

from cttH.common.arrays import Floats, Integers
from cttH.common.errors import InputError
from cttH.logs.log import LoggedRun
from cttH.metamodel.goal import Goal
from cttH.sequential.point import Point
from cttH.summaries.logged import pace_of, replication_of
from cttH.summaries.streaming import InvalidTimesError
from cttH.summaries.summary import SEGMENTS, Replication

MOST_THROUGHPUTS = 100
_SAME_RATE = 0.0005  # a relative error that even regular releases are allowed
_BY_CHANCE = 2e-4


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
    if measured:
        rates, errors = np.array([each[:2] for each in measured]).T
        jobs = np.array([len(run.time_inside) for *_, run in measured])
        # Each run's own error is rough, so they share one variance a job.
        weights = 1 / (np.mean((errors / rates) ** 2 * jobs) / jobs + _SAME_RATE**2)
        for group in _alike(np.log(rates), weights, np.arange(len(rates))):
            rate = float(f"{np.average(rates[group], weights=jobs[group]):.5g}")
            known += [replace(measured[place][2], throughput=rate) for place in group]
    return sorted(known, key=lambda run: run.throughput or 0)


def _alike(values: Floats, weights: Floats, places: Integers) -> list[Integers]:
    """Sorted values are split where that helps most, until each part could be one value."""

    def scatter(part: Integers) -> float:
        centre = np.average(values[part], weights=weights[part])
        return float(weights[part] @ (values[part] - centre) ** 2)

    if len(places) < 2 or chdtrc(len(places) - 1, scatter(places)) > _BY_CHANCE:
        return [places]
    halves = min(
        (np.split(places, [cut]) for cut in range(1, len(places))),
        key=lambda parts: sum(map(scatter, parts)),
    )
    return [group for half in halves for group in _alike(values, weights, half)]


def cut_jobs(points: Sequence[Point], goal: Goal) -> tuple[int, int]:
    """How many jobs were cut as warm-up, and how many as the unfinished tail."""
    runs = [each for point in points for each in point.replications]
    given = (goal.warm_up or 0) * len(runs)
    followed = sum(
        each.jobs + round(each.losses[None].jobs.sum() if each.losses else 0) for each in runs
    )
    kept = sum(point.kept for point in points)
    return followed - kept + given, sum(each.cost for each in runs) - followed - given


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
