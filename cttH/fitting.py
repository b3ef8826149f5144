"""From logs to curves."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

from cttH.errors import InputError, NoSteadyStateError
from cttH.files.logs import Log, LoggedRun, read_log
from cttH.metamodel.curves import Curves
from cttH.metamodel.goal import Goal, checked_goal
from cttH.sequential.analysis import Analysis
from cttH.sequential.point import Point
from cttH.sequential.replicate import MOST_PRODUCTS
from cttH.summaries.logged import complete_jobs, logged_replication
from cttH.summaries.streaming import InvalidTimesError
from cttH.summaries.summary import SEGMENTS, Replication

MOST_THROUGHPUTS = 100


def fit(
    log: Any,
    quantiles: tuple[float, float] = (0.85, 0.95),
    capacity: float | None = None,
    method: str = "auto",
    columns: Mapping[str, str] | None = None,
    *,
    precision: float = 0.05,
    products: Iterable[str] | None = None,
    warm_up: int | None = None,
    exponent: float | None = None,
    time_unit: str = "",
    throughput_unit: str = "",
) -> Curves:
    """Fit percentile curves to runs that were made elsewhere, at three or more throughputs.

    Args:
        log: A path, several paths or a data frame, with one row a job. It has the columns
            `throughput`, then `cycle_time` or both `release` and `finish`, and optionally
            `replication` and `product`.
        columns: The log's own name for any of those columns, as in `{"cycle_time": "CT"}`.
        precision: What the curves must reach to count as converged.

    The other arguments are those of `estimate`.
    """
    goal = checked_goal(
        quantiles,
        precision,
        method,
        capacity,
        exponent,
        products,
        warm_up,
        time_unit,
        throughput_unit,
    )
    logged = read_log(log, columns)
    points, notes = logged_points(logged, goal)
    steady = [point for point in points if not point.state.growing]
    notes += [_growth_note(point) for point in points if point.state.growing]
    if len(steady) < 3:
        found = ", ".join(f"{point.throughput:g}" for point in steady) or "none"
        error = NoSteadyStateError if len(points) >= 3 else InputError
        raise error(
            " ".join([f"Curves need steady runs at 3 or more throughputs; found: {found}.", *notes])
        )
    if goal.capacity is not None and steady[-1].throughput >= goal.capacity:
        raise InputError(
            f"The log has runs at throughput {steady[-1].throughput:g}, but capacity is given as "
            f"{goal.capacity:g}. Raise the capacity, or leave it out to have it fitted."
        )
    jobs = sum(len(run.cycle_time) for run in logged.runs)
    return Curves(Analysis(steady, goal).findings(jobs, notes))


def logged_points(log: Log, goal: Goal) -> tuple[list[Point], list[str]]:
    """The runs by throughput, and notes on what was left out."""
    if (count := len({run.throughput for run in log.runs})) > MOST_THROUGHPUTS:
        raise InputError(
            f"The log has {count:,} different throughputs, and the limit is {MOST_THROUGHPUTS}. "
            "The throughput column must hold each run's start rate, the same in all its rows."
        )
    if (count := len(log.runs[0].product_names)) > MOST_PRODUCTS:
        raise InputError(
            f"The log has {count:,} products, and the limit is {MOST_PRODUCTS}. Group them."
        )
    points, notes = [], list(log.notes)
    already_cut = goal if goal.warm_up is None else replace(goal, warm_up=0)
    for throughput, runs in groupby(log.runs, key=lambda run: run.throughput):
        found = [(run.label, _replication(run, goal)) for run in runs]
        if short := [label for label, each in found if each is None]:
            notes.append(
                f"Left out {len(short)} run(s) at throughput {throughput:g} ({short[0]}): under "
                f"{SEGMENTS} jobs remain once the warm-up and the unfinished tail are cut."
            )
        if len(short) < len(found):
            points.append(Point([each for _, each in found if each], already_cut))
    return points, notes


def _replication(run: LoggedRun, goal: Goal) -> Replication | None:
    kept = None if run.release is None else complete_jobs(run.release, run.cycle_time)
    jobs = slice(goal.warm_up, kept)
    if len(run.cycle_time[jobs]) < SEGMENTS:
        return None
    product = None if run.product is None else run.product[jobs]
    try:
        return logged_replication(run.throughput, run.cycle_time[jobs], product, run.product_names)
    except InvalidTimesError as error:
        raise InputError(f"{run.label} has {error}.") from None


def _growth_note(point: Point) -> str:
    return (
        f"Throughput {point.throughput:g} has no steady state and is left out: cycle times keep "
        f"growing, by {point.state.growth:.0%} from the second quarter of the log to the last."
    )
