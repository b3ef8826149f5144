"""Tables from CSV files and data frames, with errors that point at the cell."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from cttH.errors import InputError


@dataclass(frozen=True)
class Table:
    """Cells as the user gave them, and where each row came from."""

    source: str
    cells: pl.DataFrame
    rows: pl.Series  # as the user counts: a file's header is row 1, a frame starts at row 0

    def numbers(self, column: str) -> pl.Series:
        """A column of finite numbers, null where the cell is empty."""
        cells = self.cells[column]
        if cells.dtype.is_temporal() or cells.dtype.is_nested() or cells.dtype == pl.Boolean:
            raise InputError(
                f"{self.source}: column {column!r} holds {cells.dtype.base_type()} values. "
                "Convert it to plain numbers in your time unit."
            )
        if cells.dtype.is_numeric():
            values = cells.cast(pl.Float64).fill_nan(None)
        else:
            text = self.text(column)
            values = text.cast(pl.Float64, strict=False)
            self.refuse(values.is_null() & text.is_not_null(), column, "is not a number")
        self.refuse(~values.is_finite(), column, "is not a finite number")
        return values

    def text(self, column: str) -> pl.Series:
        """A column of text without surrounding spaces, null where the cell is empty."""
        return self.cells[column].cast(pl.String).str.strip_chars().replace("", None)

    def refuse(self, wrong: pl.Series, column: str, complaint: str) -> None:
        """Raise for the first row where `wrong` is true, quoting its cell in `column`."""
        places = wrong.arg_true()
        if places.is_empty():
            return
        cell = self.cells[column][places[0]]
        value = "" if cell is None else f" {cell!r}"
        count = f" ({len(places):,} rows are like this)" if len(places) > 1 else ""
        raise InputError(
            f"{self.source}, row {self.rows[places[0]]}: {column}{value} {complaint}{count}."
        )


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read a comma-separated UTF-8 file whose first row names the columns."""
    file = Path(path)
    try:
        # Through an open file, so that polars never takes the name for a pattern or a URL.
        with file.open("rb") as stream:
            cells = pl.read_csv(stream, infer_schema=False)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {(error.strerror or str(error)).lower()}.") from None
    except pl.exceptions.NoDataError:
        raise InputError(f"{file} is empty.") from None
    except pl.exceptions.PolarsError as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise InputError(
            f"Cannot read {file}: {reason}. Save it as comma-separated UTF-8 with one header row."
        ) from None
    return _without_empty_rows(str(file), cells, first_row=2)


def frame_table(frame: Any, wanted: Iterable[str]) -> Table:
    """Take a pandas or polars frame. Only the `wanted` columns of a pandas frame are copied."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, pl.DataFrame):
        names = [str(name) for name in frame.columns]
        if len(set(names)) < len(names):
            raise InputError("The data frame has two columns of the same name. Rename one.")
        needed = set(wanted)
        frame = pl.DataFrame(
            _from_pandas(frame.iloc[:, place]).alias(name)
            if name in needed
            else pl.repeat(None, len(frame), eager=True).alias(name)
            for place, name in enumerate(names)
        )
    return Table("the data frame", frame, pl.int_range(frame.height, eager=True))


def is_frame(value: object) -> bool:
    """Whether `value` is a polars or pandas frame, decided without importing pandas."""
    return isinstance(value, pl.DataFrame | pl.LazyFrame) or (
        hasattr(value, "columns") and hasattr(value, "iloc")
    )


def _from_pandas(column: Any) -> pl.Series:
    # polars.from_pandas needs pyarrow for text and nullable columns.
    values = column.to_numpy()
    if values.dtype.kind in "mM":  # polars has no unit of whole seconds
        return pl.Series(values.astype(f"{values.dtype.kind}8[us]"))
    if values.dtype.kind in "iufb":
        return pl.Series(values, nan_to_null=True)
    missing = column.isna().to_numpy()
    text = [None if gap else str(value) for value, gap in zip(values, missing, strict=True)]
    return pl.Series(text, dtype=pl.String)


def _without_empty_rows(source: str, cells: pl.DataFrame, first_row: int) -> Table:
    rows = pl.int_range(first_row, first_row + cells.height, eager=True)
    filled = cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    return Table(source, cells.filter(filled), rows.filter(filled))
