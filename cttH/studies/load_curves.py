"""Curves over the start rate from a history, where it shows that lead time depends on the load.

The reading that predicts better is studied like any other simulator.
"""

from dataclasses import dataclass, replace

import numpy as np

from cttH.answers.findings import Findings, Series
from cttH.answers.remarks import jump_warning, loss_warning
from cttH.answers.verdict import judge
from cttH.common.errors import NoSteadyStateError
from cttH.histories import doubts
from cttH.histories.changes import change_among
from cttH.histories.export import Export
from cttH.histories.history import History
from cttH.histories.history_model import HistoryModel
from cttH.histories.load_effect import likely_causes, signs_of_a_queue
from cttH.histories.recent_load import RecentLoad
from cttH.histories.trials import Trial, tried
from cttH.histories.twin import Twin
from cttH.metamodel.allowances import Mesh
from cttH.metamodel.goal import Goal
from cttH.studies.estimating import estimate

_FEWEST_JOBS = 1000
_FEWEST_CYCLE_TIMES = 8
_NEAR_CAPACITY = 0.96
_TWIN_PRECISION = 0.04  # small beside the error of any history
_TWIN_BUDGET = 20_000_000
_STEADY_GAIN = 1.3  # A load that lasts lets a model's error grow further than the history's did.
_FEW_HALVES = 1.15  # Student's t over z, for a standard error from so few halves
UNPREDICTED = (
    "It has signs of a queue, but no queueing model predicted its lead times clearly better than "
    "the plain quantile."
)
_NO_CURVE = "The history does not show how lead time depends on the load."


@dataclass(frozen=True)
class LoadEffect:
    account: str
    findings: Findings | None = None  # where there is an effect, and a curve
    reading: str = "flat"
    held_without_effect: tuple[float, float] | None = None  # start rates
    warnings: tuple[str, ...] = ()


def unknown_effect(reason: str) -> LoadEffect:
    return LoadEffect(f"{_NO_CURVE} {reason}")


def load_effect(export: Export, goal: Goal) -> LoadEffect:
    history, warnings = History(export), []
    if reason := _why_it_says_too_little(history):
        return unknown_effect(reason)
    if not (signs := signs_of_a_queue(history)).show_a_queue:
        return _no_effect(history)
    readings = [Twin(history), RecentLoad(history)]
    changes = (change_among(*each.surprises(), history.long_time) for each in readings)
    if change := next(filter(None, changes), None):
        changed = (
            f"The factory changed near {export.dates.moment(change.time)}: "
            f"since then it has been {'slower' if change.size > 0 else 'faster'} at the same load."
        )
        whole, history = history, History(export.since(change.time))
        if reason := _why_it_says_too_little(history):
            if not any(tried(each).beats_the_plain_quantile() for each in readings):
                return _no_effect(whole)
            return unknown_effect(f"{changed} {reason}")
        readings = [Twin(history), RecentLoad(history)]
        warnings.append(f"{changed} The curves rest only on the time since.")
    trial, other = sorted(map(tried, readings), key=lambda each: each.losses.mean())
    if not trial.beats_the_plain_quantile(by_a_margin=not signs.leave_no_doubt):
        return unknown_effect(UNPREDICTED) if signs.leave_no_doubt else _no_effect(history)
    if (rates := _steady_range(trial.reading, goal)) is None:
        return unknown_effect("The factory ran at or above its capacity throughout.")
    if not _rises(trial.reading, rates, goal):
        return _no_effect(history)
    least = None
    if goal.capacity is None and isinstance(other.reading, Twin):
        # A regression has no capacity, and one that is fitted to it would be made up.
        least = float(f"{max(other.reading.capacity, rates[1] / _NEAR_CAPACITY):.3g}")
    try:
        findings = _studied(trial.reading, rates, replace(goal, capacity=goal.capacity or least))
    except NoSteadyStateError:
        return unknown_effect("The factory could not keep up with its load.")
    if not findings.sound:
        warnings.append("Near the highest load the queue settles very slowly. Quote cautiously.")
    account = (
        f"Lead time rises with the load. The curves come from {trial.reading.description}. Going "
        f"forward, it missed the lead times by {trial.gain:.0%} less than the plain quantile did."
    )
    if least:
        account += f" The history shows only that the capacity is about {least:g} or more."
    findings = replace(findings, series=_with_errors(findings, trial, other, goal))
    return LoadEffect(account, findings, trial.reading.name, None, tuple(warnings))


