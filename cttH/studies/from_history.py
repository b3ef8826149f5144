"""From one history to curves: the reading that predicts better is studied as a simulator."""

from dataclasses import replace

import numpy as np

from cttH.common.errors import InputError, NoSteadyStateError
from cttH.common.units import SECONDS, UNIT_OF
from cttH.common.wording import duration, figure, percent
from cttH.histories import doubts
from cttH.histories.history import History
from cttH.histories.readings import Reading
from cttH.histories.recent_load import RecentLoad
from cttH.histories.trials import Trial, tried
from cttH.histories.twin import Twin
from cttH.logs.log import Log
from cttH.metamodel.allowances import Mesh
from cttH.metamodel.backtest import PROMISES
from cttH.metamodel.findings import Findings, Origin, Series
from cttH.metamodel.goal import Goal
from cttH.metamodel.verdict import judge
from cttH.results.curves import Curves
from cttH.sequential.analysis import check_products
from cttH.studies.estimating import estimate

_FEWEST_JOBS = 1000
_FEWEST_CYCLE_TIMES = 8
_NEAR_CAPACITY = 0.96
_TWIN_PRECISION = 0.04  # small beside the error of any history
_TWIN_BUDGET = 20_000_000
_STEADY_GAIN = 1.3  # A load that lasts lets a model's error grow further than the history's did.
_FEW_HALVES = 1.15  # Student's t over z, for a standard error from so few halves


def curves_from_history(log: Log, goal: Goal, source: str) -> Curves:
    history, notes = History.of(log), list(log.notes)
    jobs = len(history.release)
    check_products(goal, history.products)
    _refuse_if_it_says_too_little(history, goal, log, "")
    trials = _trials(history)
    twin = next(each.reading for each in trials if isinstance(each.reading, Twin))
    if change := doubts.change_in(twin) or doubts.change_in(trials[0].reading):
        changed = (
            f"The factory changed near {_moment(change.time, history, log)}: since then it has "
            f"been {'slower' if change.size > 0 else 'faster'} at the same load. "
        )
        history = history.since(change.time)
        _refuse_if_it_says_too_little(history, goal, log, changed)
        trials = _trials(history)
        notes.append(changed + "The curves rest only on the time since.")
    trial, other = trials
    findings = _studied(trial.reading, goal, log)
    series = _with_errors(findings, trial, other, goal)
    backtest = trial.backtest(log.dated)
    for q, share in backtest.kept.items():
        if 1 - share > 2 * (1 - q):
            notes.append(
                f"In the back-test, only {share:.1%} of the jobs kept the {percent(q)} promise. "
                "Quote cautiously."
            )
    usable, (low, high) = history.usable, (series[0].model.axis.low, series[0].model.axis.high)
    lines = (
        *log.account(
            jobs - len(history.release) + usable.start, len(history.release) - usable.stop
        ),
        f"It is one history of {duration(np.ptp(history.release), history.time_unit)}, which held "
        f"start rates from {low:g} to {high:g}. For separate steady runs, pass --no-history.",
        f"The curves come from {trial.reading.description}, which predicted better than "
        f"{other.reading.description}.",
    )
    return Curves(
        replace(
            findings,
            goal=replace(goal, method=findings.goal.method, capacity=findings.goal.capacity),
            series=series,
            warnings=[*notes, *findings.warnings],
            jobs=len(history.release),
            seed=None,
            origin=replace(Origin.of(source, {}), reading=lines),
            backtest=backtest,
        )
    )


def _trials(history: History) -> list[Trial]:
    return sorted((tried(each(history)) for each in (Twin, RecentLoad)), key=lambda each: each.loss)


