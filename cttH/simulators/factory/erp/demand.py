"""How many lots of each part are wanted, and how large they are."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from cttH.common.errors import InputError, suggestion
from cttH.simulators.factory.erp import cells, periods
from cttH.simulators.factory.erp.extra_rows import is_total, labelled_as_totals
from cttH.simulators.factory.erp.headers import Column, exact_key
from cttH.simulators.factory.erp.options import advice
from cttH.simulators.factory.erp.routing import ONLY_PART, Routing
from cttH.simulators.factory.erp.sheet import Sheet, name_key, some
from cttH.simulators.factory.erp.words import mentions, spelled_period

_LARGEST_LOT = 10**6


@dataclass
class Part:
    name: str
    route: str  # its key in the routing
    where: str
    lot_size: float | None = None
    smallest_lot: float | None = None
    orders: list[float] = field(default_factory=list)  # the pieces of each
    pieces: float = 0.0  # This and the next are for a second, where the period is known.
    lots: float = 0.0

    @property
    def sizes(self) -> list[int]:
        """The sizes of its lots, which are equally likely. It is empty if nothing shows them."""
        if self.lot_size:
            found = [self.lot_size]
        elif self.pieces and self.lots:
            found = [self.pieces / self.lots]
        else:
            least = self.smallest_lot or 0
            found = [max(each, least) for each in self.orders] or [least] * bool(least)
        return [max(round(each), 1) for each in found]

    @property
    def rate(self) -> float:
        sizes = self.sizes or [1]
        return self.pieces * len(sizes) / sum(sizes) if self.pieces else self.lots


def has_quantities(sheet: Sheet) -> bool:
    buckets = sheet.kind == "demand" and periods.bucket_columns(sheet)
    return bool(sheet.every("quantity") or sheet.every("lots") or buckets)


class Demand:
    def __init__(self, routing: Routing, sheets: Sequence[Sheet]) -> None:
        self._routing = routing
        self._parts = {
            key: Part(routing.names[key], key, operations[0][0].where)
            for key, operations in routing.operations.items()
        }
        self.is_given = False
        self.periods: set[float | None] = set()  # in seconds
        self._sources: dict[tuple[str, str], str] = {}  # where each lot size was first given
        self._read_lot_sizes(routing.sheet, list(map(self._parts.get, routing.part_keys)))
        columns = [self._part_column(sheet) for sheet in sheets]
        for sheet, column in zip(sheets, columns, strict=True):
            self._read_routes(sheet, column)
        for sheet, column in zip(sheets, columns, strict=True):
            parts = self._parts_of(sheet, column)
            self._read_lot_sizes(sheet, parts)
            if has_quantities(sheet):
                self._read_quantities(sheet, column, parts)
        if not self.is_given and has_quantities(routing.sheet):
            self._read_from_the_routing()
        self.parts = sorted(self._parts.values(), key=lambda part: part.name)
        if self.is_given and not any(part.rate for part in self.parts):
            source = next(filter(has_quantities, [*sheets, routing.sheet])).table.source
            raise InputError(f"{source} has no demand above zero.")

    def refuse_gaps_and_contradictions(self) -> None:
        others_have_sizes = any(part.lot_size for part in self.parts)
        for part in self.released:
            if others_have_sizes and not part.sizes:
                raise InputError(
                    f"{part.where}: {part.name} has no lot size, though other parts have one. "
                    "Write 1 if it is made a piece at a time."
                )
            if part.pieces and part.lots and abs(part.rate / part.lots - 1) > 0.2:
                raise InputError(
                    f"The pieces, the lots and the lot size of {part.name} do not agree. To leave "
                    f"one of those columns out, {advice('unused', 'HEADER')}."
                )

    def _part_column(self, sheet: Sheet) -> Column | None:
        sheet.keep_wanted_rows()
        column = cells.naming_column(sheet, "part", self._parts) or sheet.one("route")
        if column is None and list(self._parts) != [ONLY_PART]:
            raise sheet.missing("part", "the part")
        if column:
            self._drop_totals(sheet, column)
        return column

    def _drop_totals(self, sheet: Sheet, column: Column) -> None:
        """A part or a customer may be called Total, so the word alone does not make a row a sum."""
        labelled = labelled_as_totals(sheet, self._parts)
        _fill_continuation_rows(sheet, column, labelled)
        names, sums = sheet.text(column.name).to_list(), defaultdict[str | None, float](float)
        if not any(labelled) and names[-1] is not None:
            return
        nameless = {
            name
            for name in names
            if name is None or (is_total(name, self._parts) and name_key(name) not in self._parts)
        }
        amounts = [0.0] * len(sheet)
        for each in periods.bucket_columns(sheet) or sheet.every("quantity")[:1]:
            values = cells.amounts(sheet, each, "the pieces wanted")
            amounts = [a + (b or 0) for a, b in zip(amounts, values, strict=True)]
        for name, amount, label in zip(names, amounts, labelled, strict=True):
            sums[name] += 0 if label else amount
        dropped = [
            label and (name in nameless or (amount > 0 and _is_about(amount, sums[name])))
            for name, amount, label in zip(names, amounts, labelled, strict=True)
        ]
        if names[-1] is None and amounts[-1]:
            dropped[-1] |= _is_about(amounts[-1], sum(sums.values()) - sums[None])
        sheet.table = sheet.table.without(pl.Series(dropped), "of totals")

    def _read_routes(self, sheet: Sheet, column: Column | None) -> None:
        """Business Central numbers routings on their own, and each item names one."""
        route = sheet.one("route")
        if column is None or route in (None, column) or route is None:
            return
        pairs = zip(sheet.text(column.name), sheet.text(route.name), strict=True)
        linked = [
            Part(cells.part_name(name), name_key(number), sheet.place(row))
            for row, (name, number) in enumerate(pairs)
            if name and number and name_key(number) in self._routing.operations
        ]
        if linked:
            sheet.take(route, "the part's routing")
        templates = {
            part.route: self._parts.pop(part.route, None)
            for part in linked[::-1]
            if part.route in self._parts
        }
        for part in linked:
            if template := templates.get(part.route):
                part.lot_size, part.smallest_lot = template.lot_size, template.smallest_lot
            if self._parts.setdefault(name_key(part.name), part).route != part.route:
                raise InputError(f"{part.where}: {part.name} has two routings. Keep one.")

    def _parts_of(self, sheet: Sheet, column: Column | None) -> list[Part | None]:
        if column is None or list(self._parts) == [ONLY_PART]:
            if column and sheet.text(column.name).n_unique() > 1:
                raise self._routing.sheet.missing("part", "the part")
            return [self._parts[ONLY_PART]] * len(sheet)
        names = sheet.take(column, "the part")
        known = {
            name: self._parts.get(name_key(cells.part_name(name)))
            for name in names.drop_nulls().unique()
        }
        return [known.get(name) for name in names]

    def _read_lot_sizes(self, sheet: Sheet, parts: Sequence[Part | None]) -> None:
        for role, meaning in (("lot_size", "the lot size"), ("smallest_lot", "the smallest lot")):
            found = sheet.every(role)
            column = sheet.one(role) if role == "lot_size" else next(iter(found), None)
            if column is None:
                continue
            sizes = cells.amounts(sheet, column, f"{meaning}, in pieces")
            for row, (part, size) in enumerate(zip(parts, sizes, strict=True)):
                if not (part and size):  # ERP systems write 0 where there is none.
                    continue
                if not 1 <= size <= _LARGEST_LOT:
                    raise sheet.fault(row, column, f"is not from 1 to {_LARGEST_LOT:,} pieces")
                if getattr(part, role) not in (None, size):
                    first = self._sources.get((part.name, role), part.where)
                    complaint = (
                        f"differs from the {getattr(part, role):g} of {part.name} in {first}"
                    )
                    remedy = (
                        f"A part has one lot size. Make them agree, or {advice('unused', column)}."
                    )
                    raise sheet.fault(row, column, complaint, remedy)
                if getattr(part, role) is None:
                    setattr(part, role, size)
                    self._sources[part.name, role] = sheet.place(row)

    def _read_quantities(
        self, sheet: Sheet, part_column: Column | None, parts: Sequence[Part | None]
    ) -> None:
        self.is_given = True
        # A forecast's total is for a period that its header may not name.
        buckets = (
            []
            if any(each.is_given for each in sheet.every("quantity"))
            else periods.bucket_columns(sheet)
        )
        if buckets:
            periods.ask_about_gaps(sheet, buckets)
        columns = buckets or list(filter(None, map(sheet.one, ("quantity", "lots"))))
        by_row = None if buckets else periods.named_periods(sheet)
        is_dated = bool(sheet.every("date") or sheet.every("order"))
        are_orders = is_dated and not (by_row or sheet.every("period") or columns[0].period)
        names = [part.name if part else None for part in parts]
        in_lots = _rows_in_lots(sheet, names)
        for column in columns:
            if by_row and column.period and set(by_row) != {column.period}:
                raise InputError(
                    f"{sheet.table.source}: {str(column)!r} and its rows name different periods."
                )
            lengths = by_row or len(sheet) * [
                column.period if buckets else periods.span_of(sheet, column, names)
            ]
            self.periods |= set(lengths)
            known = set(filter(None, lengths))
            when = f" in {spelled_period(known.pop())}" if len(known) == 1 else ""
            meaning = f"the {'lots' if column.role == 'lots' else 'pieces'} wanted{when}"
            amounts = cells.amounts(sheet, column, "part of " * bool(buckets) + meaning)
            for row, (part, amount) in enumerate(zip(parts, amounts, strict=True)):
                if amount and part is None and part_column:
                    raise self._no_routing(sheet, row, part_column)
                if amount and part and not (part.pieces or part.lots):
                    part.where = sheet.place(row)
                if amount and part and (column.role == "lots" or in_lots[row]):
                    part.lots += amount / (lengths[row] or 1)
                elif amount and part:
                    part.pieces += amount / (lengths[row] or 1)
                    part.orders += [amount] * are_orders
        if None in self.periods and len(self.periods) > 1:
            raise InputError(
                f"{sheet.table.source}: only one of {str(columns[0])!r} and {str(columns[1])!r} "
                f"names a period. If the first is a lot size, {advice('lot_size', columns[0])}. "
                "Otherwise pass demand_period='year'."
            )
        named = list(filter(None, names))
        if not (is_dated or sheet.every("period")) and len(set(named)) < len(named):
            sheet.notes.append("The rows of a part that comes several times are added up.")

    def _no_routing(self, sheet: Sheet, row: int, column: Column) -> InputError:
        name = sheet.text(column.name)[row]
        if name is None:
            return sheet.fault(row, column, "is empty", "Name the part on each row.")
        hint = suggestion(name, [part.name for part in self._parts.values()])
        complaint = f"has no routing in {self._routing.sheet.table.source}"
        return sheet.fault(
            row, column, complaint, f"{hint} If it is not made here, delete the row."
        )

    def _read_from_the_routing(self) -> None:
        """There a part's demand is repeated on its rows, and is not to be added up."""
        sheet, self.is_given = self._routing.sheet, True
        for column in filter(None, map(sheet.one, ("quantity", "lots"))):
            length = column.period or sheet.options.demand_period
            self.periods.add(length)
            what = "lots" if column.role == "lots" else "pieces"
            when = f" in {spelled_period(length)}" if length else ""
            seen: dict[str, set[float]] = defaultdict(set)
            for row, amount in enumerate(cells.amounts(sheet, column, f"the {what} wanted{when}")):
                key = self._routing.part_keys[row]
                if amount and key in self._parts:
                    seen[key].add(amount)
                    setattr(self._parts[key], what, amount / (length or 1))
                if len(seen[key]) > 1:
                    raise sheet.fault(row, column, "differs from the part's earlier rows")

    @property
    def released(self) -> list[Part]:
        return [part for part in self.parts if part.rate or not self.is_given]

    def assumptions(self) -> Iterator[str]:
        if not self.is_given:
            yield "With no demand given, each part has the same share of the lots."
        elif None in self.periods:
            yield (
                "The demand names no period, so it gives the mix of parts and not today's start "
                "rate. To give one, pass demand_period='year'."
            )
        if idle := [part.name for part in self.parts if self.is_given and not part.rate]:
            yield f"{len(idle):,} part(s) have no demand, and are not released: {some(idle)}."
        if unsized := [part.name for part in self.released if not part.sizes]:
            yield (
                f"With no lot size given, a lot is one piece, with a setup of its own: "
                f"{some(unsized)}. Add a column 'Lot size' if that is wrong."
            )
        if any(part.orders and not part.lot_size for part in self.released):
            yield "With no lot size given, each order is one lot, of a size drawn from the list."


