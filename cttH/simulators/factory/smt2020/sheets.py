"""AutoSched tables read cell by cell, keeping track of what is never used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

from cttH.common.errors import InputError, suggestion
from cttH.common.units import SECONDS, seconds_in
from cttH.files.toml import blaming
from cttH.simulators import distributions
from cttH.simulators.distributions import Distribution
from cttH.simulators.factory.smt2020.data_set import files_of
from cttH.tables import times
from cttH.tables.any_file import table_in
from cttH.tables.numbers import numbers
from cttH.tables.table import Table, header_key

Choice = TypeVar("Choice")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._files = files_of(path)
        self._sheets: dict[str, Sheet] = {}
        self._notes: dict[str, int] = {}

    def sheet(self, name: str, *headers: str, optional: bool = False) -> "Sheet | list[Row]":
        """`name` with any extension and letter case. The headers must be there."""
        stem = name.lower().partition(".")[0]
        found = [each for each in self._files if each.lower().partition(".")[0] == stem]
        found = [each for each in found if each.lower() == name.lower()] or found
        if found[1:]:  # Of the others, the testbed's own goes first.
            found = [each for each in found if each.lower() == f"{stem}.txt"] or found
        if not found and optional:
            return []
        if len(found) != 1:
            raise InputError(f"{self.path} has {'several' if found else 'no'} {stem}.txt.")
        if found[0] not in self._sheets:
            table = table_in(self._files[found[0]](), str(self.path / found[0]), headers)
            self._sheets[found[0]] = Sheet(self, table, headers)
        return self._sheets[found[0]]

    def note(self, text: str) -> None:
        self._notes[text] = self._notes.get(text, 0) + 1

    def not_modelled(self) -> list[str]:
        unread: dict[str, list[str]] = {}
        for name, sheet in self._sheets.items():
            for column in sheet.unread_columns():
                unread.setdefault(column, []).append(name)
        read = {each.lower().partition(".")[0] for each in self._sheets}
        others = [each for each in self._files if each.lower().partition(".")[0] not in read]
        return [
            *(f"{text} ({count:,} row{'s' * (count > 1)})" for text, count in self._notes.items()),
            *(f"the column {column} of {', '.join(files)}" for column, files in unread.items()),
            *(
                f"the lots in process at the start ({name}), as runs start empty"
                if name.lower().startswith("wip.")
                else f"the file {name}"
                for name in others
                if not name.lower().startswith((".", "readme", "licen"))
            ),
        ]


class Sheet:
    def __init__(self, folder: Folder, table: Table, headers: tuple[str, ...]) -> None:
        self.folder = folder
        self.table = table
        self.texts = cache(self._texts)
        self.numbers = cache(self._numbers)
        self._read = {header_key(name) for name in ("IGNORE", "DESC")}
        for header in headers:
            self.table.require(header)
        for note in self.table.notes:
            folder.note(note)

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, place) for place in range(self.table.cells.height))

    def describes_only(self, *columns: str) -> None:
        """These columns are labels, and specify nothing."""
        self._read |= set(map(header_key, columns))

    def days_between(self, start: str, end: str) -> list[float | None]:
        self.describes_only(start, end)
        if None in (found := [self.table.find(start), self.table.find(end)]):
            return [None] * self.table.cells.height
        columns = {name: self.table.text(name) for name in found if name}
        try:
            first, last = times.dates(self.table, columns, None).values()
        except InputError:  # AutoSched writes the month first
            first, last = times.dates(self.table, columns, "mdy").values()
        return ((last.wall - first.wall) / SECONDS["days"]).to_list()

    def unread_columns(self) -> list[str]:
        unread = [name for name in self.table.cells.columns if header_key(name) not in self._read]
        return [name for name in unread if self.table.text(name).count()]

    def _texts(self, header: str) -> list[str | None]:
        self._read.add(header_key(header))
        column = self.table.find(header)
        return self.table.text(column).to_list() if column else [None] * self.table.cells.height

    def _numbers(self, header: str) -> list[float | None]:
        self._read.add(header_key(header))
        if (column := self.table.find(header)) is None:
            return [None] * self.table.cells.height
        values = numbers(self.table, column)
        self.table.refuse(values < 0, column, "is negative")
        return values.to_list()


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    place: int

    @property
    def where(self) -> str:
        return f"{self.sheet.table.source}, row {self.sheet.table.rows[self.place]}"

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {problem}")

    def text(self, header: str) -> str | None:
        return self.sheet.texts(header)[self.place]

    def name(self, header: str) -> str:
        if (text := self.text(header)) is None:
            raise self.fault(f"{header} is empty.")
        return text

    def number(self, header: str) -> float | None:
        return self.sheet.numbers(header)[self.place]

    def count(self, header: str, default: int | None = None, least: int = 0) -> int:
        value = default if self.number(header) is None else self.number(header)
        if value is None or value != int(value) or not least <= value <= 10**6:
            raise self.fault(f"{header} must be a whole number from {least} to 1,000,000.")
        return int(value)

    def choice(self, header: str, known: Mapping[str, Choice], what: str) -> Choice:
        """Refuses a value that is not known."""
        by_key = {name.lower(): value for name, value in known.items()}
        if (text := self.name(header)).lower() not in by_key:
            raise self.fault(f"There is no {what} {text!r} ({header}). {suggestion(text, known)}")
        return by_key[text.lower()]

    def expect(self, header: str, *modelled: str) -> None:
        """Any other value is listed as not modelled."""
        text = self.text(header)
        if text is not None and text.lower() not in map(str.lower, modelled):
            self.sheet.folder.note(f"{header} = {text}")

    def days(self, header: str, units: str) -> float | None:
        value, _ = self.number(header), self.text(units)
        return value and value * self._days_in(units)

    def time(self, family: str | None, header: str, units: str | None) -> Distribution:
        """In days, or as it stands without `units`. The spread is in the column header + "2"."""
        mean, spread = self.number(header), self.number(header + "2") or 0.0
        if mean is None:
            raise self.fault(f"{header} is empty.")
        makers = {
            "constant": lambda: distributions.deterministic(mean),
            "exponential": lambda: distributions.exponential(mean),
            "uniform": lambda: distributions.uniform(mean - spread, mean + spread),
        }
        given = family is not None and self.text(family)
        make = self.choice(family or "", makers, "distribution") if given else makers["constant"]
        factor = self._days_in(units) if units else 1.0
        with blaming(self.where):
            return make().scaled(factor)

    def _days_in(self, units: str) -> float:
        with blaming(self.where):
            return seconds_in(self.name(units)) / SECONDS["days"]
