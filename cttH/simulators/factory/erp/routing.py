"""A routing as the operations of each part, in order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from cttH.common.errors import InputError
from cttH.simulators.factory.erp import cells, vocabulary
from cttH.simulators.factory.erp.centres import Centre, Centres, names_in
from cttH.simulators.factory.erp.extra_rows import drop_totals_of_operations
from cttH.simulators.factory.erp.headers import UNUSED, Column
from cttH.simulators.factory.erp.options import advice
from cttH.simulators.factory.erp.run_times import WORK_ROLES, Times, read_times
from cttH.simulators.factory.erp.sheet import Sheet, is_named, name_key, some
from cttH.tables.options import conditions

ONLY_PART = "product"


@dataclass(frozen=True)
class Way:
    """One work centre's way to do an operation."""

    centre: Centre | None  # None where the lot needs no machine
    times: Times
    where: str


Operation = list[Way]


class Routing:
    def __init__(self, sheet: Sheet, centre_sheets: Sequence[Sheet]) -> None:
        self.sheet = sheet
        if not len(sheet):
            raise InputError(f"{sheet.table.source} has no rows to use.")
        machine = self._machine_column(centre_sheets)
        if not any(map(sheet.every, WORK_ROLES)):
            raise sheet.missing("run", "run times")
        drop_totals_of_operations(sheet, machine.name)
        part = self._part_column()
        if part:
            self._fill_continuation_rows(part)
        sheet.keep_wanted_rows()
        self._ask_about_states()
        text = sheet.take(part, "the part") if part else [ONLY_PART] * len(sheet)
        names = list(map(cells.part_name, text))
        self.part_keys = list(map(name_key, names))
        self.names = {name_key(name): name for name in sorted(names, reverse=True)}
        self._times = read_times(sheet)
        centres = Centres(centre_sheets, names_in(sheet, machine))
        self._machines = self._machines_of_rows(machine, centres)
        centres.learn_from(sheet, self._machines)
        rows: dict[str, list[int]] = {}
        for row in self._rows_of_operations(machine):
            rows.setdefault(self.part_keys[row], []).append(row)
        if not rows:
            raise InputError(f"{sheet.table.source} has no operation with a time.")
        self._refuse_versions(rows)
        self._sequence = self._sequence_column(rows)
        self._labels = {
            each: sheet.text(each.name).to_list()
            for each in (*sheet.every("operation")[:1], *sheet.every("valid"))
        }
        numbers = self._numbers()
        grouped = {key: self._grouped(found, numbers) for key, found in rows.items()}
        if not part and any(len(each) > 1 for each in grouped[ONLY_PART]):
            raise sheet.missing("part", "the part")
        self._refuse_branches(grouped, numbers)
        self.operations = {key: list(map(self._ways, each)) for key, each in grouped.items()}

    def _machine_column(self, centre_sheets: Sequence[Sheet]) -> Column:
        sheet = self.sheet
        found = sheet.every("machine")
        if not found:
            raise sheet.missing("machine", "the machine or work centre of each operation")
        listed = {
            key
            for other in centre_sheets
            for column in (*other.every("machine", weak_too=True), *other.every("pool"))
            for key in names_in(other, column)
        }
        found = [each for each in found if names_in(sheet, each) & listed] or found
        return self._first_of_equals("machine", found)

    def _part_column(self) -> Column | None:
        sheet = self.sheet
        if found := sheet.every("part"):
            return found[0] if found[0].is_weak else self._first_of_equals("part", found)
        # A line may make one product, but then no column may be left that could name it.
        if sheet.unknown_columns():
            raise sheet.missing("part", "the part")
        sheet.notes.append(f"With no column of parts, all operations make one {ONLY_PART!r}.")
        return None

    def _first_of_equals(self, role: str, found: Sequence[Column]) -> Column:
        """A code and a name are equals if they tell the same rows apart."""
        first = self.sheet.text(found[0].name)
        for column in found[1:]:
            other = self.sheet.text(column.name)
            pairs = set(zip(first, other, strict=True))
            if not len(pairs) == first.n_unique() == other.n_unique():
                raise self.sheet.choice(role, found[0], column)
        return found[0]

    def _fill_continuation_rows(self, part: Column) -> None:
        """Exports and merged cells name a part on its first row only."""
        sheet, table = self.sheet, self.sheet.table
        text = sheet.take(part, "the part")
        if (ditto := text.is_in(vocabulary.DITTO).fill_null(False)).any():
            table = replace(table, cells=table.cells.with_columns(text.set(ditto, None)))
            sheet.table = table
        blank = sheet.text(part.name).is_null()
        if not blank.any():
            return
        # A part's name on a row of its own may have been left out as a remark.
        lost_a_row = any("of remarks" in note for note in table.notes)
        orphans = blank & (table.rows.diff() != 1) if lost_a_row else blank.head(1)
        table.refuse(
            orphans.fill_null(blank[0]), part.name, "is empty", "Name the part on each row."
        )
        wanted = conditions(sheet.options.reading.where)
        names = {each.name for role in ("part", "version") for each in sheet.every(role, True)}
        names |= {n for n in table.cells.columns if any(is_named(n, each) for each in wanted)}
        first_rows = pl.int_range(len(sheet), eager=True).set(blank, None).forward_fill()
        filled = [
            sheet.text(n).zip_with(sheet.text(n).is_not_null(), sheet.text(n)[first_rows])
            for n in names
        ]
        sheet.table = replace(table, cells=table.cells.with_columns(filled))
        sheet.notes.append(f"{blank.sum():,} row(s) with no part belong to the part above them.")

    def _ask_about_states(self) -> None:
        """Each system has its own codes for an operation that is no longer done."""
        sheet = self.sheet
        chosen = conditions(sheet.options.reading.where)
        for column in sheet.every("status"):
            text = sheet.text(column.name).drop_nulls()
            is_chosen = any(is_named(column.name, each) for each in chosen)
            known = text.str.to_lowercase().is_in(vocabulary.CURRENT)
            if text.str.to_lowercase().n_unique() > 1 and not known.all() and not is_chosen:
                states = text.unique(maintain_order=True).to_list()
                raise InputError(
                    f"{sheet.table.source}: {str(column)!r} has the values {some(states)}, so some "
                    f"rows may no longer hold. To keep those of one, pass "
                    f"where={f'{column}={states[0]}'!r}. To keep all, {advice(UNUSED, column)}."
                )

    def _machines_of_rows(self, machine: Column, centres: Centres) -> list[list[Centre]]:
        sheet = self.sheet
        columns = [sheet.take(machine, "the machine, or a list of alternatives")]
        columns += [sheet.take(each, "the alternatives") for each in sheet.every("alternatives")]
        outside = self._subcontracted()
        known: dict[str, list[Centre]] = {}
        found = []
        for row, listed in enumerate(zip(*columns, strict=True)):
            named = [] if outside[row] else list(filter(None, listed))
            for cell in named:
                if cell not in known:
                    known[cell] = centres.named_in(cell, sheet.place(row))
            found.append(list({id(each): each for cell in named for each in known[cell]}.values()))
        return found

    def _subcontracted(self) -> list[bool]:
        column = self.sheet.one("subcontracted")
        if column is None:
            return [False] * len(self.sheet)
        text = self.sheet.take(column, "whether an operation needs no machine here")
        text = text.str.to_lowercase()
        unclear = ~text.is_in([*vocabulary.YES, *vocabulary.NO])
        remedy = f"If it is a time, {advice('outside', column)}."
        self.sheet.table.refuse(unclear, column.name, "is not yes or no", remedy)
        return text.is_in(vocabulary.YES).fill_null(False).to_list()

    def _rows_of_operations(self, machine: Column) -> list[int]:
        sheet, outside, rows = self.sheet, self._subcontracted(), []
        for row, (times, machines) in enumerate(zip(self._times, self._machines, strict=True)):
            if times.is_empty and (machines or outside[row]):
                raise InputError(
                    f"{sheet.place(row)}: The operation has no time. Write 0 if it takes none."
                )
            if times.has_work and not (machines or outside[row]):
                remedy = "Name its machine, or put its time in a column such as 'Wait (hours)'."
                raise sheet.fault(row, machine, "is empty", remedy)
            if not times.is_empty:
                rows.append(row)
        setups = [row for row in rows if self._times[row].setup]
        if bare := [r for r in setups if self._times[r].piece is None and not self._times[r].lot]:
            sheet.notes.append(
                f"{len(bare):,} operation(s) have a setup and no run time, the first in "
                f"{sheet.place(bare[0])}."
            )
        return rows

    def _refuse_versions(self, rows: dict[str, list[int]]) -> None:
        """The operations of two versions would pass for one route with alternatives."""
        sheet = self.sheet
        others = [each for each in sheet.every("part", True) if each.name not in sheet.used]
        for column in (*sheet.every("version"), *others):
            values = sheet.text(column.name).to_list()
            for first, *later in rows.values():
                for row in later:
                    differs = values[row] != values[first]
                    if differs and (column.role == "version" or (values[row] and values[first])):
                        kept = f"{column}={values[first] or ''}"
                        raise sheet.fault(
                            row,
                            column,
                            f"differs from row {sheet.table.rows[first]}, so "
                            f"{self.names[self.part_keys[row]]} may have two routings",
                            f"To keep one, pass where={kept!r}. If they are one routing, "
                            f"{advice(UNUSED, column)}.",
                        )

    def _sequence_column(self, rows: dict[str, list[int]]) -> Column | None:
        """SAP's "Sequence" is the same on all of a part's rows, beside its operation numbers."""

        def orders(column: Column) -> list[list[int]]:
            numbers = self._numbers_in(column)
            ranks = [
                {n: k for k, n in enumerate(sorted({numbers[r] or 0 for r in each}))}
                for each in rows.values()
            ]
            return [
                [rank[numbers[r] or 0] for r in each]
                for rank, each in zip(ranks, rows.values(), strict=True)
            ]

        found = self.sheet.every("sequence")
        if len(found) > 1:
            ranked = {column: orders(column) for column in found}
            found = [each for each in found if any(map(any, ranked[each]))] or found
            for other in found[1:]:
                if ranked[other] != ranked[found[0]]:
                    raise self.sheet.choice("sequence", found[0], other)
            for column in ranked:
                del self.sheet.used[column.name]
        if not found:
            self.sheet.notes.append("With no operation numbers, the rows are in the order of work.")
        return found[0] if found else None

    def _numbers(self) -> list[float | None]:
        if self._sequence is None:
            return list(map(float, range(len(self.sheet))))
        return self._numbers_in(self._sequence)

    def _numbers_in(self, column: Column) -> list[float | None]:
        text = self.sheet.take(column, "the order of operations")
        if column.is_given and not text.str.contains(r"\d").any():
            # Names stand for numbers, in the order in which each part first has them.
            pairs = list(zip(self.part_keys, text, strict=True))
            first: dict[tuple[str, str], float] = {}
            return [pair[1] and first.setdefault(pair, float(n)) for n, pair in enumerate(pairs)]
        text = text.str.replace(r"(?i)^(op|step)\W*", "")
        return cells.amounts(self.sheet, column, "the order of operations", text)

    def _grouped(self, rows: list[int], numbers: list[float | None]) -> list[list[int]]:
        """The rows of each of a part's operations."""
        sheet = self.sheet
        groups: dict[tuple[float, int], list[int]] = {}
        for row in rows:
            if self._sequence and numbers[row] is None:
                raise sheet.fault(row, self._sequence, "is empty", "Number each operation.")
            # Odoo gives all operations one number until they are put in order by hand.
            groups.setdefault((numbers[row] or 0, row * (sheet.system == "Odoo")), []).append(row)
        found = [groups[key] for key in sorted(groups)]
        for column, labels in self._labels.items():
            for first, row in (pair for group in found for pair in pairwise(group)):
                if labels[row] and labels[first] and labels[row].lower() != labels[first].lower():
                    raise sheet.fault(
                        row,
                        column,
                        f"differs from row {sheet.table.rows[first]}, which has the same "
                        f"{self._sequence}",
                        f"If the rows are alternatives, {advice(UNUSED, column)}. Otherwise give "
                        "them different numbers, or delete the one that no longer holds.",
                    )
            if self._sequence is None and column.role == "operation" and not column.is_weak:
                self._ask_about_repeats(column, rows)
        return found

    def _ask_about_repeats(self, column: Column, rows: list[int]) -> None:
        labels = self._labels[column]
        for first, row in pairwise(rows):
            if labels[row] and labels[row] == labels[first]:
                remedy = (
                    f"If the rows are alternatives, {advice('sequence', column)}. If one follows "
                    f"the other, {advice(UNUSED, column)}."
                )
                raise self.sheet.fault(row, column, "is also on the row before", remedy)

    def _refuse_branches(
        self, grouped: dict[str, list[list[int]]], numbers: list[float | None]
    ) -> None:
        column = self.sheet.one("next")
        if column is None:
            return
        text = self.sheet.take(column, "a check on the order of operations")
        for groups in grouped.values():
            for group, following in pairwise(groups):
                cell = text[group[0]]
                if cell and (not re.fullmatch(r"\d+", cell) or int(cell) != numbers[following[0]]):
                    remedy = f"To do the operations one after another, {advice(UNUSED, column)}."
                    complaint = "makes a parallel routing, which cannot be simulated"
                    raise self.sheet.fault(group[0], column, complaint, remedy)

    def _ways(self, rows: list[int]) -> Operation:
        found: dict[str, Way] = {}
        for row in rows:
            for centre in [*self._machines[row]] or (None,):
                way = Way(centre, self._times[row], self.sheet.place(row))
                first = found.setdefault(centre.name if centre else "", way)
                if first is not way:
                    raise InputError(
                        f"{way.where}: {self.names[self.part_keys[row]]} already has an operation "
                        f"with this number and machine, in {first.where}. Delete one, or give them "
                        "different numbers."
                    )
        return [found[name] for name in sorted(found)]
