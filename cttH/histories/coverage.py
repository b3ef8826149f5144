"""Which jobs an export leaves out, and which of its open jobs nobody will ever close."""

from dataclasses import dataclass, replace

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.wording import duration
from cttH.histories.export import Export
from cttH.summaries.jobs import Flags

_MISSED = 10.0  # jobs. An export that misses none shows so many about once in 20,000
_LONG_WINDOW = 10  # times the 0.95 quantile
_STILL_OPEN = 0.8
_RARELY_EMPTY = 0.02


@dataclass(frozen=True)
class Coverage:
    export: Export  # its fair part
    wip: float | None  # at its end, if it shows that
    notes: list[str]
    warnings: list[str]


def coverage_of(whole: Export, since: float | None) -> Coverage:
    whole, warnings = _without_planned_orders(whole)
    export, notes = whole, []
    times = np.sort(whole.cycle_time[whole.completed])
    first, long_time = float(np.nanmin(whole.finish)), float(np.quantile(times, 0.95))
    should_have_finished = _share_within(times, first - whole.release[whole.release < first]).sum()
    if should_have_finished > _MISSED and first - whole.release[0] > long_time:
        chosen = (
            f"The export seems to be chosen by finish date: no job finished before "
            f"{whole.dates.moment(first)}, so its older releases are only the slow ones. "
        )
        if whole.end - first < _LONG_WINDOW * long_time:
            export = whole if since is None else whole.only(~(whole.finish < since))
            note = chosen + "The quotes and the rate are those of the jobs that finished since."
            return Coverage(
                replace(export, by_finish=True), float(whole.open.sum()) or None, [note], warnings
            )
        export = whole.since(first)
        notes.append(chosen + "They are left out.")
    export = export if since is None else export.since(since)

    wip: float | None = float(whole.open.sum())
    if not wip and len(export):
        if (1 - _share_within(times, whole.age)).sum() > _MISSED:
            export = _old_enough(export)
            last = whole.dates.moment(export.release[-1])
            notes.append(
                "The export leaves out the jobs that are still open, so its latest releases are "
                f"only the quick ones. Those after {last} are left out. "
                "Export the open jobs too, with an empty finish, for a more recent quote."
            )
        wip = 0.0 if np.mean(whole.wip_found == 0) > _RARELY_EMPTY and not notes else None
    return Coverage(export, wip, notes, warnings)


def never_closed(export: Export) -> Flags:
    """The open jobs past an age at which hardly any job was closed, even in twice the time."""
    times = export.cycle_time[export.completed]
    levels = np.quantile(times, [0.9, 0.95, 0.99, 1.0]).clip(export.step)
    for age in levels:
        had_time = export.age >= 2 * age
        still_open = np.count_nonzero(had_time & export.open)
        closed_later = np.count_nonzero(had_time & export.completed & (export.cycle_time > age))
        if still_open > _STILL_OPEN * (still_open + closed_later):
            return export.open & (export.age > age)
    return np.zeros(len(export), bool)


def never_closed_remarks(export: Export, forgotten: Flags) -> tuple[list[str], list[str]]:
    """Notes and warnings. A share that grows may be of jobs that are stuck, and not forgotten."""
    if not forgotten.any():
        return [], []
    age, count = export.age[forgotten].min(), int(forgotten.sum())
    counted = (
        f"Jobs that were never closed: {count:,}, or {count / len(export):.1%}. They have been "
        f"open for {duration(age, export.time_unit)} or more, and hardly any job was closed that "
        "late. They are set aside, so the quotes are for jobs that get closed."
    )
    earlier, later = np.array_split(forgotten[export.age >= age], 2)
    if not len(later) or later.sum() - earlier.sum() < 4 * np.sqrt(count):
        return [counted], []
    return [counted], [
        f"The share of jobs that were never closed grows with time, from {earlier.mean():.1%} in "
        f"the first half of the history to {later.mean():.1%} in the second. If they are stuck "
        "and not just forgotten, the quotes are too short."
    ]


def _without_planned_orders(export: Export) -> tuple[Export, list[str]]:
    """Those come after the last finish, and after a far longer silence than any before."""
    last_finish = np.nanmax(export.finish)
    events = np.unique(np.append(export.release, export.finish[~np.isnan(export.finish)]))
    gaps, after = np.diff(events), events[1:] > last_finish
    longest = gaps[~after].max() if (~after).any() else np.inf
    silences = np.flatnonzero(after & (gaps > 2 * longest))
    if not silences.size:
        return export, []
    end = float(events[silences[0]])
    count = np.count_nonzero(export.release > end)
    return export.as_of(end), [
        "Open jobs that are dated long after everything else, which ends on "
        f"{export.dates.moment(end)}, are taken to be planned and are left out: {count:,}."
    ]


def _old_enough(export: Export) -> Export:
    """The jobs that had the time that 99% need, and at least the older half."""
    later = export.completed & (export.finish >= np.nanmedian(export.finish))
    enough = np.quantile(export.cycle_time[later], 0.99) if later.any() else 0.0
    return export.only(export.age >= min(enough, np.median(export.age)))


def _share_within(sorted_times: Floats, limits: Floats) -> Floats:
    return np.searchsorted(sorted_times, limits, "right") / len(sorted_times)
