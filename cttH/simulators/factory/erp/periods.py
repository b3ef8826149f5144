"""The period that the rows of a demand table are for."""

import re
from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from cttH.common.errors import InputError
from cttH.common.units import SECONDS
from cttH.simulators.factory.erp.extra_rows import is_total
from cttH.simulators.factory.erp.headers import Column
from cttH.simulators.factory.erp.options import advice
from cttH.simulators.factory.erp.sheet import Sheet
from cttH.simulators.factory.erp.words import PERIODS, PIECES, period, spelled_period, stem, words
from cttH.tables.times import are_compact_dates, dates, looks_like_dates, without_unset

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_MONTH += r"(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?"
_OTHER_MONTHS = (
    "januar|februar|märz?|mrz|mai|juni|juli|okt(?:ober)?|dez(?:ember)?|janv(?:ier)?|févr?|février|"
    "mars|avr(?:il)?|juin|juil(?:let)?|août|(?:septem|octo|novem|décem|dicem)bre|déc|ene(?:ro)?|"
    "febrero|marzo|abr(?:il)?|mayo|junio|julio|ago(?:sto)?|(?:sept|nov|dic)iembre|octubre|dic|"
    "gen(?:naio)?|febbraio|aprile|mag(?:gio)?|giu(?:gno)?|lug(?:lio)?|set|settembre|ott(?:obre)?"
)
_MONTH = rf"(?:{_MONTH}|{_OTHER_MONTHS})\.?"
_AMOUNT = r"\W*\b(?:qty|quantity|pcs|units|demand|forecast|fcst)\b\W*"
_YEAR = r"(?:20)?\d\d"
_BUCKETS = {
    "months": rf"{_MONTH}(?:\W*{_YEAR})?|(?:month|m)\W*\d\d?|20\d\d[-/.]\d\d|\d\d[-/.]20\d\d",
    "weeks": rf"(?:20\d\d\W*)?(?:week|wk|w|cw|kw)[\W_]*\d\d?(?:\W+{_YEAR})?",
    "quarters": rf"(?:20\d\d\W*)?q[1-4](?:\W*{_YEAR})?",
    "years": r"(?:fy\W*)?20\d\d",
}
_REMEDY = "Correct the dates, or pass demand_period='year' or '13 weeks'."
_ENOUGH_TO_JUDGE = 10  # dates, among which one gap as long as all the others is no accident


def bucket_of(label: str) -> float | None:
    """The length of a period with a label such as "Jan 2025", "W07" or "2025-Q1"."""
    plain = re.sub(rf"^{_AMOUNT}|{_AMOUNT}$", "", label.strip().lower())
    for name, pattern in _BUCKETS.items():
        if re.fullmatch(pattern, plain):
            return PERIODS[name]
    return None


def bucket_columns(sheet: Sheet) -> list[Column]:
    """The columns of a forecast that has one for each week or month."""
    aside = {each.name for each in sheet.every("unused")}
    names = [name for name in sheet.table.cells.columns if name not in aside]
    if length := min(filter(None, map(bucket_of, names)), default=None):
        found = [name for name in names if bucket_of(name) == length]
        # One "Demand 2025" is a quantity like any other, and has rivals to be asked about.
        if len(found) == 1 and found[0] in [each.name for each in sheet.every("quantity", True)]:
            return []
        return [Column(name, "quantity", period=length * len(found)) for name in found]
    days = (
        pl.Series(names, dtype=pl.String)
        .str.to_date("%Y-%m-%d", strict=False, exact=False)
        .cast(pl.Float64)
    )
    if days.count() < 2:
        return []
    length = _covered(sorted(days.drop_nulls()))
    return [
        Column(name, "quantity", period=length)
        for name, day in zip(names, days, strict=True)
        if day
    ]


def ask_about_gaps(sheet: Sheet, buckets: Sequence[Column]) -> None:
    """A month with an unknown name would silently drop out of the forecast."""
    names = sheet.table.cells.columns
    between = names[names.index(buckets[0].name) : names.index(buckets[-1].name)]
    between = [name for name in between if name not in {each.name for each in buckets}]
    for name in sheet.unknown_amounts():
        if name in between and not bucket_of(name) and not is_total(name):
            raise InputError(
                f"{sheet.table.source}: the column {name!r} stands among the periods of a "
                f"forecast. If it is one, name it like {str(buckets[0])!r}. To leave it out, "
                f"{advice('unused', name)}."
            )


