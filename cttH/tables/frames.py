"""Tables that are already in memory: data frames, and records such as Ciw's."""

import numbers
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from cttH.common.errors import InputError
from cttH.tables.table import Table, check_size, distinct_names


def is_frame(value: object) -> bool:
    """Decided without importing pandas."""
    if isinstance(value, list | tuple):
        return bool(value) and _is_record(value[0])
    if isinstance(value, np.ndarray):
        return bool(value.dtype.names)
    return isinstance(value, pl.DataFrame | pl.LazyFrame | Mapping) or (
        hasattr(value, "columns") and hasattr(value, "iloc")
    )


def frame_table(frame: Any, source: str) -> Table:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, pl.DataFrame):
        try:
            names, columns = zip(*_columns(frame), strict=True)
            frame = pl.DataFrame(
                _series(column).alias(name)
                for name, column in zip(distinct_names(names), columns, strict=True)
            )
        except (TypeError, ValueError, KeyError, pl.exceptions.PolarsError):
            raise InputError(f"{source} must have columns of equal length.") from None
    check_size(source, frame.height, frame.width)
    return Table(source, frame, pl.int_range(frame.height, eager=True))


def _is_record(value: object) -> bool:
    if isinstance(value, Mapping):
        return not any(np.ndim(each) for each in value.values())
    return hasattr(value, "_fields")


def _columns(frame: Any) -> list[tuple[Any, Any]]:
    if isinstance(frame, np.ndarray):
        return [(name, frame[name]) for name in frame.dtype.names or ()]
    if isinstance(frame, list | tuple):
        if isinstance(frame[0], Mapping):
            return [(name, [record.get(name) for record in frame]) for name in frame[0]]
        return list(zip(frame[0]._fields, zip(*frame, strict=True), strict=True))
    if not isinstance(frame, Mapping) and all(frame.index.names):
        frame = frame.reset_index(drop=bool(set(frame.index.names) & set(frame.columns)))
    return list(frame.items())


def _series(column: Any) -> pl.Series:
    # polars.from_pandas needs pyarrow for text and nullable columns.
    if zone := getattr(getattr(column, "dtype", None), "tz", None):
        instants = _series(column.dt.tz_convert(None)).dt.replace_time_zone("UTC")
        return instants.dt.convert_time_zone(str(zone)) if "/" in str(zone) else instants
    values = np.asarray(column, dtype=object if isinstance(column, list | tuple) else None)
    if values.ndim != 1:  # Its cells are lists, which no role can use.
        return pl.repeat(None, len(values), eager=True)
    if values.dtype.kind in "mM":  # polars has no unit of whole seconds
        return pl.Series(values.astype(f"{values.dtype.kind}8[us]"))
    if values.dtype.kind in "iufb":
        return pl.Series(values, nan_to_null=True)
    if values.dtype.kind == "U":
        return pl.Series(values)
    missing = column.isna() if hasattr(column, "isna") else map(_is_missing, values)
    cells = [None if gap else value for value, gap in zip(values, missing, strict=True)]
    kinds = set(map(type, cells)) - {type(None)}
    if all(
        issubclass(kind, numbers.Real) and not issubclass(kind, numbers.Integral) for kind in kinds
    ):
        return pl.Series(cells, dtype=pl.Float64, strict=False)
    if len(kinds) == 1 and issubclass(kinds.pop(), date | timedelta):
        return pl.Series(cells)
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)


def _is_missing(value: Any) -> bool:
    return isinstance(value, numbers.Real | date | timedelta) and value != value
