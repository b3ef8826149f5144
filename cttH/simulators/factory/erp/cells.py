"""The cells of a planner's columns as names, amounts, shares and times."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from cttH.common.units import SECONDS
from cttH.simulators.factory.erp import vocabulary
from cttH.simulators.factory.erp.headers import Column
from cttH.simulators.factory.erp.options import advice
from cttH.simulators.factory.erp.sheet import Sheet, name_key
from cttH.simulators.factory.erp.words import Measure, measure, stem, words
from cttH.tables.numbers import numbers
from cttH.tables.options import settle_with
from cttH.tables.table import Table
from cttH.tables.times import durations

_LARGEST = 1e12  # No shop has such a number, and products of larger ones overflow.
_MOST_CV = 4
_MEANINGS = {
    "lot_time": "a time for each lot",
    "rate": "the rate of work",
    "outside": "the time at a subcontractor",
    "mttr": "the mean time to repair",
    "mtbf": "the mean time between failures",
}


def part_name(cell: str) -> str:
    """Odoo writes a product as "[A-10] Bracket", where A-10 is its number."""
    coded = re.match(r"(?:[^\[\]]*: )?\[([^\[\]]+)\] ", cell)
    return " ".join((coded[1] if coded else cell).split())


def naming_column(sheet: Sheet, role: str, known: Collection[str]) -> Column | None:
    """Of the columns that may name a part or a machine, that with most of the `known` keys."""

    def matches(column: Column) -> int:
        names = sheet.text(column.name).drop_nulls().unique()
        return sum(name_key(part_name(name)) in known for name in names)

    return max(sheet.every(role, weak_too=True), key=matches, default=None)


def amounts(
    sheet: Sheet, column: Column, meaning: str, text: pl.Series | None = None
) -> list[float | None]:
    """Numbers that are not negative. `text` is read in place of the cells."""
    own, table = sheet.take(column, meaning), sheet.table
    cells = table.cells[column.name]
    if text is not None or not cells.dtype.is_numeric():
        text = own if text is None else text
        table = replace(table, cells=table.cells.with_columns(text.alias(column.name)))
        if cells.dtype == pl.String and not (table.decimal or sheet.options.reading.decimal):
            _ask_about_points(table, column.name, text)
    values = numbers(table, column.name, sheet.options.reading.decimal)
    table.refuse(values < 0, column.name, "is negative")
    table.refuse(values > _LARGEST, column.name, "is too large")
    if "thousand" in words(column.name) and column.role in ("quantity", "lots", "lot_size"):
        sheet.used[column.name] += ", in thousands"
        values = values * 1000
    return values.to_list()


def _ask_about_points(table: Table, column: str, text: pl.Series) -> None:
    """Where nothing else shows the decimal mark, 15.000 may be fifteen or fifteen thousand."""
    either = text.str.contains(r"^[1-9]\d{0,2}\.\d{3}$")
    if either.sum() == text.str.contains("[.,]").sum():
        complaint = "may have a decimal point or a thousands point"
        table.refuse(either, column, complaint, settle_with("decimal"))


def shares(sheet: Sheet, column: Column, meaning: str, most: float) -> list[float | None]:
    """From 0.85, 85 or 85%. A spreadsheet stores 85% as 0.85, even under a header with a %."""
    text = sheet.text(column.name)
    marked = text.str.ends_with("%").fill_null(False).to_list()
    values = amounts(sheet, column, meaning, text.str.strip_chars_end("% "))
    bare = [value for value, mark in zip(values, marked, strict=True) if value and not mark]
    in_percent = max(bare, default=0) > most
    sheet.used[column.name] += ", in percent" if in_percent or not bare else ", as a share"
    found = []
    for row, (value, mark) in enumerate(zip(values, marked, strict=True)):
        share = value and value / (100 if mark or in_percent else 1)
        if share is not None and not 0.05 <= share <= most:
            remedy = "Write the whole column in percent, or as shares."
            raise sheet.fault(row, column, f"is not from 5% to {most:.0%}", remedy)
        found.append(share)
    return found


def measure_in(cell: str, system: str | None) -> Measure | None:
    """What a cell of a column of units says, or None if that is no unit of time."""
    codes = vocabulary.UNIT_CODES | (vocabulary.EPICOR_UNIT_CODES if system == "Epicor" else {})
    said, rest = measure(words(codes.get(cell.casefold(), cell)))
    return said if said.unit and not stem(rest) else None


def measures(sheet: Sheet, column: Column) -> list[Measure]:
    """For each row, from the header of a time and from the column of its units."""
    units, is_own = _unit_column(sheet, column)
    if units is None:
        return [column.measure] * len(sheet)
    cells = sheet.take(units, "the unit of a time")
    known = {cell: measure_in(cell, sheet.system) for cell in cells.drop_nulls().unique()}
    is_work, header, found = column.role in ("run", "rate"), column.measure, []
    for row, (cell, value) in enumerate(zip(cells, sheet.text(column.name), strict=True)):
        said = known.get(cell)
        if cell and not said and value and value not in vocabulary.NO:
            raise sheet.fault(row, units, "is no unit of time", "Write hours, minutes or seconds.")
        # A shared column with "min/pc" or "pcs/hr" speaks of the run time alone.
        if not said or (not is_own and not is_work and (header.unit or said != Measure(said.unit))):
            found.append(header)
            continue
        pieces = {header.pieces, said.pieces} - {None}
        if header.unit not in (None, said.unit) or len(pieces) > 1:
            remedy = f"To go by the header, {advice('unused', units)}."
            raise sheet.fault(row, units, f"disagrees with the header {str(column)!r}", remedy)
        rate_of, scale = said.rate_of or header.rate_of, header.scale if header.unit else said.scale
        found.append(Measure(said.unit, next(iter(pieces), None), rate_of, scale))
    return found


def _unit_column(sheet: Sheet, column: Column) -> tuple[Column | None, bool]:
    """The column of a time's units, and whether it serves that time alone."""
    role = "run" if column.role == "rate" and not sheet.every("rate_unit") else column.role
    if own := sheet.one(f"{role}_unit"):
        return own, True
    shared = [
        each
        for each in sheet.every("unit")
        if any(measure_in(cell, None) for cell in sheet.text(each.name).drop_nulls().unique())
    ]
    if len(shared) == 1:
        return shared[0], False
    # SAP puts a column called "Unit" after each value.
    names = sheet.table.cells.columns
    following = [each for each in shared if names.index(each.name) == names.index(column.name) + 1]
    return next(iter(following), None), True


