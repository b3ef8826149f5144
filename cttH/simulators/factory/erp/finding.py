"""Which of the tables is the routing, which the demand, and which the work centres."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cttH.common.errors import InputError, suggestion
from cttH.simulators.factory.erp import centres, frepple, vocabulary
from cttH.simulators.factory.erp.cells import part_name
from cttH.simulators.factory.erp.demand import has_quantities
from cttH.simulators.factory.erp.machines import listed_names
from cttH.simulators.factory.erp.options import Options
from cttH.simulators.factory.erp.run_times import WORK_ROLES
from cttH.simulators.factory.erp.sheet import Sheet, is_named, name_key, some
from cttH.simulators.factory.erp.sources import tables_in, title_of
from cttH.simulators.factory.erp.words import mentions
from cttH.tables.options import conditions
from cttH.tables.table import Table


class Sheets:
    def __init__(self, routing: Any, demand: Any, work_centres: Any, options: Options) -> None:
        self._options = options
        self._spare = frepple.joined(tables_in(routing, "routing", options))
        given = {
            kind: self._given(source, kind)
            for kind, source in (("demand", demand), ("work_centres", work_centres))
            if source is not None
        }
        self._check_headers([*self._spare, *(each for found in given.values() for each in found)])
        self.routing = self._routing()
        self._claim([self.routing])
        self.centres = self._of_kind("work_centres", given.get("work_centres"))
        self.demand = self._of_kind("demand", given.get("demand"))

    def __iter__(self) -> Iterator[Sheet]:
        return iter([self.routing, *self.demand, *self.centres])

    def _given(self, source: Any, kind: str) -> list[Table]:
        """The user may give the name of a sheet, or of a file in the folder."""
        if isinstance(source, str) and not Path(source).exists():
            for table in self._spare:
                if source in (title_of(table), Path(table.source).name):
                    self._spare = [each for each in self._spare if each is not table]
                    return [table]
        return tables_in(source, kind.replace("_", " "), self._options)

    def _check_headers(self, tables: Sequence[Table]) -> None:
        known = [name for table in tables for name in table.cells.columns]
        given = [header for headers in self._options.columns.values() for header in headers]
        for header in (*given, *conditions(self._options.reading.where)):
            if header != "*" and not any(is_named(name, header) for name in known):
                raise InputError(f"No table has a column {header!r}. {suggestion(header, known)}")

    def _claim(self, sheets: Sequence[Sheet]) -> None:
        sources = {sheet.table.source for sheet in sheets}
        self._spare = [table for table in self._spare if table.source not in sources]

    def _routing(self) -> Sheet:
        sheets = [Sheet(table, "routing", self._options) for table in self._spare]
        if wanted := self._options.reading.sheet:
            titles = [title_of(each.table) for each in sheets]
            if wanted not in titles:
                raise InputError(f"There is no sheet {wanted!r}. {suggestion(wanted, titles)}")
            return sheets[titles.index(wanted)]
        if not sheets:
            raise InputError("No table is left for the routing.")

        def merit(sheet: Sheet) -> tuple[int, bool]:
            roles = [("machine",), WORK_ROLES, ("part",)]
            return sum(any(map(sheet.every, each)) for each in roles), _is_titled(sheet)

        # If none has all that a routing needs, the likeliest is asked for what it lacks.
        best = max(sheets, key=lambda each: (merit(each)[0] == 3, merit(each)[::-1]))
        rivals = [title_of(each.table) for each in sheets if merit(each)[0] == 3]
        if len(rivals) > 1:
            raise InputError(
                f"Several tables could be the routing: {some(rivals)}. Put their rows in one "
                f"table, or to choose one, pass sheet={title_of(best.table)!r}."
            )
        return best

    def _of_kind(self, kind: str, given: list[Table] | None) -> list[Sheet]:
        if given is not None and len(given) == 1:
            found = [Sheet(given[0], kind, self._options)]
        else:
            sheets = self._spare_sheets(kind, given)
            found = list(filter(_fits, sheets))
            if kind == "work_centres" or not any(map(has_quantities, found)):
                # A table in unknown words is asked about, and not passed over.
                found += [each for each in sheets if each not in found and self._may_be(each)]
            if given and not found:
                raise InputError(f"{given[0].source} has no table of {kind.replace('_', ' ')}.")
        if kind == "demand":
            if given:  # The routing's workbook may still have the lot sizes.
                found += [
                    each
                    for each in self._spare_sheets(kind)
                    if _fits(each) and not has_quantities(each)
                ]
            _refuse_two_demands(found)
        self._claim(found)
        return found

    def _spare_sheets(self, kind: str, given: list[Table] | None = None) -> list[Sheet]:
        tables = [each for each in given or self._spare if each.cells.height]
        return [Sheet(each, kind, self._options) for each in tables if _other_use(each) is None]

    def _may_be(self, sheet: Sheet) -> bool:
        role = "part" if sheet.kind == "demand" else "machine"
        if sheet.kind == "work_centres" and _fits(Sheet(sheet.table, "demand", self._options)):
            return False
        if _has_run_times(sheet):
            return False
        names = {key for each in self.routing.every(role) for key in _keys(self.routing, each.name)}
        columns = [_keys(sheet, each) for each in sheet.table.cells.columns]
        shares_names = any(2 * len(keys & names) > min(len(keys), len(names)) for keys in columns)
        return _is_titled(sheet) or (shares_names and bool(sheet.unknown_amounts()))

    def reading(self) -> Iterator[str]:
        if self._spare:
            yield f"Tables not used: {some([title_of(table) for table in self._spare], 30)}."

    def not_modelled(self) -> Iterator[str]:
        for table in self._spare:
            if table.cells.height and (what := _other_use(table)):
                yield f"{what} ({table.source})"


def _keys(sheet: Sheet, column: str) -> set[str]:
    cells = sheet.text(column).drop_nulls().unique()
    return {name_key(name) for cell in cells for name in listed_names(part_name(cell))}


def _is_titled(sheet: Sheet) -> bool:
    return mentions(title_of(sheet.table), vocabulary.TABLE_NAMES[sheet.kind])


def _has_run_times(sheet: Sheet) -> bool:
    """Then it is a routing that the user did not choose."""
    as_routing = Sheet(sheet.table, "routing", sheet.options)
    return all(map(as_routing.every, ("part", "machine", "run")))


def _other_use(table: Table) -> str | None:
    """What a table is about, if it has parts or machines and yet is none of the three."""
    title = title_of(table)
    if any(mentions(title, entry) for entry in vocabulary.TABLE_NAMES.values()):
        return "assembly" if mentions(title, "operation materials, operationmaterial") else None
    if any(mentions(name, "component, child") for name in table.cells.columns):
        return "assembly"
    entries = vocabulary.OTHER_TABLES.items()
    return next((what for what, entry in entries if mentions(title, entry)), None)


def _fits(sheet: Sheet) -> bool:
    def is_named_by(role: str) -> bool:
        found = sheet.every(role)
        return bool(found) and (_is_titled(sheet) or not mentions(found[0].name, "description"))

    if sheet.kind == "demand":
        facts = has_quantities(sheet) or any(
            map(sheet.every, ("lot_size", "smallest_lot", "route"))
        )
        return is_named_by("part") and facts and not _has_run_times(sheet)
    has_parts = any(
        not each.is_weak for each in Sheet(sheet.table, "demand", sheet.options).every("part")
    )
    machines = sheet.every("machine")
    is_sure = _is_titled(sheet) or any(not each.is_weak for each in machines)
    roles = {role for role in centres.ROLES if sheet.every(role)}
    return (
        bool(machines and roles) and not has_parts and (is_sure or bool(roles - {"count", "pool"}))
    )


def _refuse_two_demands(sheets: list[Sheet]) -> None:
    """Orders and a forecast may be the same demand twice, so they are never added."""
    rivals = [title_of(each.table) for each in sheets if has_quantities(each)]
    if len(rivals) > 1:
        raise InputError(
            f"Several tables could be the demand: {some(rivals)}. To choose one, pass "
            f"demand={rivals[0]!r}."
        )
