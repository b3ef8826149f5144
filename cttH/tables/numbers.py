"""Numbers as people write them: either decimal mark, and thousands in groups."""

import re
from collections.abc import Iterable

import polars as pl

from cttH.common.errors import InputError
from cttH.tables.options import settle_with
from cttH.tables.table import Table

_MISSING = ["na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "-", "--", "–", "—", "<na>"]
_SPACERS = "[ '’_\u00a0\u202f\u2009]"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is a thousand in one country and one in another


def _spelling(decimal: str) -> str:
    group, mark = re.escape("." if decimal == "," else ","), re.escape(decimal)
    whole = (
        rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{group}|{_SPACERS})\d{{2,3}})*(?:{group}|{_SPACERS})\d{{3}})"
    )
    return rf"^[-+]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?$"


_SPELLINGS = {decimal: _spelling(decimal) for decimal in ".,"}


def shown_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark, if these cells show one and only one."""
    shown = set()
    for cell in {cell.strip() for cell in cells if len(cell) < 40}:
        fitting = [mark for mark, pattern in _SPELLINGS.items() if re.match(pattern, cell)]
        if len(fitting) == 1:
            shown.add(fitting[0])
    return shown.pop() if len(shown) == 1 else None


def filled_text(table: Table, column: str) -> pl.Series:
    """Text, null where the cell is empty or says that it is."""
    text = table.text(column)
    return text.set(text.str.to_lowercase().is_in(_MISSING).fill_null(False), None)


def looks_numeric(text: pl.Series) -> bool:
    sample = text.drop_nulls().head(50).str.replace("−", "-").str.strip_chars_start("'")
    either = sample.str.contains(_SPELLINGS["."]) | sample.str.contains(_SPELLINGS[","])
    return either.sum() >= len(sample) / 2


def numbers(table: Table, column: str, decimal: str | None = None) -> pl.Series:
    """A column of finite numbers, null where the cell is empty."""
    cells = table.cells[column]
    if cells.dtype.is_numeric() or cells.dtype == pl.Null:
        values = cells.cast(pl.Float64).fill_nan(None)
    elif cells.dtype.is_temporal() or cells.dtype == pl.Boolean:
        kind = cells.dtype.base_type()
        raise InputError(f"{table.source}: column {column!r} holds {kind} values, not numbers.")
    else:
        text = filled_text(table, column).str.replace("−", "-").str.strip_chars_start("'")
        mark = decimal or _decimal_of(table, column, text)
        values = text.cast(pl.Float64, strict=False)
        if mark == "," or values.null_count() > text.null_count():
            table.refuse(~text.str.contains(_SPELLINGS[mark]), column, "is not a number")
            digits = text.str.replace_all(f"[^-+eE0-9{mark}]", "").str.replace(",", ".")
            values = digits.cast(pl.Float64, strict=False)
            # Digits of other scripts fit the spelling, and must not pass for an empty cell.
            table.refuse(values.is_null() & text.is_not_null(), column, "is not a number")
    table.refuse(~values.is_finite(), column, "is not a finite number")
    return values


def _decimal_of(table: Table, column: str, text: pl.Series) -> str:
    """By the column's own cells, then by the rest of the file. A lone point is a decimal point."""
    has_comma = text.str.contains(",", literal=True)
    if not has_comma.any() and table.decimal != ",":
        return "."
    dot, comma = (text.str.contains(_SPELLINGS[mark]) for mark in ".,")
    for_dot, for_comma = (dot & ~comma).sum(), (comma & ~dot).sum()
    if for_dot or for_comma:
        return "." if for_dot >= for_comma else ","
    if table.decimal is not None:
        return table.decimal
    ungrouped = text.str.contains(r"^[-+]?\d{4,}$").any()
    if not ungrouped:
        complaint = "may have a decimal comma or a thousands comma"
        table.refuse(
            has_comma & text.str.contains(_EITHER), column, complaint, settle_with("decimal")
        )
    return ","
