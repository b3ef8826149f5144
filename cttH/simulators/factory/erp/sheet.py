"""One of a planner's tables, with the roles of its columns and a record of how they were used."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import polars as pl

from cttH.common.errors import InputError
from cttH.simulators.factory.erp import vocabulary
from cttH.simulators.factory.erp.headers import (
    UNUSED,
    Column,
    dialect,
    exact_key,
    given_role,
    recognised,
    roles_of,
)
from cttH.simulators.factory.erp.options import Options, advice
from cttH.simulators.factory.erp.words import mentions
from cttH.tables.numbers import filled_text, looks_numeric
from cttH.tables.options import conditions
from cttH.tables.table import REPEATED, Table
from cttH.tables.times import looks_like_durations

_TITLES = {"routing": "The routing", "demand": "Demand", "work_centres": "Work centres"}
_TOLD_BY_CELLS = ("sequence", "machine", "count", "outside", "unit")
_ERROR = r"^#(?:N/A|NV|[A-Z][A-Z/0_]*[!?])$"


def name_key(name: str) -> str:
    """Names are the same whatever their letter case, and the zeros that SAP pads numbers with."""
    return re.sub(r"^0+(?=\d+$)", "", " ".join(name.casefold().split()))


def is_named(column: str, header: str) -> bool:
    return column.rstrip(REPEATED).casefold().split() == header.casefold().split()


def some(names: Collection[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(list(names)[:most]) + more


class Sheet:
    def __init__(self, table: Table, kind: str, options: Options) -> None:
        self.table, self.kind, self.options = table, kind, options
        self.system, aliases = dialect(kind, table.cells.columns)
        self._aliases = aliases
        self.used: dict[str, str] = {}  # what each column was read as
        self.notes: list[str] = []
        self._texts: dict[str, tuple[Table, pl.Series]] = {}  # each with the table it is of
        self._columns = [
            given_role(name, role, kind, aliases)
            for role, headers in options.columns.items()
            for name in table.cells.columns
            if role in (*roles_of(kind), UNUSED) and any(is_named(name, each) for each in headers)
        ]
        given = {each.name for each in self._columns}
        for name in table.cells.columns:
            column = None if name in given else recognised(name, kind, aliases)
            # A template has headers, with nothing under those that were not needed.
            if column and (self.text(name).count() or self._has_errors(name)):
                self._columns.append(column)
        self._columns = [self._by_its_cells(each) for each in self._columns]

    def __len__(self) -> int:
        return self.table.cells.height

    def _has_errors(self, name: str) -> bool:
        is_text = self.table.cells[name].dtype == pl.String
        pasted = is_text and self.table.text(name).str.contains(_ERROR).any()
        return bool(pasted or self.table.errors.get(name))

    def _by_its_cells(self, column: Column) -> Column:
        """Under "Operation" are numbers or names, and under "Machines" names or counts."""
        if column.is_given or column.role not in _TOLD_BY_CELLS:
            return column
        text = self.text(column.name).drop_nulls()
        if column.role == "unit":
            is_base = text.str.contains(r"(?i)^(per |/|lot|batch|\d)").any()
            return replace(column, role="base") if is_base and self.kind == "routing" else column
        if column.role == "sequence" and not text.str.contains(r"(?i)^(op\W*|step )?\d").any():
            return replace(column, role="operation")
        if column.role == "machine" and exact_key(column.name).startswith("line"):
            return replace(column, role=UNUSED) if looks_numeric(text) else column
        if column.role == "outside" and not text.str.contains(r"\d").any():
            return replace(column, role="subcontracted")
        others = [each for each in self._columns if each.role == "machine" and each != column]
        if mentions(column.name, "machines, resources, number of, no of"):
            is_count = looks_numeric(text) and (others or column.role == "count")
            if is_count or not others or not looks_numeric(text):
                return replace(column, role="count" if is_count else "machine")
        return column

    def text(self, name: str) -> pl.Series:
        table, text = self._texts.get(name, (None, None))
        if table is not self.table or text is None:
            text = self._text(name)
            self._texts[name] = self.table, text
        return text

    def _text(self, name: str) -> pl.Series:
        cells = self.table.cells[name]
        if cells.dtype == pl.List:
            return cells.cast(pl.List(pl.String)).list.join(", ").replace("", None)
        if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
            return pl.Series([None] * len(cells), dtype=pl.String)
        # One name may be composed in two ways, and digits may be of full width.
        return filled_text(self.table, name).str.normalize("NFKC")

    def every(self, role: str, weak_too: bool = False) -> list[Column]:
        """The columns that may have a role, the likeliest first."""
        found = [each for each in self._columns if each.role == role]
        found = [each for each in found if each.is_given] or found
        found = found if weak_too else [each for each in found if not each.is_weak] or found
        return sorted(found, key=lambda each: (each.is_weak, each.rank, each.name))

    def one(self, role: str) -> Column | None:
        found = self.every(role)
        for other in found[1:]:
            if not self.text(found[0].name).equals(self.text(other.name)):
                raise self.choice(role, found[0], other)
        return found[0] if found else None

    def choice(self, role: str, first: Column, other: Column) -> InputError:
        return InputError(
            f"{self.table.source}: both {str(first)!r} and {str(other)!r} could be the "
            f"{role.replace('_', ' ')} column. To choose, {advice(role, first)} or "
            f"{f'{role}={other}'!r}."
        )

    def missing(self, role: str, what: str) -> InputError:
        headers = [each.rstrip(REPEATED) for each in self.table.cells.columns]
        return InputError(
            f"{self.table.source} has no column with values that is known to hold {what}. "
            f"Its columns are {some(headers, 30)}. To name one, {advice(role, 'HEADER')}."
        )

    def take(self, column: Column, meaning: str) -> pl.Series:
        """The text of a column, which is now in use. An error must not pass for an empty cell."""
        self.table.refuse_errors([column.name])
        if self.table.cells[column.name].dtype == pl.String:
            wrong = self.table.text(column.name).str.contains(_ERROR)
            self.table.refuse(wrong, column.name, "is an error", "Correct or clear it.")
        self.used[column.name] = meaning
        return self.text(column.name)

    def place(self, row: int) -> str:
        return f"{self.table.source}, row {self.table.rows[row]}"

    def fault(self, row: int, column: Column, complaint: str, remedy: str = "") -> InputError:
        cell = self.text(column.name)[row]
        value = "" if cell is None else f" {cell[:60]!r}"
        return InputError(f"{self.place(row)}: {column}{value} {complaint}. {remedy}".rstrip())

    def keep_wanted_rows(self) -> None:
        for header, values in conditions(self.options.reading.where).items():
            for name in self.table.cells.columns:
                if is_named(name, header):
                    self.take(Column(name, "where"), "the rows to keep")
                    dropped = ~self.table.holds(name, values)
                    self.table = self.table.without(dropped, f"by their {header}")
        for role in ("status", "deleted", "active"):
            for column in self.every(role):
                text = self.text(column.name).str.to_lowercase()
                is_no = text.is_in(vocabulary.NO)
                marks = {"status": text.is_in(vocabulary.CANCELLED), "deleted": ~is_no}
                is_no |= text.is_in(vocabulary.CANCELLED)
                if (dropped := marks.get(role, is_no).fill_null(False)).any():
                    self.take(column, "the rows to leave out")
                    self.table = self.table.without(dropped, f"by their {column}")
        if not len(self):
            raise InputError(f"{self.table.source} has no rows to use.")

    def unknown_columns(self) -> list[str]:
        known = {each.name for each in self._columns}
        return [name for name in self._unused() if name not in known and not _is_harmless(name)]

    def unknown_amounts(self) -> list[str]:
        texts = {name: self.text(name).drop_nulls() for name in self.unknown_columns()}
        return [n for n, text in texts.items() if looks_numeric(text) or looks_like_durations(text)]

    def ask_about_unknown_columns(self, lacking: Sequence[str]) -> None:
        """A column is never passed over if its header or its numbers suggest that it counts.

        `lacking` are the roles that were assumed for want of a column.
        """
        if "*" in self.options.columns.get(UNUSED, []):
            return
        amounts = self.unknown_amounts() if lacking else []
        for name in self._unused():
            known = [each for each in self._columns if each.name == name]
            if known:  # It lost to a better name, as "Order qty" does beside "Annual demand".
                doubtful = known[0].role == "quantity" and "lot_size" in lacking
                doubtful &= not any(each.is_given for each in self.every("quantity"))
            elif self._left_out(name) or _is_harmless(name):
                doubtful = False
            else:
                doubtful = mentions(name, vocabulary.TELLING) or name in amounts
            if not known or known[0].role == "machine":
                cells = self.text(name).str.to_lowercase()
                doubtful |= cells.is_in(vocabulary.TELLING_CELLS).any() and not self._left_out(name)
            if doubtful and self._says_something(name):
                header, usual = name.rstrip(REPEATED), _USUAL_ROLES[self.kind]
                raise InputError(
                    f"{self.table.source}: the column {header!r} may change the answer, and its "
                    f"meaning is not clear. To use it, {advice('ROLE', header)}, where ROLE is one "
                    f"such as {', '.join(dict.fromkeys([*lacking, *usual]))}. If it has no bearing "
                    f"on lead times, {advice(UNUSED, header)}."
                )

    def reading(self) -> Iterator[str]:
        names = [name for name in self.table.cells.columns if name in self.used]
        uses = "; ".join(f"{name.rstrip(REPEATED)!r} is {self.used[name]}" for name in names)
        system = f", with the columns of {self.system}" if self.system else ""
        yield f"{_TITLES[self.kind]}: {self.table.source}, {len(self):,} rows{system}. {uses}."
        if unused := [repr(name.rstrip(REPEATED)) for name in self._unused()]:
            yield f"Not used in {self.table.source}: {some(unused, 30)}."
        yield from self.table.notes
        yield from self.notes

    def not_modelled(self) -> Iterator[str]:
        for name in self._unused():
            if (what := self._left_out(name)) and self._says_something(name, what):
                yield f"{what} ({name.rstrip(REPEATED)!r} in {self.table.source})"

    def _unused(self) -> list[str]:
        names = self.table.cells.columns
        return [name for name in names if name not in self.used and self.text(name).count()]

    def _left_out(self, name: str) -> str | None:
        if mentions(name, "cost, price, rate, labour unit, vge"):
            return None
        if any(each.name == name and each.role == "labour" for each in self._columns):
            return "labour"
        plain = self._aliases.get(exact_key(name)) or name
        entries = vocabulary.NOT_MODELLED.items()
        return next((what for what, entry in entries if mentions(plain, entry)), None)

    def _says_something(self, name: str, what: str = "") -> bool:
        values = set(self.text(name).drop_nulls().str.to_lowercase()) - set(vocabulary.NO)
        if what == "priorities":
            return len(values) > 1
        if mentions(name, "yield"):
            return bool(values - {"1", "100", "100%"})
        is_factor = mentions(name, "concurrent, machines, capacity, quantity, factor")
        return bool(values - {"1", "1.0", "1.00"} if is_factor else values)


_USUAL_ROLES = {
    "routing": ("setup", "run", "rate", "lot_time", "base", "move", "lot_size", "quantity"),
    "demand": ("quantity", "lots", "lot_size", "period"),
    "work_centres": ("count", "at_once", "hours_per_week", "availability", "efficiency"),
}


def _is_harmless(name: str) -> bool:
    """The words that merely label a column do not outweigh one that tells of time or amount."""
    if mentions(name, vocabulary.HARMLESS):
        return True
    return mentions(name, vocabulary.LABELS) and not mentions(name, vocabulary.TELLING)
