"""A log's columns of dates: the cells that hold none, and dates without a time of day."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from cttH.logs import zones
from cttH.logs.columns import FEWEST_ROWS
from cttH.tables import times
from cttH.tables.numbers import filled_text
from cttH.tables.options import Reading
from cttH.tables.table import Table
from cttH.tables.times import Stamps

_DAY = 86400
_REAL_DATES = (-2.1e9, 3.3e10)  # 1903 to 3015. Programs write others for a date that is not set
_FAR_AHEAD = 20 * 365 * _DAY
_ISO_UNSET = r"^(?:9999|1753|0001|1900|1899)-"


class Dates(NamedTuple):
    stamps: dict[str, Stamps]
    unset: dict[str, pl.Series]  # the cells in which a program says that there is no date
    unread: dict[str, pl.Series]  # those that hold anything else


def read_stamps(
    table: Table, columns: list[str], reading: Reading, ends: tuple[str, str] | None = None
) -> Dates:
    """`ends` are the columns of release and finish, if both are among them."""
    found, texts = {}, {}
    for column in columns:
        cells = table.cells[column]
        if not cells.dtype.is_temporal():
            texts[column] = _date_text(table, column)
        elif getattr(cells.dtype, "time_zone", None):
            wall = cells.dt.replace_time_zone(None).dt.epoch("us") / 1e6
            found[column] = Stamps(wall, (wall - cells.dt.epoch("us") / 1e6).round())
        else:
            wall = cells.dt.epoch("us") / 1e6
            found[column] = Stamps(wall, table.offsets.get(column), bare=cells.dtype == pl.Date)
    found |= times.dates(table, texts, reading.date_order, found, ends, lenient=True)
    read = Dates({}, {}, {})
    for name in columns:
        unread = texts.get(name, found[name].wall).is_not_null() & found[name].wall.is_null()
        stamps = read.stamps[name] = _without_placeholders(found[name])
        if stamps.wall.has_nulls():
            filled = (table.text(name) if name in texts else table.cells[name]).is_not_null()
            read.unread[name], read.unset[name] = unread, filled & stamps.wall.is_null() & ~unread
    return read


def whole_days(
    table: Table,
    stamps: Mapping[str, Stamps],
    ends: tuple[str, str] | None,
    reading: Reading,
    simulated: bool,
) -> tuple[dict[str, pl.Series], str]:
    """The local days and a remark, if either end has no time of day. Otherwise nothing.

    A date taken as midnight would make each job too short or too long, by half a day on average.
    """
    if ends is None:
        return {}, ""
    walls = zones.local_walls(table, stamps, reading.time_zone)
    # A model may well release its jobs at midnight.
    coarse = [
        name
        for name in ends
        if walls[name].count() and (stamps[name].bare or (not simulated and _are_days(walls[name])))
    ]
    if not coarse:
        return {}, ""
    days = {name: wall // _DAY * _DAY for name, wall in walls.items()}
    if all(days[name].equals(walls[name]) for name in ends):
        return days, "The dates have no time of day."
    return days, (
        f"{coarse[0]!r} gives no time of day, so {ends[0]!r} and {ends[1]!r} are both read as "
        "dates only. A job that ends on the day of its release takes 0 days."
    )


def _are_days(wall: pl.Series) -> bool:
    """Databases and workbooks write a date as the first moment of its day, or as the last."""
    wall = wall.drop_nulls()
    clock = wall % _DAY
    marks = wall.filter((clock == 0) | (clock >= _DAY - 60))
    return len(marks) >= max(0.6 * len(wall), FEWEST_ROWS / 2) and marks.n_unique() > 2


def _date_text(table: Table, column: str) -> pl.Series:
    text = times.without_unset(filled_text(table, column))
    # A database may write its own mark for no date among dates in the local format.
    marks = text.str.contains(_ISO_UNSET).fill_null(False)
    if marks.any() and not (others := text.filter(~marks).drop_nulls()).is_empty():
        return text if others.str.contains(r"^\d{4}-").any() else text.set(marks, None)
    return text


def _without_placeholders(stamps: Stamps) -> Stamps:
    wall = stamps.wall
    unset = ~wall.is_between(*_REAL_DATES)
    if (wall.abs() > 3e8).any():  # The clock of a simulation may well start in 1970.
        unset |= wall.abs() < _DAY
    elif unset.all():  # Or it may count from the day 0 of a spreadsheet.
        return stamps
    wall = wall.set(unset.fill_null(False), None)
    # A date such as 2099-12-31 is told by the empty decades before it.
    if not wall.count() or wall.max() - wall.min() < _FAR_AHEAD:  # type: ignore[operator]
        return replace(stamps, wall=wall)
    days = (wall // _DAY * _DAY).drop_nulls().unique().sort()
    beyond = days.filter(days.diff() > _FAR_AHEAD).tail(1)
    if len(beyond) and (days >= beyond[0]).sum() <= min(2, len(days) / 3):
        wall = wall.set((wall >= beyond[0]).fill_null(False), None)
    return replace(stamps, wall=wall)
