"""A log's time columns as numbers in one unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from cttH.common.arrays import Floats
from cttH.common.calendars import Calendar
from cttH.common.errors import InputError
from cttH.common.units import SECONDS, UNIT_OF, seconds_in
from cttH.logs import zones
from cttH.logs.cells import Kind, kind_of
from cttH.logs.stamps import read_stamps, whole_days
from cttH.logs.units import unit_name
from cttH.tables import times
from cttH.tables.numbers import filled_text, numbers
from cttH.tables.options import Reading
from cttH.tables.table import Table
from cttH.tables.units import seconds_of

_SPREADSHEET_EPOCH = -2209075200.0  # 1899-12-31, from which spreadsheets count a duration
_UNIT_FROM = ("cycle_time", "finish", "release", "time")
_FIRST_MONDAY = 4 * 86400.0  # of 1970


@dataclass(frozen=True)
class Times:
    columns: dict[str, pl.Series]  # by role
    unit: str  # empty if nothing names one
    dated: bool
    remark: str  # on the clock, for the account of how the log was read
    # By role, the cells of a column of dates that hold something else. They are null above.
    unset: dict[str, pl.Series] = field(default_factory=dict)  # such as 9999-12-31 or n/a
    unread: dict[str, pl.Series] = field(default_factory=dict)  # such as "to be confirmed"

    def of_rows(self, kept: pl.Series) -> "Times":
        def part(columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
            return {role: each.filter(kept) for role, each in columns.items()}

        return replace(
            self, columns=part(self.columns), unset=part(self.unset), unread=part(self.unread)
        )


def read_times(
    table: Table, sources: Mapping[str, Sequence[str]], reading: Reading, simulated: bool = False
) -> Times:
    """`sources` holds the column of each role, or the columns that add up to it."""
    sample = table.sample()
    kinds = {each: _kind(table, sample, each) for parts in sources.values() for each in parts}
    clocks = {role: parts[0] for role, parts in sources.items() if role != "cycle_time"}
    dates = [each for each in clocks.values() if kinds[each] is Kind.DATE]
    if dates and any(kinds[each] is Kind.NUMBER for each in clocks.values()):
        raise InputError(f"{table.source}: release and finish must both be numbers, or both dates.")
    ends = clocks.get("release", ""), clocks.get("finish", "")
    pair = ends if set(ends) <= set(dates) else None
    stamps, unset, unread = read_stamps(table, dates, reading, pair)
    seconds, rounded = whole_days(table, stamps, pair, reading, simulated)
    remark = ""
    if dates and not seconds:
        seconds, remark = zones.on_one_clock(table, stamps, clocks, reading)
    values, sizes = dict(seconds), dict.fromkeys(seconds, 1.0)
    for column in kinds.keys() - set(dates):
        if kinds[column] in (Kind.NUMBER, Kind.EMPTY):
            values[column] = numbers(table, column, reading.decimal)
            if size := seconds_of(column):
                sizes[column] = size
        else:
            values[column], sizes[column] = _lengths(table, column, kinds[column], reading), 1.0

    plain = [each for each in kinds if kinds[each] is Kind.NUMBER]
    known_unit = UNIT_OF.get(reading.time_unit.strip().lower())
    if len(plain) == len([each for each in kinds if kinds[each] is not Kind.EMPTY]) and (
        not sizes or (reading.time_unit and not known_unit and len(set(sizes.values())) == 1)
    ):
        unit, sizes = "", {}  # Nothing needs converting, so any unit is only a label.
    else:
        sizes |= _unnamed_sizes(table, sources, values, sizes, plain, reading)
        ranked = [each for role in _UNIT_FROM for each in sources.get(role, []) if each in plain]
        usual = unit_name(sizes[ranked[0]]) if ranked else "hours" if reading.calendar else "days"
        unit = reading.time_unit or usual

    def in_unit(column: str) -> pl.Series:
        size, wanted = sizes.get(column), seconds_in(unit) if unit else None
        return (
            values[column] * size / wanted if size and wanted and size != wanted else values[column]
        )

    columns = {}
    for role, (first, *others) in sources.items():
        columns[role] = sum(map(in_unit, others), in_unit(first))
    if reading.calendar is not None:
        columns = _in_working_time(table, columns, unit, bool(dates), reading)
        remark = f"Only the working hours {Calendar(reading.calendar)} count."
    remarks = [*(each.remark for each in stamps.values()), rounded, remark]
    return Times(
        columns,
        unit,
        bool(dates),
        " ".join(filter(None, remarks)),
        {role: unset[column] for role, column in clocks.items() if column in unset},
        {role: unread[column] for role, column in clocks.items() if column in unread},
    )


def rough_values(sample: Table, columns: list[str], reading: Reading) -> dict[str, Floats]:
    """Of columns of one kind, to compare them by. Zones are left aside."""
    if kind_of(sample, columns[0]) is Kind.DATE:
        found = read_stamps(sample, columns, reading).stamps
        return {name: each.wall.to_numpy() for name, each in found.items()}
    return {each: numbers(sample, each, reading.decimal).to_numpy() for each in columns}


def _kind(table: Table, sample: Table, column: str) -> Kind:
    kind = kind_of(sample, column)
    kind = kind_of(table, column) if kind is Kind.EMPTY else kind
    is_text = table.cells[column].dtype == pl.String
    return (
        kind if kind not in (Kind.FLAG, Kind.OTHER) else Kind.DURATION if is_text else Kind.NUMBER
    )


def _lengths(table: Table, column: str, kind: Kind, reading: Reading) -> pl.Series:
    """In seconds."""
    cells = table.cells[column]
    if cells.dtype == pl.Duration:
        return cells.dt.total_microseconds() / 1e6
    if cells.dtype == pl.Time:
        return cells.cast(pl.Int64) / 1e9
    if kind is not Kind.DATE:
        return times.durations(table, column, filled_text(table, column), reading.durations)
    if cells.dtype.is_temporal():
        seconds = cells.dt.epoch("us") / 1e6
    else:
        text = {column: filled_text(table, column)}
        seconds = times.dates(table, text, reading.date_order)[column].wall
    if (seconds < _SPREADSHEET_EPOCH + 59 * 86400).all():
        return seconds - _SPREADSHEET_EPOCH
    table.refuse(seconds.abs() > 3e8, column, "is a date, not a length of time")
    return seconds


def _unnamed_sizes(
    table: Table,
    sources: Mapping[str, Sequence[str]],
    values: Mapping[str, pl.Series],
    sizes: Mapping[str, float],
    plain: list[str],
    reading: Reading,
) -> dict[str, float]:
    """The unit of plain numbers whose header names none, beside columns that have one."""
    unnamed = [each for each in plain if each not in sizes]
    if not unnamed:
        return {}
    ends = [each for role in ("release", "finish") for each in sources.get(role, [])]
    if len(ends) == 2 and list(sources.get("cycle_time", [])) == unnamed:
        elapsed = values[ends[1]] * sizes.get(ends[1], 1) - values[ends[0]] * sizes.get(ends[0], 1)
        ratio = (elapsed / values[unnamed[0]]).fill_nan(None).median()
        for size in SECONDS.values():
            if isinstance(ratio, float) and abs(ratio / size - 1) < 0.2:
                return {unnamed[0]: size}
    named = {sizes[each] for each in plain if each in sizes}
    siblings = len(named) == 1 and (set(plain) == set(ends) or not reading.time_unit)
    if not siblings and not reading.time_unit:
        raise InputError(
            f"{table.source} has plain numbers in {', '.join(unnamed)} beside dates, durations or "
            "other units. Give their unit with --time-unit (time_unit= in Python)."
        )
    return dict.fromkeys(unnamed, named.pop() if siblings else seconds_in(reading.time_unit))


def _in_working_time(
    table: Table, columns: dict[str, pl.Series], unit: str, dated: bool, reading: Reading
) -> dict[str, pl.Series]:
    unit = unit or reading.time_unit
    length = columns.pop("cycle_time", None)
    if not columns or not unit:
        raise InputError(
            f"A calendar needs to know when each job of {table.source} was released. The log must "
            "have dates, or a clock that starts on Monday 00:00 and whose unit --time-unit gives."
        )
    if length is not None and "release" in columns:
        columns.setdefault("finish", columns["release"] + length)
    elif length is not None and "finish" in columns:
        columns["release"] = columns["finish"] - length
    monday, calendar = dated * _FIRST_MONDAY / seconds_in(unit), Calendar(reading.calendar)
    return {
        role: pl.Series(calendar.working_time(clock.to_numpy() - monday, unit), nan_to_null=True)
        for role, clock in columns.items()
    }