def _covered(days: list[float]) -> float:
    """From the first day to the last, and one mean gap more, since n days have n - 1 gaps."""
    return (days[-1] - days[0]) * len(days) / (len(days) - 1) * SECONDS["days"]


def named_periods(sheet: Sheet) -> list[float | None] | None:
    """Where a column says "week" or "pcs/year" on each row."""
    for column in (*sheet.every("period"), *sheet.every("unit")):
        text = sheet.text(column.name)
        said = {cell: period(words(cell)) for cell in text.drop_nulls().unique()}
        lengths = {
            cell: None if stem(rest, *PIECES, "lots", "per") or bucket_of(cell) else length
            for cell, (length, rest) in said.items()
        }
        if any(lengths.values()):
            for row, cell in enumerate(sheet.take(column, "the period of the quantity")):
                if not lengths.get(cell):
                    raise sheet.fault(row, column, "is not a period such as week, month or year")
            return [lengths[cell] for cell in text]
    return None


def span_of(sheet: Sheet, column: Column, parts: Sequence[str | None]) -> float | None:
    """The seconds in which all the amounts of a column are wanted."""
    days = sheet.every("date")[:1]
    if column.period:
        if days and len(set(zip(parts, sheet.text(days[0].name), strict=True))) > len(set(parts)):
            raise InputError(
                f"{sheet.table.source}: a part has {str(column)!r} for several dates, which may "
                "add up or follow one another. If they follow one another, "
                f"{advice('period', days[0])}. Otherwise {advice('unused', days[0])}."
            )
        # Rates for several periods are averaged.
        labels = [sheet.take(each, "the period of the row") for each in sheet.every("period")]
        return column.period * max(len(set(zip(*labels, strict=True))), 1)
    span = sheet.options.demand_period or _span_of_buckets(sheet)
    return span or (_span_of_dates(sheet, days[0]) if days else None)


def _span_of_buckets(sheet: Sheet) -> float | None:
    """Where each row names its week or month."""
    lengths, labels = {}, []
    for column in sheet.every("period"):
        text = sheet.take(column, "the period of the row")
        sheet.table.refuse(text.is_null(), column.name, "is empty")
        if looks_like_dates(text):
            return _span_of_dates(sheet, column)
        by_label = set(map(bucket_of, text.unique()))
        if length := column.period or (by_label.pop() if len(by_label) == 1 else None):
            lengths[column.name] = length
        labels.append(text)
    if not lengths:
        return None
    count, numbers = len(set(zip(*labels, strict=True))), labels[0].cast(pl.Int64, strict=False)
    ordered = sorted(numbers.drop_nulls())
    if len(labels) == 1 and len(ordered) == len(sheet) and ordered[-1] <= 53:
        # A week with no demand has no row. Numbers start again in a new year.
        cycle = round(PERIODS["years"] / min(lengths.values()))
        gaps = [later - first for first, later in pairwise([*ordered, ordered[0] + cycle])]
        count = max(count, cycle - max(gaps) + 1)
    return count * min(lengths.values())


def _span_of_dates(sheet: Sheet, column: Column) -> float | None:
    text = without_unset(sheet.take(column, "the date of the row"))
    sheet.table.refuse(text.is_null(), column.name, "is no date", _REMEDY)
    serials = text.cast(pl.Float64, strict=False)
    if serials.is_between(30_000, 80_000).fill_null(False).all():  # as a spreadsheet counts days
        wall = serials * SECONDS["days"]
    elif looks_like_dates(text) or are_compact_dates(text):
        wall = dates(sheet.table, {column.name: text}, sheet.options.reading.date_order)[
            column.name
        ].wall
    else:
        raise sheet.fault(0, column, "is not a date", _REMEDY)
    days = sorted(set(wall // SECONDS["days"]))
    if len(days) < 2:
        return None
    span, gap = days[-1] - days[0], max(later - first for first, later in pairwise(days))
    if len(days) >= _ENOUGH_TO_JUDGE and gap > max(span / 2, 14):
        raise InputError(
            f"{sheet.table.source}: {str(column)!r} has a gap of {gap:,.0f} days in a span of "
            f"{span:,.0f}, so its dates may not show the period of the demand. {_REMEDY}"
        )
    seconds = _covered(days)
    sheet.notes.append(
        f"The dates span {span:,.0f} days, so the demand is that of {spelled_period(seconds)}. "
        "For another period, pass demand_period='13 weeks'."
    )
    return seconds
