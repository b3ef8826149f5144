"""From logs to curves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from cttH.answers.findings import Origin
from cttH.common.errors import InputError, NoSteadyStateError
from cttH.common.units import UNIT_OF
from cttH.histories.history import is_one_history
from cttH.logs.log import Log, log_of_jobs, read_log, refuse_many_products
from cttH.logs.points import cut_jobs, logged_points
from cttH.metamodel.goal import Goal
from cttH.results.curves import Curves
from cttH.sequential.advice import runs_needed
from cttH.sequential.analysis import Analysis
from cttH.sequential.point import Point
from cttH.studies.settings import goal_among
from cttH.summaries.jobs import Jobs
from cttH.tables.options import Reading


class _Unasked(float):
    """A default that can be told from the same number when a user gives it."""


_USUAL_PRECISION = _Unasked(0.05)


def fit(
    log: Any,
    quantiles: tuple[float, float] = (0.85, 0.95),
    capacity: float | None = None,
    method: str = "auto",
    columns: Mapping[str, str] | None = None,
    *,
    throughput: float | Sequence[float] | None = None,
    precision: float = _USUAL_PRECISION,
    products: Iterable[str] | None = None,
    warm_up: int | None = None,
    exponent: float | None = None,
    time_unit: str = "",
    throughput_unit: str = "",
    lost: str = "late",
    run_overhead: int = 0,
    history: bool | None = None,
    since: Any = None,
    **reading: Any,
) -> Curves:
    """Fit percentile curves to a log of jobs, without running your simulator.

    The log is one of two kinds. It holds steady runs at three or more start rates, as a simulator
    writes them, or it is one history of a factory whose load varied.

    Args:
        log: A path, several paths or a data frame, with a row for each job, step or event. Its
            columns are recognised by their names and values, and the result's `reading` says how
            they were understood. The `Jobs` of one long run of a model are read as a history.
        quantiles: The range (low, high) of quantiles to fit, as fractions.
        capacity: The start rate at which the bottleneck is fully loaded. By default it is fitted.
        method: How quantiles are estimated, as in `estimate`.
        columns: The log's own header for each role that is not recognised, as in `{"cycle_time":
            "CT"}`. The roles are `cycle_time`, `release`, `finish`, `time`, `lot`, `step`,
            `replication`, `product`, `lost` and `throughput`.
        throughput: The start rate of each log that has no column for it. By default it is measured
            from the release times.
        precision: The share of the estimate that two standard errors may be, if the curves are to
            count as converged. A history is held to a precision only if you give one.
        products: The products whose curves must meet the precision. By default these are all but
            the very rare.
        warm_up: The number of jobs to discard at the start of every run. By default it is measured.
        exponent: The known exponent of the curve's rise towards capacity, as in `estimate`.
        time_unit: The unit of the results, such as "days".
        throughput_unit: A label for the start rate, such as "lots per day".
        lost: "late" counts a job that left without being completed as late. "ignore" leaves it out.
        run_overhead: The cost of starting a run, in jobs. It lengthens the further runs that the
            result asks for in `runs_needed`.
        history: Whether the log is one history. By default cttH decides from the log's times.
        since: Leave out the part of a history before this date. Where the log's times are plain
            numbers, give a number.
        reading: Keywords that settle what a file leaves open: `decimal`, `date_order`, `durations`,
            `rows`, `encoding`, `sheet`, `time_zone`, `start_event`, `end_event` and `lost_when`. In
            addition, `where` picks rows, as in `where={"Line": "A"}`, and `calendar` gives working
            hours, so that only working time is counted.

    Returns:
        The `Curves`. Those of a history also have `today` and `backtest`.

    Example:
        curves = cttH.fit("orders.csv", time_unit="days")
        curves.today(0.95)  # the lead time to promise for an order released now
    """
    goal = goal_among(locals())
    how = Reading.of(reading, time_unit)
    logged = log_of_jobs(log) if isinstance(log, Jobs) else read_log(log, columns, how, throughput)
    curves = history_curves(logged, goal, history, since, not isinstance(precision, _Unasked))
    return curves or LoggedStudy(logged, goal).curves()


def history_curves(
    log: Log, goal: Goal, history: bool | None, since: Any, precision_asked: bool
) -> Curves | None:
    """The curves of a log that is one history, or None if the log holds steady runs."""
    if not (_looks_like_a_history(log) if history is None else history):
        if since is not None:
            raise InputError("Only a history can be read since a date, and this is steady runs.")
        return None
    from cttH.studies.from_history import curves_from_history

    goal = replace(goal, time_unit=goal.time_unit or log.time_unit)
    if not goal.throughput_unit and (unit := UNIT_OF.get(goal.time_unit.lower())):
        goal = replace(goal, throughput_unit=f"jobs per {unit[:-1]}")
    return curves_from_history(log, goal, _source(log), since, precision_asked)


def _looks_like_a_history(log: Log) -> bool:
    """An export of two kinds of job in turn goes through its dates twice, as two runs do."""
    unnamed = all(run.throughput is None for run in log.runs) and ", " not in _source(log)
    return (log.dated and unnamed and len(log.runs) == 2) or is_one_history(log.runs)


class LoggedStudy:
    """The design points that a log of steady runs gives, and the curves through them."""

    def __init__(self, log: Log, goal: Goal) -> None:
        refuse_many_products(log)
        self.goal = replace(goal, time_unit=goal.time_unit or log.time_unit)
        points, notes = logged_points(log.runs, self.goal)
        self.steady = [point for point in points if not point.memory.growing]
        self.growing = [point for point in points if point.memory.growing]
        self.notes = [*log.notes, *notes, *map(_growth_note, self.growing)]
        self.jobs = sum(len(run.time_inside) for run in log.runs)
        self._origin = Origin.of(_source(log), {})
        self._log = log
        if goal.capacity and self.steady and self.steady[-1].throughput >= goal.capacity:
            raise InputError(
                f"The log has runs at start rate {self.steady[-1].throughput:g}, but capacity is "
                f"given as {goal.capacity:g}, and steady runs must lie below capacity. Raise it, "
                "or leave it out to have it fitted."
            )

    def curves(self, throughput_range: tuple[float, float] | None = None) -> Curves:
        if len(self.steady) < 3:
            found = ", ".join(f"{point.throughput:g}" for point in self.steady) or "none"
            error = NoSteadyStateError if len(self.steady + self.growing) >= 3 else InputError
            problem = (
                f"Curves need steady runs at 3 or more throughputs (start rates); found: {found}."
            )
            raise error(" ".join([problem, *self.notes, *self._log.remarks]))
        analysis = Analysis(self.steady, self.goal)
        findings = analysis.findings(self.jobs, self.notes)
        asks = throughput_range or not findings.converged(findings.series[0])
        needed = runs_needed(analysis, throughput_range) if asks else []
        origin = replace(self._origin, reading=self._log.account(*cut_jobs(self.steady, self.goal)))
        return Curves(replace(findings, origin=origin, runs_needed=needed))


def _source(log: Log) -> str:
    labels = dict.fromkeys(run.label.partition(", replication")[0] for run in log.runs)
    return ", ".join(PurePath(label).name for label in labels)


def _growth_note(point: Point) -> str:
    return (
        f"Start rate {point.throughput:g} has no steady state and is left out: cycle times keep "
        f"growing, by {point.memory.growth:.0%} from the second quarter of the log to the last."
    )