def _is_about(total: float, added: float) -> bool:
    return math.isclose(total, added, rel_tol=1e-3)


def _fill_continuation_rows(sheet: Sheet, part: Column, totals: Sequence[bool]) -> None:
    """Only a row with a customer, an order or a period of its own cannot be an unlabelled sum."""
    text, table = sheet.take(part, "the part"), sheet.table
    if not text.has_nulls() or any("of remarks" in note for note in table.notes):
        return
    own = [name for name in table.cells.columns if exact_key(name) in ("customer", "customername")]
    own += [each.name for role in ("order", "date", "period") for each in sheet.every(role)]
    follows = pl.repeat(False, len(sheet), eager=True)
    for name in own:
        follows |= sheet.text(name).is_not_null() & text.is_null() & ~pl.Series(totals)
    if follows.any():
        filled = text.forward_fill().zip_with(follows, text)
        sheet.table = replace(table, cells=table.cells.with_columns(filled))
        sheet.notes.append(f"{follows.sum():,} row(s) with no part belong to the part above them.")


def _rows_in_lots(sheet: Sheet, parts: Sequence[str | None]) -> list[bool]:
    for column in sheet.every("unit"):
        found = [
            mentions(cell or "", "lot, lots, batch, batches") for cell in sheet.text(column.name)
        ]
        if any(found):
            sheet.take(column, "whether a quantity is in pieces or in lots")
            if len(set(zip(parts, found, strict=True))) > len(set(parts)):
                raise InputError(f"{sheet.table.source} has one part both in pieces and in lots.")
            return found
    return [False] * len(sheet)