def seconds(
    sheet: Sheet, column: Column, said: Sequence[Measure] | None = None
) -> list[float | None]:
    """A column of times. Where a row has a rate, it is the time for one piece."""
    if said is None:
        said = measures(sheet, column)
        for row, each in enumerate(said):
            if each.pieces or each.rate_of:
                remedy = f"If it is part of the run time, {advice('run', column)}."
                raise sheet.fault(row, column, f"is in {each}, but counts once for a lot", remedy)
    meaning = _MEANINGS.get(column.role, f"the {column.role} time")
    text = _time_text(sheet, column, sheet.take(column, meaning))
    is_written = text.str.contains(r"[:a-df-zA-DF-Z]").fill_null(False)
    clock = sheet.options.reading.durations or column.clock
    clock = clock or ("h:m" if column.measure.unit == "hours" else None)
    found = durations(sheet.table, column.name, text.set(~is_written, None), clock).to_list()
    units = {"the units that its cells name": None} if is_written.any() else {}
    for row, value in enumerate(amounts(sheet, column, meaning, text.set(is_written, None))):
        unit = said[row].unit or sheet.options.data_unit
        if value and unit is None:
            remedy = (
                f"Put the unit in the header, as in '{column} (min)', or pass "
                "data_unit='minutes' or 'hours' or 'seconds'."
            )
            raise sheet.fault(row, column, "has no unit of time", remedy)
        if value and unit:
            one = SECONDS[unit] * said[row].scale
            found[row] = one / value if said[row].rate_of else one * value
            units[str(replace(said[row], unit=unit, pieces=None))] = None
        elif value == 0:
            found[row] = None if said[row].rate_of else 0.0
    sheet.used[column.name] = meaning + (f", in {' or '.join(sorted(units))}" if units else "")
    return found


def _time_text(sheet: Sheet, column: Column, text: pl.Series) -> pl.Series:
    cells = sheet.table.cells[column.name]
    if cells.dtype == pl.Duration:
        return (cells.dt.total_microseconds() / 1e6).cast(pl.String) + " s"
    # A spreadsheet keeps h:mm:ss as a time on its day 0, and a longer time on the days after.
    text = text.str.replace(r"^1899-12-3[01][ T]", "")
    return text.str.replace(r"^1900-01-(\d\d)[ T]", "$1 d ")


def variation(sheet: Sheet, column: Column) -> list[float | None]:
    """Coefficients of variation, from 0.3 or 30%."""
    text = sheet.text(column.name)
    values = amounts(sheet, column, "the run time's cv", text.str.strip_chars_end("% "))
    in_percent = "%" in column.name and max(filter(None, values), default=0) > _MOST_CV
    found = []
    for row, (cell, value) in enumerate(zip(text, values, strict=True)):
        found.append(value / 100 if value and (in_percent or cell.endswith("%")) else value)
        if (found[-1] or 0) > _MOST_CV:
            raise sheet.fault(row, column, f"is above {_MOST_CV}", "Write 30% or 0.3.")
    return found
