"""Parquet files."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from cttH.common.errors import InputError
from cttH.tables.table import Table, check_size

_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"


def read_parquet(data: bytes, source: str) -> Table:
    try:
        with _with_fixed_offsets():
            lazy = pl.scan_parquet(io.BytesIO(data))
            check_size(source, lazy.select(pl.len()).collect().item(), len(lazy.collect_schema()))
            cells = pl.DataFrame(map(_in_a_named_zone, lazy.collect().get_columns()))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"{source} is a damaged or cut-off Parquet file.") from None
    return Table(source, cells, pl.int_range(1, cells.height + 1, eager=True))


@contextmanager
def _with_fixed_offsets() -> Iterator[None]:
    """polars panics at a zone such as +05:30, unless this variable is set."""
    was_set = _ANY_ZONE in os.environ
    os.environ.setdefault(_ANY_ZONE, "1")
    try:
        yield
    finally:
        if not was_set:
            del os.environ[_ANY_ZONE]


def _in_a_named_zone(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if isinstance(kind, pl.Datetime) and (kind.time_zone or "").startswith(("+", "-")):
        return column.to_physical().cast(pl.Datetime(kind.time_unit, "UTC"))
    return column
