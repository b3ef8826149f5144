"""Spreadsheets."""

import contextlib
import io
import logging
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from cttH.common.errors import InputError, suggestion
from cttH.files.text import too_large
from cttH.tables.error_cells import error_cells
from cttH.tables.table import (
    HEADER_SEARCH,
    ErrorCell,
    Table,
    check_size,
    distinct_names,
    header_score,
)

LARGEST_WORKBOOK = 1000 * 10**6  # bytes, unpacked

# fastexcel would print a warning for each column that is empty.
logging.getLogger("fastexcel.types.dtype").setLevel(logging.ERROR)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_heights(data: bytes, source: str, limit: int) -> dict[str, int]:
    """The rows of each sheet. `limit` is on the bytes of the unpacked workbook."""
    import fastexcel

    _check_unpacked_size(data, source, limit)
    try:
        book = fastexcel.read_excel(data)
        return {
            name: book.load_sheet(name, header_row=None, n_rows=1, dtypes="string").total_height
            for name in book.sheet_names
        }
    except fastexcel.FastExcelError:
        raise _unreadable(source) from None


def _check_unpacked_size(data: bytes, source: str, limit: int) -> None:
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise too_large(Path(source), limit)


def _unreadable(source: str) -> InputError:
    return InputError(f"{source} is damaged, locked by a password, or not a workbook.")


def read_workbook(data: bytes, source: str, expected: set[str], sheet: str | None) -> Table:
    import fastexcel

    _check_unpacked_size(data, source, LARGEST_WORKBOOK)
    try:
        book = fastexcel.read_excel(data)
        if sheet is not None and sheet not in book.sheet_names:
            hint = suggestion(sheet, book.sheet_names)
            raise InputError(f"{source} has no sheet {sheet!r}. {hint}")
        headers, first_columns = {}, {}
        for name in [sheet] if sheet else book.sheet_names:
            top = book.load_sheet(
                name, header_row=None, skip_rows=0, n_rows=HEADER_SEARCH, dtypes="string"
            )
            check_size(source, 0, top.width)
            rows = top.to_polars().rows()
            scores = [(header_score(row, expected), sum(map(bool, row))) for row in rows]
            if rows:
                place = scores.index(max(scores))
                headers[name] = (scores[place][0], place, rows[place])
                first_columns[name] = top.available_columns()[0].absolute_index
        name = _best_sheet(source, {name: found[0] for name, found in headers.items()})
        _, place, header = headers[name]
        errors: dict[int, list[ErrorCell]] = {}
        for cell in error_cells(data, source, name):
            if cell.row > place + 1 and 0 <= cell.column - first_columns[name] < len(header):
                errors.setdefault(cell.column - first_columns[name], []).append(cell)
        cells = _body(book, name, place + 1, list(errors))
    except fastexcel.FastExcelError:
        raise _unreadable(source) from None
    cells.columns = distinct_names([*header, *[None] * cells.width][: cells.width])
    label = f"{source}, sheet {name}" if len(headers) > 1 or sheet else source
    return Table(
        label,
        cells,
        pl.int_range(cells.height, eager=True) + (place + 2),
        errors={cells.columns[column]: found for column, found in errors.items()},
    )


def _with_pasted_errors(cells: pl.DataFrame, load: Callable[..., pl.DataFrame]) -> pl.DataFrame:
    """Among numbers, fastexcel takes the text #N/A for an empty cell. It is kept, as in CSV."""
    gapped = [
        each.name
        for each in cells
        if each.has_nulls() and (each.dtype.is_numeric() or each.null_count() == len(each))
    ]
    if not gapped:
        return cells
    texts = load(dtypes="string").select(gapped)
    return cells.with_columns(each for each in texts if each.str.starts_with("#").any())


def _body(book: Any, sheet: str, first_row: int, with_errors: list[int]) -> pl.DataFrame:
    import fastexcel

    def load(**options: Any) -> pl.DataFrame:
        return book.load_sheet(
            sheet, header_row=None, skip_rows=first_row, schema_sample_rows=None, **options
        ).to_polars()

    try:
        with contextlib.suppress(fastexcel.CalamineCellError):
            return _with_pasted_errors(load(), load)
        # Some errors, such as #NAME?, keep fastexcel from finding their column's type.
        as_text = {f"__UNNAMED__{column}": "string" for column in with_errors}
        return _with_pasted_errors(load(dtypes=as_text), load)
    except fastexcel.UnsupportedColumnTypeCombinationError:
        texts, lengths = load(dtypes="string"), load(dtypes="duration")
    # Some column mixes durations with other cells. As text, a duration is a date around 1900.
    columns = []
    for text, length in zip(texts, lengths, strict=True):
        is_length = length.is_not_null() & (text < "1950")
        if is_length.any():
            seconds = (length.dt.total_milliseconds() / 1000).cast(pl.String) + " s"
            days = text.str.replace(r"^(\d+(?:\.\d+)?)$", "$1 d")  # as a spreadsheet counts
            text = seconds.zip_with(is_length, days).alias(text.name)
        columns.append(text)
    return pl.DataFrame(columns)


def _best_sheet(source: str, scores: dict[str, int]) -> str:
    if not scores:
        raise InputError(f"{source} is empty.")
    best = [name for name, score in scores.items() if score >= min(max(scores.values()), 2)]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f"{source} has such a table on several sheets: {', '.join(best)}. Choose one with "
            "--sheet (sheet= in Python), or save each as a file of its own."
        )
    return best[0]
