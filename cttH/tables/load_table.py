"""The table of station loads that planners keep in a capacity spreadsheet."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.tables.any_file import read_table
from cttH.tables.frames import frame_table, is_frame
from cttH.tables.numbers import numbers
from cttH.tables.table import Table

_LARGEST_FILE = 10 * 10**6  # bytes
_NAMES = ("station", "tool group", "tool", "machine", "work center", "resource")
_COUNTS = ("count", "tools", "machines", "servers")


def read_loads(
    source: Any, products: Sequence[str]
) -> tuple[dict[str, dict[str, float]], list[str]]:
    """A row for each station and a column for each product, with notes on what was left out.

    The times are divided by the station's count of machines and its availability, if given.
    """
    if isinstance(source, str | os.PathLike):
        table = read_table(source, [*_NAMES, *products], limit=_LARGEST_FILE)
    elif is_frame(source):
        table = frame_table(source, "loads")
    else:
        raise InputError(f"loads must be a mapping, a data frame or a path, not {source!r:.80}.")
    columns = [table.require(name) for name in products]
    count = _first_of(table, _COUNTS, columns)
    availability = _first_of(table, ["availability"], columns)
    spare = [
        name
        for name in table.cells.columns
        if name not in (*columns, count, availability) and table.text(name).is_not_null().any()
    ]
    label = _first_of(table, _NAMES, columns) or next(iter(spare), None)
    if label is None:
        raise InputError(f"{table.source} needs a column 'station', with the stations' names.")
    names = table.text(label)
    table.refuse(names.is_null(), label, "is empty")
    table.refuse(~names.is_first_distinct(), label, "is listed twice")

    capacity = np.ones(len(names))
    if count is not None:
        counts = numbers(table, count).fill_null(1.0)
        table.refuse(counts <= 0, count, "is not above zero")
        capacity *= counts.to_numpy()
    if availability is not None:
        capacity *= _shares(table, availability)
    times = np.column_stack([_times(table, column) for column in columns]) / capacity[:, None]
    unused = [repr(name) for name in spare if name != label]
    notes = [f"{table.source}: the loads take no account of {', '.join(unused)}."] * bool(unused)
    rows = zip(names, times.tolist(), strict=True)
    return {name: dict(zip(products, row, strict=True)) for name, row in rows}, table.notes + notes


def _first_of(table: Table, names: Sequence[str], taken: Sequence[str]) -> str | None:
    return next((each for each in map(table.find, names) if each and each not in taken), None)


def _shares(table: Table, column: str) -> Floats:
    """Written as 0.9 or as 90%. An empty cell is 100%."""
    text = table.text(column)
    bare = replace(table, cells=table.cells.with_columns(text.str.strip_chars_end("% ")))
    values = numbers(bare, column).fill_null(1.0)
    values /= 1 + 99 * text.str.ends_with("%").fill_null(False).cast(pl.Int64)
    table.refuse((values <= 0) | (values > 1), column, "is not a share such as 0.9 or 90%")
    return values.to_numpy()


def _times(table: Table, column: str) -> Floats:
    """An empty cell is a station that the product does not visit."""
    values: pl.Series = numbers(table, column).fill_null(0.0)
    table.refuse(values < 0, column, "is negative")
    return values.to_numpy()
