"""The back-test: how the quotes of a walk through the history did."""

import numpy as np

from cttH.answers.backtest import PROMISES, Backtest
from cttH.common.arrays import Floats
from cttH.common.wording import percent
from cttH.histories.export import Export
from cttH.histories.forward import Walk
from cttH.summaries.jobs import Flags

_PLOTTED = 120  # parts of the history
_JOBS_IN_A_PART = 100
_FEWEST_JOBS = 10


def backtest_of(export: Export, walk: Walk, set_aside: Flags, reading: str) -> Backtest | None:
    """None where hardly any quote has fallen due."""
    quotes = np.vstack([walk.quotes, walk.plain_quotes])
    # A job counts once its quotes have fallen due. If it is then still open, it is late.
    waited = np.inf if export.by_finish else export.age[walk.jobs]
    longest = quotes.max(axis=0)
    due = ~set_aside[walk.jobs] & np.isfinite(longest) & (waited >= longest)
    if due.sum() < _FEWEST_JOBS:
        return None
    times = np.where(export.completed, export.cycle_time, np.inf)[walk.jobs[due]]
    kept, plain_kept = np.split((times <= quotes[:, due] * (1 + 1e-9)).mean(axis=1), 2)
    mean_quote, plain_mean_quote = np.split(quotes[:, due].mean(axis=1), 2)

    clock = export.clock
    edges = _edges(clock[np.isfinite(clock)], export.step)
    parts, count = np.searchsorted(edges, clock, "right") - 1, len(edges) - 1
    actual, predicted = np.full((2, count), np.nan)
    for part in range(count):
        if (own := (parts == part) & export.completed).any():
            actual[part] = np.quantile(export.cycle_time[own], PROMISES[0])
        if (own := due & (parts[walk.jobs] == part)).any():
            predicted[part] = walk.general_quotes[own].mean()
    return Backtest(
        reading,
        int(due.sum()),
        kept,
        times=(edges[1:] + edges[:-1]) / 2,
        start_rate=np.histogram(clock[np.isfinite(clock)], edges)[0] / np.diff(edges),
        wip=_mean_wip(export, edges),
        actual=actual,
        predicted=predicted,
        dated=bool(export.dates.time_unit) and not export.dates.calendar,
        _mean_quote=mean_quote,
        _plain_kept=plain_kept,
        _plain_mean_quote=plain_mean_quote,
    )


def broken_promises(backtest: Backtest | None) -> list[str]:
    """A warning where twice as many were late as promised, and more than chance would make."""
    if backtest is None:
        return []
    for q, share in reversed(backtest.kept.items()):
        allowed = 1 - q
        if 1 - share > allowed + max(allowed, 2 * np.sqrt(allowed / backtest.jobs)):
            return [
                f"In the back-test, only {share:.1%} of the jobs kept the {percent(q)} promise. "
                "Quote cautiously."
            ]
    return []


def _edges(clock: Floats, step: float) -> Floats:
    """Each part holds whole days, where the clock has only those."""
    count = int(np.clip(len(clock) // _JOBS_IN_A_PART, 2, _PLOTTED))
    edges = np.linspace(clock.min(), clock.max() + (step or 1e-9 * np.ptp(clock)), count + 1)
    return np.unique(np.round(edges / step) * step) if step else edges


def _mean_wip(export: Export, edges: Floats) -> Floats:
    """From the time that all jobs together had spent inside by each edge."""
    left = np.where(export.open, edges[-1], np.fmax(export.finish, export.release))

    def passed(times: Floats) -> Floats:
        times = np.sort(times) - edges[0]
        count = np.searchsorted(times, edges - edges[0])
        return count * (edges - edges[0]) - np.append(0.0, np.cumsum(times))[count]

    return np.diff(passed(export.release) - passed(left)) / np.diff(edges)
