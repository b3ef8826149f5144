"""From one history to today's quote, its back-test, and curves that are flat or rise."""

from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from cttH.answers.findings import Findings, Origin
from cttH.answers.past import Past
from cttH.common import checks
from cttH.common.errors import InputError
from cttH.common.wording import duration
from cttH.histories import groups
from cttH.histories.backtesting import backtest_of, broken_promises
from cttH.histories.coverage import coverage_of, never_closed, never_closed_remarks
from cttH.histories.export import Export
from cttH.histories.forward import walk_forward
from cttH.histories.rules import Quoter, Rule
from cttH.logs.log import Log
from cttH.metamodel.goal import Goal
from cttH.results.curves import Curves, curves_of
from cttH.sequential.analysis import check_products
from cttH.studies.load_curves import UNPREDICTED, LoadEffect, load_effect, unknown_effect

_FEWEST_JOBS = 20  # With fewer, even the longest is no promise to 95%.


def curves_from_history(
    log: Log, goal: Goal, source: str, since: Any, precision_asked: bool
) -> Curves:
    whole, lost_are_late = Export.of(log), goal.lost == "late"
    check_products(goal, whole.products)
    _refuse_few(whole, "The history has", log)
    coverage = coverage_of(whole, None if since is None else _time_of(since, whole))
    export = coverage.export
    if since is not None:
        _refuse_few(export, f"Since {since}, the history has", log)

    walk = walk_forward(export, lost_are_late)
    quoter, forgotten = Quoter(export, lost_are_late), never_closed(export)
    quoted, contradictions = groups.groups_of(quoter, walk.rule, forgotten)
    basis = groups.Basis(quoter, walk.rule)
    effect = unknown_effect("An export of the jobs that finished lately cannot show that.")
    if not export.by_finish:
        effect = _effect_on_groups(quoter, forgotten, walk.rule, goal)
    backtest = backtest_of(
        export, walk, forgotten | (export.lost & (not lost_are_late)), effect.reading
    )

    notes, warnings = never_closed_remarks(export, forgotten)
    past = Past(
        groups=quoted,
        rare=groups.rare_products(quoter),
        wip=coverage.wip,
        most_wip=float(export.wip_found.max()),
        span=basis.span,
        end=export.end,
        dates=export.dates,
        held_rates=effect.held_without_effect or basis.rates,
        holds_at_any_load=effect.held_without_effect is not None,
        basis=basis.account(goal.throughput_unit),
        load=effect.account,
        notes=[*coverage.notes, *notes],
        precision_asked=precision_asked,
    )
    warnings += [text for text in log.notes if text not in log.unfinished_notes]
    warnings += [*coverage.warnings, *contradictions, *effect.warnings, *broken_promises(backtest)]
    if effect.findings is None:
        warnings += groups.doubts_about(quoted[0], goal.quantile_range[1], goal.time_unit)
    lines = (
        *log.remarks,
        f"It is one history of {duration(np.ptp(whole.release), whole.time_unit)}. For separate "
        "steady runs, pass history=False.",
    )
    findings = effect.findings or Findings(goal, [], True, [], 0, None, [], [])
    names = {each.name for each in quoted}
    return curves_of(
        replace(
            findings,
            goal=replace(goal, method=findings.goal.method),
            series=[each for each in findings.series if each.product in names],
            warnings=warnings,
            jobs=len(export),
            seed=None,
            origin=replace(Origin.of(source, {}), reading=lines),
            backtest=backtest,
            past=past,
        )
    )


def _effect_on_groups(quoter: Quoter, forgotten: np.ndarray, rule: Rule, goal: Goal) -> LoadEffect:
    export = groups.by_group(quoter).only(~forgotten)
    required = tuple(name for name in goal.products or () if name in export.products)
    effect = load_effect(export, replace(goal, products=required or None))
    if effect.findings is not None or rule is not Rule.WIP:
        return effect
    if effect.held_without_effect:
        effect = unknown_effect(UNPREDICTED)
    follows = "Lead time rises with the work in process, so expect more load to lengthen it."
    return replace(effect, account=f"{effect.account} {follows}")


def _refuse_few(export: Export, start: str, log: Log) -> None:
    if (count := np.count_nonzero(export.completed)) < _FEWEST_JOBS:
        problem = f"{start} {count} finished jobs, and a quote needs at least {_FEWEST_JOBS}."
        raise InputError(" ".join([problem, *log.remarks]))


def _time_of(since: Any, export: Export) -> float:
    """On the export's clock."""
    if not export.dates.time_unit:
        try:
            return checks.number("since", float(since))
        except (TypeError, ValueError):
            raise InputError(
                f"since must be a number, as the times of this history are, not {since}."
            ) from None
    try:
        when = datetime.fromisoformat(since.isoformat() if isinstance(since, date) else str(since))
    except ValueError:
        raise InputError(f"since must be a date such as 2025-01-31, not {since}.") from None
    return export.dates.time_of(when.replace(tzinfo=when.tzinfo or UTC).timestamp())
