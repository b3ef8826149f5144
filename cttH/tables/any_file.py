"""The one reader of tables: logs, a command's output and factory data."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from cttH.files.text import as_utf8, read_bytes, reads_as_western
from cttH.tables.delimited import read_delimited
from cttH.tables.options import Reading
from cttH.tables.parquet import read_parquet
from cttH.tables.table import REPEATED, Table, header_key
from cttH.tables.workbooks import is_workbook, read_workbook
from cttH.tables.xes import is_xes, read_xes

LARGEST_TABLE = 2000 * 10**6  # bytes
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)


def read_table(
    path: str | os.PathLike[str],
    expected: Iterable[str],
    reading: Reading | None = None,
    numeric: Iterable[str] = (),
    limit: int = LARGEST_TABLE,
    named: Iterable[str] = (),
) -> Table:
    """Read CSV, TSV, a workbook, Parquet or XES, gzipped or not. The contents decide, not the name.

    The header is the row that holds most of the `expected` names. Columns named in `numeric` are
    parsed straight to numbers where they can be, which is quicker. `named` are the columns that
    the user gave a role, which XES would not otherwise keep.
    """
    if is_xes(Path(path)):
        return read_xes(Path(path), limit, reading or Reading(), named)
    return table_in(read_bytes(Path(path), limit), str(path), expected, reading, numeric)


def table_in(
    data: bytes,
    source: str,
    expected: Iterable[str],
    reading: Reading | None = None,
    numeric: Iterable[str] = (),
) -> Table:
    """The same from the contents of a file."""
    reading, keys = reading or Reading(), set(map(header_key, expected))
    if data.startswith(b"PAR1"):
        return read_parquet(data, source)
    if is_workbook(data):
        return _tidied(read_workbook(data, source, keys, reading.sheet))
    data, guessed = as_utf8(data, source, reading.encoding)
    plain = set() if reading.decimal == "," else set(map(header_key, numeric))
    table = _tidied(read_delimited(data, source, keys, plain))
    if guessed is None or (guessed == "cp1252" and reads_as_western(data)):
        return table
    note = f"{source} was read as {guessed}. If names look wrong, give its encoding."
    return replace(table, notes=[*table.notes, note])


def _tidied(table: Table) -> Table:
    """Without empty rows, comments, or the headers of files that were joined."""
    if not table.cells.width:
        return table
    texts = [name for name, kind in table.cells.schema.items() if kind == pl.String]
    if len(texts) < table.cells.width and not table.cells.null_count().sum_horizontal().item():
        last = str(table.cells[-1, 0]) if table.cells.height else ""
        if not _TOTAL.fullmatch(last.strip()):
            return table
    first, *others = table.cells.columns
    filled = {
        name: (table.text(name) if name in texts else table.cells[name]).is_not_null()
        for name in table.cells.columns
    }
    count = pl.DataFrame(list(filled.values())).select(pl.sum_horizontal(pl.all())).to_series()
    # A row that looks empty, or like a remark, may be data whose cells are errors.
    table = replace(table.without(count == 0), errors=table.errors)
    if first not in texts or not table.cells.height:
        return table
    leading = table.text(first)
    footer = pl.repeat(False, len(leading), eager=True)
    footer[-1] = bool(_TOTAL.fullmatch(leading[-1] or "")) and (leading == leading[-1]).sum() == 1
    alone = count.filter(count > 0) == 1
    remark = leading.str.starts_with("#")
    if others:
        remark = alone & leading.str.contains(r"^#|\p{L}\p{L}.*\s")
    errors = table.errors_outside(footer)
    table = replace(
        table.without(remark.fill_null(False) | footer, "of remarks or totals"), errors=errors
    )
    repeats = [table.text(name) == name.rstrip(REPEATED) for name in texts[:2]]
    again = (repeats[0] & repeats[-1]).fill_null(False)
    header_rows = tuple(table.rows.filter(again))
    if header_rows:
        table = table.without(again | _preambles(table, again))
    return replace(table, header_rows=header_rows)


def _preambles(table: Table, headers: pl.Series) -> pl.Series:
    """The rows just above a repeated header which, unlike the data, start with no digit."""
    shapes = table.text(table.cells.columns[0]).str.contains(r"^[-+]?\d").fill_null(False)
    if shapes.mean() is None or shapes.sum() < len(shapes) / 2:
        return headers
    next_mark = headers.set(~headers & ~shapes, None).fill_null(strategy="backward")
    return next_mark.fill_null(False) & table.text(table.cells.columns[0]).is_not_null()
