"""A table as the user gave it, with errors that point at the cell."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import polars as pl

from cttH.common.errors import InputError, suggestion

MOST_COLUMNS = 2000
MOST_ROWS = 100_000_000
HEADER_SEARCH = 100  # rows in which a header is looked for


def header_key(name: object) -> str:
    """A header without letter case, spacing, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)(?:/1)?\s*[(\[][^()\[\]]*[)\]]\s*$", "", text))


class ErrorCell(NamedTuple):
    """A cell of a workbook that should have a value, and has none."""

    row: int  # from 1, as the sheet counts
    column: int  # from 0
    error: str | None  # such as #REF!, or None for a formula that was never calculated

    @property
    def address(self) -> str:
        letters, number = "", self.column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row}"


@dataclass(frozen=True)
class Table:
    source: str
    cells: pl.DataFrame
    rows: pl.Series  # as the user counts: a file starts at row 1, a frame at row 0
    decimal: str | None = None  # the decimal mark, where the rest of the file shows it
    notes: list[str] = field(default_factory=list)
    header_rows: tuple[int, ...] = ()  # where the header came again
    errors: Mapping[str, list[ErrorCell]] = field(default_factory=dict)  # by column
    offsets: Mapping[str, pl.Series] = field(default_factory=dict)  # of local dates, in seconds

    def find(self, name: str) -> str | None:
        """The column that goes by `name`, however it is spelled.

        To ask for a column is to use it, so its error cells are refused here.
        """
        alike = [each for each in self.cells.columns if _same_header(each, name)]
        if name in alike and name + REPEATED not in alike:
            alike = [name]
        self.refuse_errors(alike)
        if len(alike) > 1 and not all(
            self.cells[each].equals(self.cells[alike[0]]) for each in alike
        ):
            listed = " and ".join(repr(each.rstrip(REPEATED)) for each in alike[:2])
            raise InputError(f"{self.source} has two columns for {name}: {listed}. Rename one.")
        return alike[0] if alike else None

    def require(self, name: str) -> str:
        if (column := self.find(name)) is None:
            hint = suggestion(name, self.cells.columns)
            raise InputError(f"{self.source} has no column {name!r}. {hint}")
        return column

    def text(self, column: str) -> pl.Series:
        """A column of text without surrounding spaces, null where the cell is empty."""
        cells = self.cells[column]
        if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
            raise InputError(f"{self.source}: column {column!r} holds {cells.dtype} values.")
        if cells.dtype == pl.Duration:
            return cells.dt.to_string("polars")
        if cells.dtype.is_float():  # as whole numbers become beside a missing value
            return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return cells.cast(pl.String).str.strip_chars().replace("", None)

    def holds(self, column: str, values: Iterable[str]) -> pl.Series:
        """Whether each cell is one of the values, whatever its letter case or trailing zeros."""
        text = self.text(column).fill_null("").str.to_lowercase()
        wanted = pl.Series([each.lower() for each in values], dtype=pl.String)
        amounts = wanted.cast(pl.Float64, strict=False).drop_nulls().to_list()
        found = text.is_in(wanted.to_list())
        if amounts:
            found |= text.cast(pl.Float64, strict=False).is_in(amounts).fill_null(False)
        return found

    def part(self, places: Any) -> "Table":
        offsets = {column: each[places] for column, each in self.offsets.items()}
        return replace(self, cells=self.cells[places], rows=self.rows[places], offsets=offsets)

    def sample(self, rows: int = 2000) -> "Table":
        """About so many rows, from all through the table and in its order."""
        return self.part(slice(None, None, max(self.cells.height // rows, 1)))

    def refuse(self, wrong: pl.Series, column: str, complaint: str, remedy: str = "") -> None:
        """Raise for the first row where `wrong` is true, quoting its cell in `column`."""
        if wrong.any():
            raise InputError(f"{self.first_of(wrong, column, complaint)} {remedy}".rstrip())

    def refuse_errors(self, columns: Iterable[str]) -> None:
        """An error cell looks empty, and an empty cell has a meaning, such as no load."""
        for column in filter(self.errors.get, columns):
            first, *others = self.errors[column]
            fault, remedy = f"is the error {first.error}", "Correct or clear it."
            if first.error is None:
                fault = "is a formula with no stored value"
                remedy = "Recalculate the workbook in a spreadsheet program, and save it."
            count = f" ({len(others) + 1:,} cells of this column have no value)" * bool(others)
            raise InputError(
                f"{self.source}, row {first.row}, cell {first.address}: {column} {fault}{count}. "
                f"{remedy}"
            )

    def errors_outside(self, dropped: pl.Series) -> dict[str, list[ErrorCell]]:
        rows = set(self.rows.filter(dropped)) if self.errors else set()
        return {
            column: [cell for cell in cells if cell.row not in rows]
            for column, cells in self.errors.items()
        }

    def first_of(self, wrong: pl.Series, column: str, complaint: str) -> str:
        places = wrong.arg_true()
        cell = self.cells[column][places[0] : places[0] + 1]
        cell = (
            cell.cast(pl.String, strict=False)
            if cell.dtype.is_temporal() and cell.dtype != pl.Duration
            else cell
        )[0]
        value = "" if cell is None else f" {str(cell)[:60]!r}"
        count = f" ({len(places):,} rows are like this)" if len(places) > 1 else ""
        where = f"{self.source}, row {self.rows[places[0]]}"
        return f"{where}: {column}{value} {complaint}{count}."

    def without(self, dropped: pl.Series, why: str | None = None) -> "Table":
        if not dropped.any():
            return self
        kept = ~dropped.fill_null(False)
        first = self.rows[dropped.arg_true()[0]]
        note = f"{self.source}: left out {dropped.sum():,} row(s) {why}, the first at row {first}."
        notes = [*self.notes, note] if why else self.notes
        return replace(
            self,
            cells=self.cells.filter(kept),
            rows=self.rows.filter(kept),
            notes=notes,
            errors=self.errors_outside(dropped),
            offsets={column: each.filter(kept) for column, each in self.offsets.items()},
        )


REPEATED = "\u200b"  # added to a header that came before, since a frame's names must differ


def distinct_names(header: Iterable[object]) -> list[str]:
    names: dict[str, None] = {}
    for place, cell in enumerate(header, start=1):
        name = str(cell if cell is not None else "").strip() or f"column {place}"
        while name in names:
            name += REPEATED
        names[name] = None
    return list(names)


def header_score(row: Iterable[object], expected: set[str]) -> int:
    return len({header_key(cell) for cell in row if cell and len(str(cell)) < 200} & expected)


def check_size(source: str, rows: int, columns: int) -> None:
    for count, limit, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"{source} has {count:,} {what}, and the limit is {limit:,}.")


def _same_header(column: str, name: str) -> bool:
    return column == name or header_key(column) == header_key(name) != ""
