"""Parquet files."""

import io

import polars as pl

from cttH.common.errors import InputError
from cttH.tables.table import Table, check_size


def read_parquet(data: bytes, source: str) -> Table:
    try:
        lazy = pl.scan_parquet(io.BytesIO(data))
        check_size(source, lazy.select(pl.len()).collect().item(), len(lazy.collect_schema()))
        cells = lazy.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"{source} is a damaged or cut-off Parquet file.") from None
    return Table(source, cells, pl.int_range(1, cells.height + 1, eager=True))
