"""Rows that hold no data: the units under the headers, and totals."""

import re
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from cttH.simulators.factory.erp.sheet import Sheet, name_key
from cttH.simulators.factory.erp.words import PERIODS, PIECES, stem, words
from cttH.tables.numbers import filled_text
from cttH.tables.table import REPEATED, Table, distinct_names

_UNITS = {*PERIODS, *PIECES, "percent", "lots", "thousand", "mm", "ss"}
_WITH_UNITS = ("per", "lot", "batch", "shift", "quantity", "text", "hundredth", "kg", "cost")
_SUM = r"(?:grand |sub[ -]?)?totals?|(?:zwischen|gesamt)?summe|gesamt|sum|totale|sous-total"
_TOTAL = re.compile(rf"(?:{_SUM})\b:?(?: for)?(.*)|(.*)\s(?:{_SUM}):?", re.IGNORECASE)


def with_units_in_headers(table: Table) -> Table:
    """A first row with nothing but units, such as "min" and "pcs/year", belongs to the headers."""
    if table.cells.height < 2:
        return table
    top = table.part(slice(0, 1))
    if any(kind != pl.String and top.cells[n].count() for n, kind in top.cells.schema.items()):
        return table
    names = [name.rstrip(REPEATED) for name in table.cells.columns]
    units = [
        (filled_text(top, name)[0] or "").strip("()[] ") if kind == pl.String else ""
        for name, kind in table.cells.schema.items()
    ]
    if not any(units[1:]) or not all(map(_may_be_a_unit, units)):
        return table
    rest = table.without(pl.int_range(table.cells.height, eager=True) == 0)
    # A part may be called D or H, but a unit has numbers under it.
    above = [
        n for n, unit in zip(rest.cells.columns, units, strict=True) if _UNITS & {*words(unit)}
    ]
    if not any(filled_text(rest, name).str.contains(r"^[\d.,: %]+$").any() for name in above):
        return table
    headers = distinct_names(map(_with_unit, names, units))
    renamed = dict(zip(table.cells.columns, headers, strict=True))
    return replace(
        rest,
        cells=rest.cells.rename(renamed),
        errors={renamed.get(name, name): each for name, each in rest.errors.items()},
        notes=[*rest.notes, f"{table.source}: row {table.rows[0]} has the units of the headers."],
    )


def _may_be_a_unit(cell: str) -> bool:
    """A number counts only beside a unit, as in "hrs/100", and never leads, as in "6 min"."""
    found = words(cell)
    if found and found[0][0].isdigit():
        return False
    return not stem(tuple(each for each in found if not each.isdigit()), *_UNITS, *_WITH_UNITS)


def _with_unit(header: str, unit: str) -> str:
    adds = stem(words(unit), *PIECES, "quantity", "text", *words(header)) or "%" in unit
    is_rate = "per" in words(unit) and "per" not in words(header)
    return f"{header} ({unit})" if adds or is_rate else header


def is_total(cell: str | None, parts: Collection[str] = ()) -> bool:
    """The word stands alone or with one of the parts' keys, unlike in "Total Energies"."""
    if not cell or not (found := _TOTAL.fullmatch(cell)):
        return False
    rest = name_key(found[1] or found[2] or "")
    return not rest or rest in parts


def labelled_as_totals(sheet: Sheet, parts: Collection[str]) -> list[bool]:
    found = pl.repeat(False, len(sheet), eager=True)
    for name, kind in sheet.table.cells.schema.items():
        if kind == pl.String:
            text = sheet.text(name)
            likely = text.filter(text.str.contains(f"(?i){_SUM}")).unique()
            if labels := [each for each in likely if is_total(each, parts)]:
                found |= text.is_in(labels).fill_null(False)
    return found.to_list()


def drop_totals_of_operations(sheet: Sheet, machine: str) -> None:
    """An operation may be called Total, but then it has a number or a machine."""
    names = [sheet.text(each.name).drop_nulls().unique() for each in sheet.every("part")]
    parts = {name_key(name) for each in names for name in each}
    keys = [sheet.text(name) for name in (machine, *(c.name for c in sheet.every("sequence")))]
    dropped = [
        labelled and all(each[row] is None or is_total(each[row], parts) for each in keys)
        for row, labelled in enumerate(labelled_as_totals(sheet, parts))
    ]
    sheet.table = sheet.table.without(pl.Series(dropped), "of totals")