def _no_effect(history: History) -> LoadEffect:
    low, high = history.held_range or (0.0, 0.0)
    account = (
        f"Lead time does not depend on the load here, at start rates from {low:g} to {high:g}. "
        "The history shows no limit up to its highest load."
    )
    return LoadEffect(" ".join([account, *likely_causes(history)]), held_without_effect=(low, high))


def _why_it_says_too_little(history: History) -> str | None:
    usable = history.usable
    jobs = int((~history.lost[usable]).sum())
    lasted = np.ptp(history.release[usable]) / max(history.long_time, 1e-300) if jobs else 0.0
    if jobs < _FEWEST_JOBS or lasted < _FEWEST_CYCLE_TIMES:
        return (
            f"It is too short. A curve needs {_FEWEST_JOBS:,} jobs, released over "
            f"{_FEWEST_CYCLE_TIMES} times the 90% lead time. The latest jobs do not count, "
            "because the slow ones among them have not had time to finish."
        )
    if history.long_time == 0:
        return "Nearly all jobs take no time."
    if history.held_range is None:
        return "The load hardly varied, and a curve needs start rates that differ by a tenth."
    return None


def _steady_range(reading: HistoryModel, goal: Goal) -> tuple[float, float] | None:
    history = reading.history
    low, high = history.held_range or (0.0, 0.0)
    limits = [goal.capacity or np.inf, reading.capacity if isinstance(reading, Twin) else np.inf]
    if not history.lost.any() or goal.capacity:
        high = min(high, float(f"{_NEAR_CAPACITY * min(limits):.3g}"))
    return (low, high) if high >= 1.05 * low else None


def _rises(reading: HistoryModel, rates: tuple[float, float], goal: Goal) -> bool:
    logs = doubts.steady_logs(reading, np.array(rates), np.unique(goal.quantile_range))
    return bool((logs[-1, 1] > logs[-1, 0]).all())


def _studied(reading: HistoryModel, rates: tuple[float, float], goal: Goal) -> Findings:
    names = reading.history.products

    def simulate(throughput: float, n_jobs: int, rng: np.random.Generator) -> object:
        jobs = reading(throughput, n_jobs, rng)
        jobs.product = np.array(names)[jobs.product] if names else None
        return jobs

    # Runs as long as the history keep the simulation's own error below the history's.
    least_length = min(len(reading.history.release), _TWIN_BUDGET // 20)
    return estimate(
        simulate, rates, goal.quantile_range, _TWIN_PRECISION, goal.capacity,
        "direct" if goal.method == "auto" else goal.method, seed=0, max_jobs=_TWIN_BUDGET,
        progress=False, products=goal.products, exponent=goal.exponent, lost=goal.lost,
        time_unit=goal.time_unit, period=reading.history.period, run_overhead=least_length,
    )._findings  # fmt: skip


def _with_errors(findings: Findings, trial: Trial, other: Trial, goal: Goal) -> list[Series]:
    reading, axis = trial.reading, findings.series[0].model.axis
    rates = axis.low + (axis.high - axis.low) * np.array([0, 0.45, 0.8, 1])
    levels, names = np.unique(goal.quantile_range), reading.history.products
    variances = (_FEW_HALVES * doubts.chance_error(reading, rates, levels)) ** 2
    variances += (_STEADY_GAIN * doubts.bias(reading, rates, levels)) ** 2
    if isinstance(reading, RecentLoad):
        # No back-test shows how much further a queue would grow if the load lasted. The twin does.
        gaps = np.subtract(
            *(doubts.steady_logs(each.reading, rates, levels) for each in (other, trial))
        )
        variances += (gaps.clip(0, 1) / 2) ** 2
    series = []
    for each in findings.series:
        errors = np.sqrt(variances[-1 if each.product is None else names.index(each.product)])
        model = replace(each.model, history_error=Mesh(rates, levels, errors))
        verdict = judge(model, replace(goal, method=findings.goal.method))
        if goal.method == "auto" and not model.late_shares:
            verdict = replace(verdict, reason="It assumes nothing about the shape of the times.")
        # The other warnings of a verdict are about runs, which here are not the user's.
        told = [loss_warning(model), jump_warning(model, verdict.method, goal.precision)]
        verdict = replace(verdict, warnings=[text for text in told if text])
        series.append(replace(each, model=model, verdict=verdict))
    return series
