"""The times on each row of a routing."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cttH.common.errors import InputError
from cttH.simulators.factory.erp import cells, vocabulary
from cttH.simulators.factory.erp.headers import UNUSED, Column
from cttH.simulators.factory.erp.options import advice
from cttH.simulators.factory.erp.sheet import Sheet
from cttH.simulators.factory.erp.words import Measure, measure, words

WORK_ROLES = ("run", "rate", "lot_time", "labour")
DELAY_ROLES = ("move", "wait", "outside")


@dataclass
class Times:
    """In seconds. None stands for empty cells."""

    setup: float | None = None
    piece: float | None = None
    lot: float | None = None
    delay: float | None = None
    cv: float | None = None

    @property
    def is_empty(self) -> bool:
        return all(each is None for each in (self.setup, self.piece, self.lot, self.delay))

    @property
    def has_work(self) -> bool:
        return bool(self.setup or self.piece or self.lot)

    def add(self, part: str, seconds: float | None) -> None:
        if seconds is not None:
            setattr(self, part, (getattr(self, part) or 0.0) + seconds)


def read_times(sheet: Sheet) -> list[Times]:
    rows = [Times() for _ in range(len(sheet))]
    parts = {"setup": "setup", "teardown": "setup", "lot_time": "lot"}
    for role, part in (parts | dict.fromkeys(DELAY_ROLES, "delay")).items():
        for column in _summed(sheet, role):
            for times, seconds in zip(rows, cells.seconds(sheet, column), strict=True):
                times.add(part, seconds)
    for column in _summed(sheet, "run"):
        for times, (part, seconds) in zip(rows, _work(sheet, column), strict=True):
            times.add(part, seconds)
    _add_rates(sheet, rows)
    _add_manual_work(sheet, rows)
    if cv := sheet.one("cv"):
        for times, value in zip(rows, cells.variation(sheet, cv), strict=True):
            times.cv = value
    return rows


def _summed(sheet: Sheet, role: str) -> list[Column]:
    """Several columns add up if the user gave them one role. Otherwise one may hold the other."""
    found = sheet.every(role)
    if all(each.is_given for each in found) or (role in DELAY_ROLES and _differ(found)):
        return found
    first = sheet.one(role)
    for other in found[1:]:
        if first and other.measure != first.measure:
            raise sheet.choice(role, first, other)
    return [first] if first else []


def _differ(columns: list[Column]) -> bool:
    """Cooling and drying are two delays, but one delay in two units is one."""
    return len({measure(words(each.name))[1] for each in columns}) == len(columns)


def _add_rates(sheet: Sheet, rows: list[Times]) -> None:
    runs = sheet.every("run")
    rate = sheet.one("rate")
    if rate is None or (runs and runs[0].is_given and not rate.is_given):
        return
    for row, (part, seconds) in enumerate(_work(sheet, rate)):
        stated = rows[row].piece
        if not stated:
            rows[row].add(part, seconds)
        elif seconds and abs(seconds / stated - 1) > 0.05:  # One is often the other, rounded.
            remedy = f"To leave one out, {advice(UNUSED, rate)} or {f'{UNUSED}={runs[0]}'!r}."
            raise sheet.fault(row, rate, f"disagrees with {runs[0]}", remedy)


def _add_manual_work(sheet: Sheet, rows: list[Times]) -> None:
    manual = [row for row, times in enumerate(rows) if not (times.piece or times.lot)]
    labour = sheet.one("labour") if manual else None
    if labour is None:
        return
    cells_of_labour = sheet.text(labour.name)
    manual = [row for row in manual if cells_of_labour[row] not in (None, *vocabulary.NO)]
    if not manual:
        return
    work = list(_work(sheet, labour))
    for row in manual:
        rows[row].add(*work[row])
    sheet.notes.append(
        f"The labour time is the run time of the {len(manual):,} operation(s) that have no other. "
        "Operators are always at hand."
    )


def _work(sheet: Sheet, column: Column) -> Iterator[tuple[str, float | None]]:
    """For each row, "piece" or "lot" and the seconds that one takes."""
    said = cells.measures(sheet, column)
    if column.role == "rate":
        filled = sheet.text(column.name).is_not_null().to_list()
        said = [
            _as_rate(sheet, column, row, each) if filled[row] else each
            for row, each in enumerate(said)
        ]
    seconds, bases, repeats = cells.seconds(sheet, column, said), _bases(sheet), _repeats(sheet)
    seen = set()
    for row, (each, time, base) in enumerate(zip(said, seconds, bases, strict=True)):
        if each.rate_of == "operation" and time:
            if not repeats[row]:
                remedy = f"To name their column, {advice('operations_per_piece', 'HEADER')}."
                raise sheet.fault(row, column, f"is in {each}, with none for a piece", remedy)
            time *= repeats[row] or 1
        pieces = 1 if each.rate_of else _pieces(sheet, column, row, each.pieces, base)
        if time and not each.rate_of:
            seen.add(
                str(Measure(None, pieces if pieces in (0, each.pieces) or base is None else 1))
            )
        yield ("piece", time and time / pieces) if pieces else ("lot", time)
    if any(base not in (None, 0, 1) for base in bases):
        seen = {each.replace("piece", "base quantity") for each in seen}
    sheet.used[column.name] += f" {' or '.join(sorted(seen))}" if seen else ""


def _as_rate(sheet: Sheet, column: Column, row: int, said: Measure) -> Measure:
    if said.rate_of or said.pieces is not None:
        return said
    if column.is_given:
        return replace(said, unit=said.unit or "hours", rate_of="piece")
    remedy = f"For pieces an hour, {advice('rate', column)}. For a time, {advice('run', column)}."
    raise sheet.fault(row, column, "may be a rate or a time", remedy)


def _pieces(
    sheet: Sheet, column: Column, row: int, stated: float | None, base: float | None
) -> float:
    """That a run time is for, or 0 for a lot."""
    if stated is None:
        return float(sheet.options.per != "lot") if base is None else base
    if base in (None, stated) or stated == 0 or (base == 1 and stated > 1):
        return stated
    # Epicor's "hours a piece" are for as many pieces as its basis says.
    if base and stated == 1 and column.measure.pieces is None:
        return base
    other = sheet.every("base")[0]
    remedy = f"To go by the run time's own unit, {advice(UNUSED, other)}."
    raise sheet.fault(row, other, f"disagrees with {column}", remedy)


def _bases(sheet: Sheet) -> list[float | None]:
    column = sheet.one("base")
    if column is None:
        return [None] * len(sheet)
    meaning = "the base quantity, which a run time is for"
    text = sheet.take(column, meaning)
    is_word = text.str.contains(r"^/|\p{L}").fill_null(False)
    found = cells.amounts(sheet, column, meaning, text.set(is_word, None))
    for row, cell in enumerate(text):
        if is_word[row]:
            plain = re.sub(r"^(per\b|/)", "", vocabulary.BASE_CODES.get(cell.lower(), cell).lower())
            said, rest = measure(words(f"per {plain}"))
            if said.pieces is None or rest or said.unit:
                raise sheet.fault(row, column, "is not 'piece', 'lot' or a number of pieces")
            found[row] = said.pieces
        elif found[row] == 0:  # as Business Central leaves it
            found[row] = 1.0
    return found


def _repeats(sheet: Sheet) -> list[float | None]:
    column = sheet.one("operations_per_piece")
    if column is None:
        return [None] * len(sheet)
    return cells.amounts(sheet, column, "the operations on a piece, for a rate of operations")


def ask_what_times_are_for(sheet: Sheet) -> None:
    """With lots of several pieces, a "Duration" may be that of a piece or of the lot."""
    if sheet.options.per or sheet.every("base"):
        return
    for column in sheet.every("run"):
        if column.is_vague and column.name in sheet.used:
            said = cells.measures(sheet, column)
            if any(
                cell and each.pieces is None and not each.rate_of
                for cell, each in zip(sheet.text(column.name), said, strict=True)
            ):
                raise InputError(
                    f"{sheet.table.source}: {str(column)!r} may be the time for a piece or for a "
                    "whole lot. To say which, pass per='piece' or 'lot'."
                )