def _studied(reading: Reading, goal: Goal, log: Log) -> Findings:
    history = reading.history
    low, high = history.held_range or (0.0, 0.0)
    limits = [goal.capacity or np.inf, reading.capacity if isinstance(reading, Twin) else np.inf]
    if not history.lost.any() or goal.capacity:
        high = min(high, float(f"{_NEAR_CAPACITY * min(limits):.3g}"))
    if high < 1.05 * low:
        raise _no_curve("The factory ran at or above its capacity throughout.", history, goal, log)
    names = history.products

    def simulate(throughput: float, n_jobs: int, rng: np.random.Generator) -> object:
        jobs = reading(throughput, n_jobs, rng)
        jobs.product = np.array(names)[jobs.product] if names else None
        return jobs

    try:
        return estimate(
            simulate, (low, high), goal.quantile_range, _TWIN_PRECISION, goal.capacity,
            "direct" if goal.method == "auto" else goal.method, seed=0, max_jobs=_TWIN_BUDGET,
            progress=False, products=goal.products, exponent=goal.exponent, lost=goal.lost,
            time_unit=goal.time_unit, period=history.period,
        )._findings  # fmt: skip
    except NoSteadyStateError:
        raise _no_curve(
            "The factory could not keep up with its load.", history, goal, log
        ) from None


def _with_errors(findings: Findings, trial: Trial, other: Trial, goal: Goal) -> list[Series]:
    reading, axis = trial.reading, findings.series[0].model.axis
    rates = axis.low + (axis.high - axis.low) * np.array([0, 0.45, 0.8, 1])
    levels, names = np.unique(goal.quantile_range), reading.history.products
    variances = (_FEW_HALVES * doubts.chance_error(reading, rates, levels)) ** 2
    if isinstance(reading, RecentLoad):
        # No back-test shows how much further a queue would grow if the load lasted. The twin does.
        gaps = np.subtract(
            *(doubts.steady_logs(each.reading, rates, levels) for each in (other, trial))
        )
        variances += (gaps.clip(0, 1) / 2) ** 2
    series = []
    for each in findings.series:
        code = None if each.product is None else names.index(each.product)
        missed = _STEADY_GAIN * trial.model_error(rates, levels, code)
        errors = np.sqrt(variances[-1 if code is None else code] + missed**2)
        model = replace(each.model, history_error=Mesh(rates, levels, errors))
        verdict = judge(model, replace(goal, method=findings.goal.method))
        if goal.method == "auto" and not model.late_shares:
            verdict = replace(verdict, reason="It assumes nothing about the shape of the times.")
        series.append(replace(each, model=model, verdict=verdict))
    return series


def _refuse_if_it_says_too_little(history: History, goal: Goal, log: Log, start: str) -> None:
    usable = history.usable
    jobs = int((~history.lost[usable]).sum())
    lasted = np.ptp(history.release[usable]) / max(history.long_time, 1e-300) if jobs else 0.0
    if jobs < _FEWEST_JOBS or lasted < _FEWEST_CYCLE_TIMES:
        reason = (
            f"The history is too short: it has {jobs:,} usable jobs over {min(lasted, 9999):.0f} "
            f"cycle times, and a curve needs {_FEWEST_JOBS:,} over {_FEWEST_CYCLE_TIMES}."
        )
    elif history.long_time == 0:
        reason = "Nearly all jobs take no time."
    elif history.held_range is None:
        reason = "The load hardly varied, and a curve needs start rates that differ by a tenth."
    else:
        return
    raise _no_curve(start + reason, history, goal, log)


def _no_curve(reason: str, history: History, goal: Goal, log: Log) -> InputError:
    """With what can still be said: the quantiles of the later jobs."""
    text = f"The log is one history, and gives no curve. {reason}"
    later = np.arange(history.followed // 2, history.followed)
    later = later[~history.lost[later]]
    if len(later) > 1 and (span := np.ptp(history.release[later])):
        levels = np.unique([0.5, *PROMISES, *goal.quantile_range])
        times = np.quantile(history.cycle_time[later], levels)
        quotes = ", ".join(
            f"{percent(q)} within {figure(each, 3)}" for q, each in zip(levels, times, strict=True)
        )
        rate = (later[-1] - later[0]) / span
        text += (
            f" At today's start rate of {figure(rate, 3)}, the last {len(later):,} jobs finished "
            f"{quotes} {goal.time_unit or 'time units'}. `ctth quantiles` gives intervals."
        )
    steady = "Steady runs at 3 or more throughputs would give curves too."
    return InputError(" ".join([text, steady, *log.remarks]))


def _moment(time: float, history: History, log: Log) -> str:
    if not log.dated:
        return f"time {figure(time)}"
    seconds = time * SECONDS[UNIT_OF[history.time_unit.strip().lower()]]
    return str(np.datetime64(int(seconds), "s").astype("M8[D]"))
