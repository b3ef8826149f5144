"""Dates and durations, as seconds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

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
_SPELLED = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
_COMPACT = r"^((?:1[789]|2\d|99)\d\d|0001)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_COMPACT_TIME = r"[Tt _]?([01]\d|2[0-3]):?([0-5]\d):?([0-5]\d)"
# Noughts, nines, and the day 0 that a spreadsheet shows for an empty cell.
_UNSET = r"^0[-0:/. Tt]*$|^99[-9/. ]*$|^(?:0?0[-/.]0?1|0?1/0?0)[-/.]1900|^1900-01-00"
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
    sample = text.drop_nulls().unique(maintain_order=True).head(20)
    return bool(sample.str.to_lowercase().str.contains(_DATE).any())


def without_unset(text: pl.Series) -> pl.Series:
    return text.set(text.str.contains(_UNSET).fill_null(False), None)


def are_compact_dates(text: pl.Series) -> bool:
    """As in 20250131. Numbers of eight digits hardly ever all make a date by chance."""
    text = text.filter(text.str.contains(r"\d"))
    fitting = text.str.contains(f"{_COMPACT}(?:{_COMPACT_TIME})?$")
    return len(text) > 1 and fitting.sum() >= 0.98 * len(text)


@dataclass(frozen=True)
class Stamps:
    """Dates as they are written."""

    wall: pl.Series  # seconds since 1970 on the local clock
    offset: pl.Series | None = None  # from UTC in seconds, null where a cell gives none
    zone_names: pl.Series | None = None  # abbreviations, likewise
    bare: bool = False  # no cell has a time of day, not even 00:00
    remark: str = ""  # on what settled the order of day and month, where its own cells did not


def looks_like_durations(text: pl.Series) -> bool:
    sample = text.drop_nulls().head(50).str.to_lowercase()
    return (sample.str.contains(_DURATION) & sample.str.contains(r"\d")).sum() >= len(sample) / 2


def dates(
    table: Table,
    columns: Mapping[str, pl.Series],
    order: str | None,
    known: Mapping[str, Stamps] | None = None,
    ends: tuple[str, str] | None = None,
    lenient: bool = False,
) -> dict[str, Stamps]:
    """For each column of text, in its own format.

    `ends` are the columns of release and finish, which may be among those already `known`. If
    `lenient`, a cell that is no date in any order becomes null.
    """
    found = {name: Stamps(wall) for name in columns if (wall := _iso(columns[name])) is not None}
    fields = {name: _fields(text) for name, text in columns.items() if name not in found}
    shapes: dict[tuple[object, ...], list[str]] = {}
    for name, each in fields.items():
        shapes.setdefault(_shape(each), []).append(name)
    readings: dict[str, dict[str, pl.Series]] = {}
    choices: dict[tuple[str, ...], list[str]] = {}
    for names in map(tuple, shapes.values()):
        possible = _possible_orders(pl.concat(fields[name] for name in names))
        readings |= {name: _best_readings(fields[name], possible, order) for name in names}
        shared = [each for each in readings[names[0]] if all(each in readings[n] for n in names)]
        choices |= {names: shared} if shared else {(n,): list(readings[n]) for n in names}
    walls = {name: each.wall for name, each in {**(known or {}), **found}.items()}
    left = _not_backwards(choices, readings, walls, ends)
    for names, (best, *rivals) in left.items():
        for name in names:
            wall = readings[name][best]
            _refuse_unread(table, name, columns[name], fields[name], wall, best, lenient)
            for rival in rivals:
                complaint = f"may be in {best} or {rival} order"
                differs = wall != readings[name][rival]
                table.refuse(differs, name, complaint, settle_with("date_order"))
            remark = ""
            if any((wall != other).any() for other in readings[name].values()):
                why = "like the other dates of its form"
                if left[names] != choices[names]:
                    why = "since jobs would otherwise finish before their release"
                remark = f"{name!r} is read with the {_SPELLED[best]}, {why}."
            offset, bare = (
                fields[name].select(_OFFSET).to_series(),
                not fields[name]["hour"].count(),
            )
            found[name] = Stamps(wall, offset, fields[name]["name"], bare, remark)
    return {name: found[name] for name in columns}


def _iso(text: pl.Series) -> pl.Series | None:
    first = text.drop_nulls().head(1).to_list() or [""]
    if not (match := re.fullmatch(r"\d{4}-\d\d-\d\d([T ])[\d:]{8}(\.\d+)?", first[0])):
        return None
    times = text.str.to_datetime(f"%Y-%m-%d{match[1]}%H:%M:%S%.f", time_unit="us", strict=False)
    return None if times.null_count() > text.null_count() else times.dt.epoch("us") / 1e6


def _fields(text: pl.Series) -> pl.DataFrame:
    text = text.str.replace(f"{_COMPACT}{_COMPACT_TIME}$", "$1-$2-$3 $4:$5:$6")
    text = text.str.replace(f"{_COMPACT}$", "$1-$2-$3")
    return text.str.to_lowercase().str.extract_groups(_DATE).struct.unnest()


def _shape(fields: pl.DataFrame) -> tuple[object, ...]:
    """Columns that look alike were most likely written by one program, in one order."""
    usual = fields.drop_nulls("a").head(200)
    return usual.select(
        pl.col("mark").mode().min(),
        pl.col("a", "b").str.contains("[a-z]").mean() > 0.5,
        year_first=pl.col("a").str.contains(r"^\d{4}$").mean() > 0.5,
    ).row(0)


def _best_readings(
    fields: pl.DataFrame, possible: list[str], given: str | None
) -> dict[str, pl.Series]:
    """The orders that read the most cells. One that is given holds wherever it can apply."""
    if given and (wall := _seconds(fields, given)).count():
        return {given: wall}
    readings = {each: _seconds(fields, each) for each in possible}
    most = max(wall.count() for wall in readings.values())
    return {each: wall for each, wall in readings.items() if wall.count() == most}


def _not_backwards(
    choices: dict[tuple[str, ...], list[str]],
    readings: Mapping[str, Mapping[str, pl.Series]],
    walls: Mapping[str, pl.Series],
    ends: tuple[str, str] | None,
) -> dict[tuple[str, ...], list[str]]:
    """Without the orders in which clearly more jobs would finish before their release."""
    groups = [names for names in choices if set(names) & set(ends or ())]
    if ends is None or all(len(choices[names]) == 1 for names in groups):
        return choices
    backwards = {}
    for orders in product(*map(choices.__getitem__, groups)):
        read = {n: readings[n][o] for names, o in zip(groups, orders, strict=True) for n in names}
        release, finish = ({**walls, **read}[name] // 86400 for name in ends)
        backwards[orders] = int((finish < release).sum())
    fewest = min(backwards.values())
    # One or two such rows may be slips of the keyboard, and prove nothing.
    kept = [orders for orders, count in backwards.items() if count < 10 * fewest + 3]
    return choices | {
        names: list(dict.fromkeys(orders[place] for orders in kept))
        for place, names in enumerate(groups)
    }


def _refuse_unread(
    table: Table,
    column: str,
    text: pl.Series,
    fields: pl.DataFrame,
    wall: pl.Series,
    order: str,
    lenient: bool,
) -> None:
    """A date in another order casts doubt on the whole column, so it is never passed over."""
    if not (unread := text.is_not_null() & wall.is_null()).any():
        return
    otherwise = pl.select(pl.coalesce(_seconds(fields, each) for each in _ORDERS)).to_series()
    remedy = "Write all the dates of a column in one way."
    table.refuse(
        unread & otherwise.is_not_null(), column, f"is not a date in {order} order", remedy
    )
    if not lenient:
        table.refuse(unread, column, "is not a date")


def _possible_orders(fields: pl.DataFrame) -> list[str]:
    fields = fields.drop_nulls("a")
    if fields["a"].str.contains(r"^\d{4}$").sum() > len(fields) / 2:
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
