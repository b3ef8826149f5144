"""Dates and durations, as seconds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from cttH.common.units import SECONDS, UNIT_OF
from cttH.tables.options import settle_with
from cttH.tables.table import Table

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DATE = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    r"(?<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?<mark>[-/. ]) *"
    r"(?<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(?<c>\d{1,4})"
    r"(?:(?:t|,? +|_)(?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?<half>[ap])\.?m\.?)? *(?<name>z|[a-z]{3,5})?"
    r"(?:(?<zone>[-+]\d\d):?(?<zone_minute>\d\d)?)?)?$"
)
_ORDERS = {"ymd": "abc", "dmy": "cba", "mdy": "cab"}  # the fields of year, month and day
_AMOUNT = r"\d+(?:[.,]\d+)?"
_CLOCK = rf"(?<first>\d+):(?<middle>[0-5]?\d)(?::(?<last>{_AMOUNT})|(?<fraction>[.,]\d+))?"
_NAMES = {
    unit: "|".join(sorted((name for name in UNIT_OF if UNIT_OF[name] == unit), key=len)[::-1])
    for unit in SECONDS
}
_AMOUNTS = "".join(rf"(?:(?<{unit}>{_AMOUNT}) *(?:{_NAMES[unit]}),? *t?)?" for unit in SECONDS)
_DURATION = rf"^(?:pt?)?{_AMOUNTS}(?:(?:(?<whole>\d+)[. :])??\+?{_CLOCK})?$"
_OFFSET = 3600 * pl.col("zone").cast(pl.Float64, strict=False) + 60 * (
    pl.col("zone").str.head(1) + pl.col("zone_minute").fill_null("0")
).cast(pl.Float64, strict=False)


def looks_like_dates(text: pl.Series) -> bool:
    return bool(text.drop_nulls().head(20).str.to_lowercase().str.contains(_DATE).any())


@dataclass(frozen=True)
class Stamps:
    """Dates as they are written."""

    wall: pl.Series  # seconds since 1970 on the local clock
    offset: pl.Series | None = None  # from UTC in seconds, null where a cell gives none
    zone_names: pl.Series | None = None  # abbreviations, likewise


def looks_like_durations(text: pl.Series) -> bool:
    sample = text.drop_nulls().head(50).str.to_lowercase()
    return (sample.str.contains(_DURATION) & sample.str.contains(r"\d")).sum() >= len(sample) / 2


def dates(table: Table, columns: Mapping[str, pl.Series], order: str | None) -> dict[str, Stamps]:
    """For each column of text. All share one order of day and month."""
    if order in (None, "ymd") and (quick := _iso(columns)):
        return {column: Stamps(wall) for column, wall in quick.items()}
    parts = {}
    for column, text in columns.items():
        parts[column] = text.str.to_lowercase().str.extract_groups(_DATE).struct.unnest()
        table.refuse(text.is_not_null() & parts[column]["a"].is_null(), column, "is not a date")
    readings = {
        each: {column: _seconds(fields, each) for column, fields in parts.items()}
        for each in ([order] if order else _possible_orders(pl.concat(parts.values())))
    }
    failures = {
        each: sum(read[column].null_count() for column in columns)
        for each, read in readings.items()
    }
    best, *rivals = [each for each in readings if failures[each] == min(failures.values())]
    for column, text in columns.items():
        seconds = readings[best][column]
        table.refuse(
            text.is_not_null() & seconds.is_null(), column, f"is not a date in {best} order"
        )
        for rival in rivals:
            complaint = f"may be in {best} or {rival} order"
            differs = seconds != readings[rival][column]
            table.refuse(differs, column, complaint, settle_with("date_order"))
    return {
        column: Stamps(wall, parts[column].select(_OFFSET).to_series(), parts[column]["name"])
        for column, wall in readings[best].items()
    }


def _iso(columns: Mapping[str, pl.Series]) -> dict[str, pl.Series] | None:
    found = {}
    for column, text in columns.items():
        first = text.drop_nulls().head(1).to_list() or [""]
        if not (match := re.fullmatch(r"\d{4}-\d\d-\d\d([T ])[\d:]{8}(\.\d+)?", first[0])):
            return None
        times = text.str.to_datetime(f"%Y-%m-%d{match[1]}%H:%M:%S%.f", time_unit="us", strict=False)
        if times.null_count() > text.null_count():
            return None
        found[column] = times.dt.epoch("us") / 1e6
    return found


def _possible_orders(fields: pl.DataFrame) -> list[str]:
    if (fields["a"].str.contains(r"^\d{4}$")).any():
        return ["ymd"]
    if (fields["mark"] == ".").all():  # no country writes month first with points
        return ["dmy"]
    steady_year = fields["c"].n_unique() <= fields["a"].n_unique()
    long_year = (fields["c"].str.len_chars() == 4).any()
    return ["dmy", "mdy"] if steady_year or long_year else ["dmy", "mdy", "ymd"]


def _seconds(fields: pl.DataFrame, order: str) -> pl.Series:
    """Null where the fields make no date in this order."""
    year, month, day = map(pl.col, _ORDERS[order])
    named = month.str.head(3).replace(_MONTHS, [str(number) for number in range(1, 13)])
    short = year.str.len_chars() == 2
    century = pl.when(short & (year < "70")).then(pl.lit("20")).when(short).then(pl.lit("19"))
    written = pl.format("{}{}-{}-{}", century.otherwise(pl.lit("")), year, named, day)
    days = written.str.to_date("%Y-%m-%d", strict=False).cast(pl.Float64)

    hour, minute, second = _amount("hour"), _amount("minute"), _amount("second")
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    half = pl.col("half")
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    total = 86400 * days + 3600 * hour + 60 * minute + second
    return fields.select(pl.when(valid).then(total)).to_series()


def durations(table: Table, column: str, text: pl.Series, two_parts: str | None) -> pl.Series:
    """Seconds, from the likes of 36:15:00, 2 days 03:04:05, 1.02:03:04, 1d 2h, 3.5 h and PT90M."""
    text = text.str.to_lowercase()
    text = text.str.replace(r"^0+$", "0 s")
    fields = text.str.extract_groups(_DURATION).struct.unnest()
    unread = fields.select(pl.all_horizontal(pl.all().is_null())).to_series()
    months = text.str.contains(r"^p[^t]*m")
    table.refuse((text.is_not_null() & unread) | months, column, "is not a number or a duration")

    short = fields["first"].is_not_null() & fields["last"].is_null()
    if two_parts is None and fields["fraction"].is_not_null().any():
        two_parts = "m:s"  # Only seconds are written with a fraction.
    if two_parts is None:
        complaint = "may be hours:minutes or minutes:seconds"
        table.refuse(short, column, complaint, settle_with("durations"))
    clock = (
        3600 * _amount("first") + 60 * (_amount("middle") + _amount("fraction")) + _amount("last")
    )
    clock = pl.when(short & (two_parts == "m:s")).then(clock / 60).otherwise(clock)
    total = (
        clock + 86400 * _amount("whole") + sum(SECONDS[unit] * _amount(unit) for unit in SECONDS)
    )
    return fields.select(pl.when(~unread).then(total)).to_series()


def _amount(field: str) -> pl.Expr:
    return pl.col(field).str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0.0)
