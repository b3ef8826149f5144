"""The rows of a log that cannot be used. A few are left out and counted, and many are refused."""

import shlex
from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from cttH.logs.outcomes import tells_an_end
from cttH.logs.shape import RUN_KEYS
from cttH.logs.values import Times
from cttH.tables.table import Table

_FEW = 0.05
"""Up to this share of the rows may be unusable, and are left out. More are refused."""

_CORRECT = "Correct those cells, or delete their rows."
_NAME_THEM = "Fill them in, or pass --column product= with no name to do without products."


class Fault(NamedTuple):
    rows: pl.Series
    column: str  # whose cell is shown
    complaint: str
    remedy: str = ""


def left_out(table: Table, faults: list[Fault], simulated: bool) -> list[str]:
    """A note for each kind of fault."""
    notes = []
    for rows, column, complaint, remedy in faults:
        if rows.sum() > (0 if simulated else _FEW * len(rows)):
            table.refuse(rows, column, complaint, remedy or _CORRECT * (not simulated))
        notes.append(f"{table.first_of(rows, column, complaint)} Left out. {remedy}".rstrip())
    return notes


def time_faults(
    table: Table,
    frame: pl.DataFrame,
    found: Mapping[str, str],
    sources: Mapping[str, list[str]],
    times: Times,
    events: Mapping[str, str] | None = None,
) -> list[Fault]:
    """With `events`, the times are those of whole cases, and `found` holds their own columns."""
    faults = []
    if events or {"release", "finish"} <= found.keys():
        column, complaint = found.get("finish"), "is before the release"
        if column is None:
            column, complaint = found["release"], "is after the finish"
        complaint += ", which makes the cycle time negative"
        remedy = "If the clocks were set back, pass --time-zone." * times.dated
        faults.append(Fault(frame["finish"] < frame["release"], column, complaint, remedy))
    if "cycle_time" in found:
        faults.append(Fault(frame["cycle_time"] < 0, sources["cycle_time"][0], "is negative"))
    for role in sorted(times.unread.keys() & found.keys()):
        unread, column, remedy = times.unread[role], found[role], ""
        if role == "finish" and "cycle_time" not in found:
            unread = _not_lost(frame, unread) & ~_awaited(table, column, unread)
            if unread.any() and tells_an_end(word := table.text(column).filter(unread)[0]):
                remedy = f"If they were lost, pass --lost-when {shlex.quote(f'{column}={word}')}."
        elif role == "finish" and "release" in found:
            continue  # The cycle time says all that is needed.
        faults.append(Fault(unread, column, "is not a date", remedy))
    if (clock := "release" if events or "release" in found else "finish") in found:
        empty = frame[clock].is_null() & _finished(frame, found)
        if clock in times.unread:
            faults.append(Fault(empty & times.unset[clock], found[clock], "is not a date"))
            empty &= ~times.unread[clock] & ~times.unset[clock]
        faults.append(Fault(empty, found[clock], "is empty"))
    elif "time" in found and "time" in times.unset:
        faults.append(Fault(_if_few(times.unset["time"]), found["time"], "is not a date"))
    return _present(faults)


def empty_cells(frame: pl.DataFrame, found: Mapping[str, str], has_steps: bool) -> list[Fault]:
    faults = [
        Fault(frame[role].is_null() & _finished(frame, found), found[role], "is empty", remedy)
        for role in sorted(found.keys() & {"product", *RUN_KEYS})
        if not (role == "product" and "time" in found)
        for remedy in [_NAME_THEM if role == "product" else ""]
    ]
    if has_steps:
        faults.append(Fault(frame["lot"].is_null(), found["lot"], "is empty"))
    return _present(faults)


def open_ends(
    table: Table,
    frame: pl.DataFrame,
    found: Mapping[str, str],
    times: Times,
    remarks: list[str],
    notes: list[str],
) -> None:
    """Say which finishes were taken to mean that the job is still open."""
    if "finish" not in times.unread or "finish" not in found or "cycle_time" in found:
        return
    column, taken = found["finish"], "Such jobs are taken as still open."
    if (unset := _not_lost(frame, times.unset["finish"])).any():
        remarks.append(f"{table.first_of(unset, column, 'stands for no date')} {taken}")
    awaited = _not_lost(frame, _awaited(table, column, times.unread["finish"]))
    if awaited.sum() > _FEW * len(awaited):
        example = shlex.quote(f"{column}={table.text(column).filter(awaited)[0]}")
        remedy = (
            "If those jobs are still open, clear the cells. If they were lost, pass --lost-when "
            f"{example} (lost_when= in Python)."
        )
        table.refuse(awaited, column, "is not a date", remedy)
    if awaited.any():
        notes.append(f"{table.first_of(awaited, column, 'is not a date')} {taken}")


def _awaited(table: Table, column: str, unread: pl.Series) -> pl.Series:
    """Words stand for a finish that is yet to come. A cell with digits is a date gone wrong."""
    if not unread.any():
        return unread
    text = table.text(column)
    words = text.filter(unread & ~text.str.contains(r"\d")).unique()
    return text.is_in([each for each in words if not tells_an_end(each)]).fill_null(False)


def _if_few(rows: pl.Series) -> pl.Series:
    """Many events with no time are those that are yet to happen, and no fault."""
    return rows & bool(rows.sum() <= _FEW * len(rows))


def _not_lost(frame: pl.DataFrame, rows: pl.Series) -> pl.Series:
    return rows & ~frame["lost"].fill_null(False) if "lost" in frame else rows


def _finished(frame: pl.DataFrame, found: Mapping[str, str]) -> pl.Series:
    return frame["cycle_time" if "cycle_time" in found else "finish"].is_not_null()


def _present(faults: list[Fault]) -> list[Fault]:
    return [each._replace(rows=each.rows.fill_null(False)) for each in faults if each.rows.any()]
