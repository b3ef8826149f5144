"""The table of station loads that planners keep in a capacity spreadsheet."""

import os
import re
import unicodedata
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
from cttH.tables.units import UNIT_SECONDS

_LARGEST_FILE = 10 * 10**6  # bytes
_NAMES = ("station", "tool group", "tool", "machine", "work center", "resource")
_COUNTS = ("count", "tools", "machines", "servers")
_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]\s*$")
_PER_JOB = re.compile(r"\s*(?:/|\bper )\s*(?:job|lot|order)$")
_PERCENT = ("%", "percent", "pct")
_FRACTION = ("", "share", "fraction", "0-1")


def read_loads(
    source: Any, products: Sequence[str], time_unit: str = ""
) -> tuple[dict[str, dict[str, float]], list[str]]:
    """A row for each station and a column for each product, with notes on what was left out.

    The times are divided by the station's count of machines and its availability, if given.
    Those whose header names a unit are converted to the model's `time_unit`.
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
    table.refuse_errors([label])
    names = table.text(label)
    table.refuse(names.is_null(), label, "is empty")
    table.refuse(~names.is_first_distinct(), label, "is listed twice")

    capacity = np.ones(len(names))
    if count is not None:
        counts = _numbers(table, count).fill_null(1.0)
        table.refuse(counts <= 0, count, "is not above zero")
        capacity *= counts.to_numpy()
    if availability is not None:
        capacity *= _shares(table, availability)
    times = np.column_stack([_times(table, column) for column in columns]) / capacity[:, None]
    times *= _conversions(table, dict(zip(products, columns, strict=True)), time_unit)
    _refuse_units_by_row(table, [name for name in spare if name != label], time_unit)
    unused = [repr(name) for name in spare if name != label]
    notes = [f"{table.source}: the loads take no account of {', '.join(unused)}."] * bool(unused)
    rows = zip(names, times.tolist(), strict=True)
    return {name: dict(zip(products, row, strict=True)) for name, row in rows}, table.notes + notes


def _first_of(table: Table, names: Sequence[str], taken: Sequence[str]) -> str | None:
    return next((each for each in map(table.find, names) if each and each not in taken), None)


def _numbers(table: Table, column: str) -> pl.Series:
    """A workbook that is saved as CSV has its errors as text, and #N/A would pass for empty."""
    is_error = table.text(column).str.starts_with("#")
    table.refuse(is_error, column, "is a spreadsheet's error", "Correct or clear it.")
    return numbers(table, column)


def _unit_in(header: str) -> str:
    """Whatever stands in brackets at the end of a header, or else a percent sign."""
    header = unicodedata.normalize("NFKC", header).casefold()
    found = _BRACKETS.search(header)
    return _PER_JOB.sub("", found[1]) if found else "%" * ("%" in header)


def _conversions(table: Table, columns: dict[str, str], time_unit: str) -> list[float]:
    """For each product's column, the factor that brings its times to the model's unit."""
    model_unit = time_unit.strip().casefold()
    factors, plain = [], []
    for product, column in columns.items():
        unit = _unit_in(column)
        if unit in ("", _unit_in(product)):  # A product's own name may end in brackets.
            plain.append(column)
            factors.append(1.0)
        elif unit == model_unit:
            factors.append(1.0)
        elif unit not in UNIT_SECONDS:
            raise InputError(
                f"{table.source}: {unit!r} in the header {column!r} is not a unit of time. Give "
                f"the time that one job takes, under a header such as '{product} (min)'."
            )
        elif model_unit not in UNIT_SECONDS:
            raise InputError(
                f"{table.source}: the header {column!r} names a unit, and the model's is "
                f"{repr(time_unit) if time_unit else 'not known'}. Set time_unit to the model's "
                "unit, such as 'hours', or give the times in that unit under plain headers."
            )
        else:
            factors.append(UNIT_SECONDS[unit] / UNIT_SECONDS[model_unit])
    if plain and set(factors) != {1.0}:
        raise InputError(
            f"{table.source}: the header {plain[0]!r} names no unit, and others name one that is "
            f"not the model's {time_unit}. Give every product's header its unit."
        )
    return factors


def _refuse_units_by_row(table: Table, columns: list[str], time_unit: str) -> None:
    model_size = UNIT_SECONDS.get(time_unit.strip().casefold(), 0.0)
    for column in filter(lambda name: "unit" in name.casefold(), columns):
        units = table.text(column).str.to_lowercase()
        sizes = units.replace_strict(UNIT_SECONDS, default=None, return_dtype=pl.Float64)
        remedy = "Name the unit in each product's header instead, as in 'chair (min)'."
        table.refuse(sizes != model_size, column, "may not be the model's unit of time", remedy)


def _shares(table: Table, column: str) -> Floats:
    """Written as 0.9 or 90%, or as 90 under a header with a percent sign. An empty cell is 100%."""
    unit = _unit_in(column)
    if unit not in (*_PERCENT, *_FRACTION):
        raise InputError(
            f"{table.source}: the header {column!r} has the unit {unit!r}, but an availability is "
            "a share such as 0.9 or 90%."
        )
    text = table.text(column)
    bare = replace(table, cells=table.cells.with_columns(text.str.strip_chars_end("% ")))
    values = _numbers(bare, column)
    in_percent = text.str.ends_with("%")
    # A cell that is shown as 90% holds 0.9, whatever its header says.
    if unit in _PERCENT and (values.filter(~in_percent) > 1).any():
        table.refuse(~in_percent & (values <= 1), column, "may be a share or a percentage")
        in_percent = text.is_not_null()
    values = (values / (1 + 99 * in_percent.cast(pl.Int64))).fill_null(1.0)
    table.refuse((values <= 0) | (values > 1), column, "is not a share such as 0.9 or 90%")
    return values.to_numpy()


def _times(table: Table, column: str) -> Floats:
    """An empty cell is a station that the product does not visit."""
    values = _numbers(table, column).fill_null(0.0)
    table.refuse(values < 0, column, "is negative")
    return values.to_numpy()
