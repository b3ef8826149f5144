"""The tables in a workbook, a folder, a file or a frame."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from cttH.common.errors import InputError
from cttH.files.text import read_bytes
from cttH.simulators.factory.erp.extra_rows import with_units_in_headers
from cttH.simulators.factory.erp.headers import usual_headers
from cttH.simulators.factory.erp.options import Options
from cttH.tables.any_file import table_in
from cttH.tables.frames import frame_table, is_frame
from cttH.tables.table import Table
from cttH.tables.workbooks import is_workbook, sheet_heights

LARGEST_FILE = 20 * 10**6  # bytes
LARGEST_UNPACKED = 100 * 10**6  # bytes, of a workbook
MOST_ROWS = 50_000
MOST_COLUMNS = 500
MOST_TABLES = 50
_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv", ".txt", ".parquet")


def is_tables(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a folder, or has the suffix of a table."""
    return Path(path).is_dir() or Path(path).name.lower().removesuffix(".gz").endswith(_SUFFIXES)


def tables_in(source: Any, label: str, options: Options) -> list[Table]:
    if is_frame(source):
        return [with_units_in_headers(_within_limits(frame_table(source, f"The {label} frame")))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {label} must be a path or a data frame, not {source!r:.60}.")
    paths = _files_in(Path(source)) if Path(source).is_dir() else [Path(source)]
    found = [table for path in paths for table in _tables_of(path, options)]
    if not found:
        raise InputError(f"{source} holds no table. Save the {label} as a workbook or as CSV.")
    return found


def title_of(table: Table) -> str:
    """The name of its sheet, or else of its file."""
    _, is_sheet, sheet = table.source.rpartition(", sheet ")
    return sheet if is_sheet else Path(table.source).name.partition(".")[0]


def _files_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(each for each in folder.iterdir() if each.is_file() and is_tables(each))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {(error.strerror or '').lower()}.") from None
    # Spreadsheet programs leave lock files beside the workbooks that are open.
    paths = [each for each in paths if not each.name.lower().startswith(("~", ".", "readme"))]
    _check(str(folder), len(paths), MOST_TABLES, "tables")
    return paths


def _tables_of(path: Path, options: Options) -> list[Table]:
    data, source = read_bytes(path, LARGEST_FILE), str(path)
    sheets: list[str | None] = [None]
    if is_workbook(data):
        heights = sheet_heights(data, source, LARGEST_UNPACKED)
        _check(source, len(heights), MOST_TABLES, "sheets")
        for name, height in heights.items():
            _check(f"{source}, sheet {name}", height - 1, MOST_ROWS, "rows")
        sheets = [name for name, height in heights.items() if height]
    given = [header for headers in options.columns.values() for header in headers]
    tables = [
        table_in(data, source, [*usual_headers(), *given], replace(options.reading, sheet=sheet))
        for sheet in sheets
    ]
    return [with_units_in_headers(_within_limits(each)) for each in tables]


def _within_limits(table: Table) -> Table:
    _check(table.source, table.cells.height, MOST_ROWS, "rows")
    _check(table.source, table.cells.width, MOST_COLUMNS, "columns")
    return table


def _check(source: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{source} has {count:,} {what}, and the limit for a planner's tables is {limit:,}."
        )
