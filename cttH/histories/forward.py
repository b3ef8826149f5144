"""Going forward through a history: which rule to quote by, and what it would have quoted."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cttH.answers.backtest import PROMISES
from cttH.common.arrays import Floats, Integers
from cttH.histories.export import Export
from cttH.histories.rules import ALL_JOBS, Quoter, Rule

_GROWTH = 1.1  # of the export, from one origin to the next
_ORIGINS = 24
_TESTED = 12  # stretches, which hold the last two thirds of the jobs
_FEWEST_STRETCHES = 4
_FEWEST_FINISHED = 15  # jobs at an origin
_CLEAR = 2.0  # standard errors
_WORTHWHILE = 0.05  # of the loss. A smaller gain comes and goes with any drift.
LEVELS = np.array(PROMISES)


@dataclass(frozen=True)
class Stretch:
    """The jobs that came after an origin, with what each rule would have quoted at the origin."""

    jobs: Integers
    quotes: dict[Rule, Floats]  # by level and job, with lost jobs left aside


@dataclass(frozen=True)
class Walk:
    rule: Rule  # for today
    jobs: Integers  # those of the last stretches
    quotes: Floats  # by level and job. Each stretch has the rule that was chosen at its origin.
    plain_quotes: Floats
    general_quotes: Floats  # for the first level, had each job's product not been known


def walk_forward(export: Export, lost_are_late: bool) -> Walk:
    """An export that was chosen by finish date is walked by finish date, with the plain rule."""
    rules = [Rule.PLAIN] if export.by_finish else list(Rule)
    cuts = _cuts(export.clock)
    stretches: list[Stretch] = []
    nothing = np.empty((len(LEVELS), 0))
    tested, quotes, plain = [np.empty(0, np.int64)], [nothing], [nothing]
    general = [nothing[0]]
    for place, (origin, jobs) in enumerate(cuts):
        quoter = Quoter(export.as_of(origin), lost_are_late=False)
        if np.count_nonzero(quoter.export.completed) < _FEWEST_FINISHED:
            continue
        new = export.codes[jobs], export.wip_found[jobs], LEVELS
        found = {each: quoter.quotes(each, *new) for each in rules}
        rule = _best_rule(quoter, stretches, rules)
        stretches.append(Stretch(jobs, found))
        if place >= len(cuts) - _TESTED:
            if lost_are_late and quoter.export.lost.any():
                found = {each: Quoter(quoter.export, True).quotes(each, *new) for each in found}
            tested.append(jobs)
            quotes.append(found[rule])
            plain.append(found[Rule.PLAIN])
            first = np.full(len(jobs), LEVELS[0])
            general.append(quoter.lead_times(ALL_JOBS, rule).quantile(first, new[1]))
    today = _best_rule(Quoter(export, lost_are_late=False), stretches, rules)
    return Walk(today, np.hstack(tested), np.hstack(quotes), np.hstack(plain), np.hstack(general))


def quantile_loss(times: Floats, quotes: Floats, levels: Floats = LEVELS) -> Floats:
    """For each job. Only the right quotes make its mean least."""
    misses, shares = times - quotes, levels[:, None]
    return np.maximum(shares * misses, (shares - 1) * misses).mean(axis=0)


def is_clearly_less(losses: Floats, others: Floats, by_a_margin: bool = True) -> bool:
    """Each holds one loss for each stretch. Gains are shares, so that no one stretch decides."""
    others = (1 - _WORTHWHILE * by_a_margin) * others
    if len(losses) < _FEWEST_STRETCHES or losses.sum() >= others.sum():
        return False
    gains = (others - losses) / (others + losses + 1e-300)
    return bool(gains.mean() > _CLEAR * gains.std(ddof=1) / np.sqrt(len(gains)))


def _cuts(clock: Floats) -> list[tuple[float, Integers]]:
    """Each origin, and the jobs from it to the next. Jobs with one date stay together."""
    order = np.argsort(clock, kind="stable")[: np.count_nonzero(np.isfinite(clock))]
    times, counts = clock[order], len(order) / _GROWTH ** np.arange(_ORIGINS + 1)
    edges = np.unique(np.searchsorted(times, times[np.ceil(counts).astype(int) - 1], "right"))
    return [(float(times[first - 1]), order[first:last]) for first, last in pairwise(edges)]


def _best_rule(quoter: Quoter, stretches: list[Stretch], rules: list[Rule]) -> Rule:
    """A rule must have clearly beaten the simpler one. After a change, the plain one is out."""
    if len(rules) == 1:
        return rules[0]
    export, table = quoter.export, []
    # Of the younger jobs only the quick ones have finished, and would favour short quotes.
    settled = export.completed & (export.age >= quoter.settled_age)
    for stretch in stretches:
        if (known := settled[stretch.jobs]).any():
            times = export.cycle_time[stretch.jobs[known]]
            table.append(
                [quantile_loss(times, stretch.quotes[each][:, known]).sum() for each in rules]
            )
    losses = dict(zip(rules, np.reshape(table, (-1, len(rules)))[-_TESTED:].T, strict=True))
    # Open jobs are simply late ones where the old ones all got closed. Otherwise that needs proof.
    will_close = export.open.any() and export.oldest_are_closed
    best, *others = rules[1:] if will_close or quoter.change(Rule.OPEN_JOBS) else rules
    for rule in others:
        if is_clearly_less(losses[rule], losses[best]):
            best = rule
    return best
