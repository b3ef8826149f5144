"""What kind of values a column holds."""

from enum import Enum, auto

import polars as pl

from cttH.tables import times
from cttH.tables.numbers import filled_text, looks_numeric
from cttH.tables.table import Table

YES = ("1", "true", "yes", "y", "t", "x", "wahr", "ja")
NO = ("0", "false", "no", "n", "f", "falsch", "nein")
_FEWEST_FLAGS = 20  # Fewer zeros and ones may well be times.


class Kind(Enum):
    EMPTY = auto()
    FLAG = auto()
    NUMBER = auto()
    DATE = auto()
    DURATION = auto()
    OTHER = auto()


def kind_of(sample: Table, column: str) -> Kind:
    dtype = sample.cells[column].dtype
    if dtype.is_temporal():
        return Kind.DURATION if dtype in (pl.Duration, pl.Time) else Kind.DATE
    if not is_plain(sample, column):
        return Kind.OTHER
    text = filled_text(sample, column).drop_nulls().str.to_lowercase()
    if text.is_empty():
        return Kind.EMPTY
    numeric = dtype.is_numeric() or looks_numeric(text)
    if text.is_in([*YES, *NO]).all() and not numeric:
        return Kind.FLAG
    # Where most jobs are open, most of a column of dates may be noughts.
    written = times.without_unset(text).drop_nulls()
    if times.are_compact_dates(written):
        return Kind.DATE
    if not dtype.is_numeric() and not looks_numeric(written) and times.looks_like_dates(written):
        return Kind.DATE
    if numeric:
        return Kind.NUMBER
    return Kind.DURATION if times.looks_like_durations(text) else Kind.OTHER


def is_flag(sample: Table, column: str) -> bool:
    """True and false, or enough zeros and ones."""
    kind = kind_of(sample, column)
    if kind is not Kind.NUMBER:
        return kind is Kind.FLAG
    text = sample.text(column).drop_nulls()
    return len(text) >= _FEWEST_FLAGS and bool(text.is_in(["0", "1"]).all())


def is_plain(table: Table, column: str) -> bool:
    dtype = table.cells[column].dtype
    return not (dtype.is_nested() or dtype in (pl.Object, pl.Binary))


def label_columns(table: Table, columns: list[str]) -> list[str]:
    """Those that could name a lot, a step, a run or an outcome: text, flags and whole numbers."""
    sample, found = table.sample(), []
    for column in columns:
        kind = kind_of(sample, column)
        if kind is Kind.NUMBER:
            whole = sample.text(column).str.contains(r"^[-+]?\d+(?:[.,]0+)?$").fill_null(True)
            found += [column] if whole.all() or sample.cells[column].n_unique() <= 12 else []
        elif kind in (Kind.FLAG, Kind.OTHER) and is_plain(table, column):
            found.append(column)
    return found
