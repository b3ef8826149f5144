"""Work centres: how many machines each has, when they work, and how well."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from cttH.common.calendars import Calendar
from cttH.common.errors import InputError, suggestion
from cttH.files.toml import blaming
from cttH.simulators.distributions import exponential
from cttH.simulators.factory.erp import cells, shifts, vocabulary
from cttH.simulators.factory.erp.headers import UNUSED, Column
from cttH.simulators.factory.erp.machines import listed_names, machines_in
from cttH.simulators.factory.erp.options import Options, advice
from cttH.simulators.factory.erp.sheet import Sheet, name_key, some
from cttH.simulators.factory.erp.words import mentions
from cttH.simulators.factory.model import Outage, ToolGroup
from cttH.simulators.rules import FCFS

_MOST_SHARES = {"efficiency": 3.0, "availability": 1.0, "oee": 1.0}
_OWN_ROLES = ("setup", "teardown", "cv", "at_once")  # In a routing, these are an operation's.
_SHARED_ROLES = ("count", *_MOST_SHARES, "mttr", "mtbf", *shifts.ROLES)
ROLES = (*_SHARED_ROLES, *_OWN_ROLES, "alternatives", "pool")


@dataclass
class Centre:
    name: str
    where: str
    facts: dict[str, Any] = field(default_factory=dict)  # by role, with times in seconds
    alternatives: list[str] = field(default_factory=list)
    members: list["Centre"] = field(default_factory=list)  # if it is a pool of other machines

    @property
    def is_unlimited(self) -> bool:
        if "count" in self.facts:
            return bool(self.facts["count"] == math.inf)
        return mentions(self.name, vocabulary.OUTSIDE) and not mentions(self.name, "diameter")

    @property
    def breakdowns(self) -> tuple[float, float] | None:
        """The mean uptime and repair time, from any two of those and the availability."""
        share, repair, uptime = map(self.facts.get, ("availability", "mttr", "mtbf"))
        if repair and uptime:
            if share and abs(uptime / (uptime + repair) - share) > 0.01:
                raise InputError(
                    f"{self.where}: The times between failures and to repair make {self.name} "
                    f"available {uptime / (uptime + repair):.1%} of the time, and not {share:.1%}. "
                    "Keep two of the three."
                )
            return uptime, repair
        if not (repair or uptime) or share == 1:
            return None
        if not share:
            raise InputError(
                f"{self.where}: Breakdowns of {self.name} need two of the availability, the mean "
                "time to repair and the mean time between failures."
            )
        odds = share / (1 - share)
        return (
            (repair * odds, repair) if repair else (self.facts["mtbf"], self.facts["mtbf"] / odds)
        )

    @property
    def speed(self) -> float:
        """The routing's times are divided by this."""
        available = 1.0 if self.breakdowns else self.facts.get("availability", 1.0)
        return float(available * self.facts.get("efficiency", 1.0) * self.facts.get("oee", 1.0))

    def group(self, options: Options) -> ToolGroup:
        outages = []
        if self.breakdowns:
            uptime, repair = (exponential(options.in_time_unit(each)) for each in self.breakdowns)
            outages.append(Outage("breakdown", uptime, repair, where=self.where))
        count = int(self.facts.get("count", 1))
        return ToolGroup(self.name, count, FCFS, outages=tuple(outages), where=self.where)

    def calendar(self, options: Options) -> Calendar | None:
        with blaming(self.where):
            calendar = shifts.calendar_of(self.facts) or options.calendar
        return calendar if calendar and calendar.share < 1 else None


class Centres:
    """Those of the tables of work centres, or without any, those that the routing names."""

    def __init__(self, sheets: Sequence[Sheet], named: Collection[str]) -> None:
        self._sheets, self._named = sheets, named
        self._by_key: dict[str, Centre] = {}
        pools: list[tuple[str, Centre]] = []
        for sheet in sheets:
            pools += self._read(sheet)
        for name, member in pools:
            pool = self._by_key.setdefault(name_key(name), Centre(name, member.where))
            pool.members += [member] if pool is not member else []
        self._listed = set(self._by_key)
        self._by_letters: dict[str, Centre] = {}

    def _read(self, sheet: Sheet) -> list[tuple[str, Centre]]:
        sheet.keep_wanted_rows()
        column, pool = cells.naming_column(sheet, "machine", self._named), sheet.one("pool")
        if column is None:
            raise sheet.missing("machine", "the names of work centres")
        if sheet.text(column.name).drop_nulls().is_duplicated().any():
            # With a row for each machine, the work centre is the pool of its machines.
            finer = [each for each in sheet.every("machine") if each != column]
            if finer and sheet.text(finer[0].name).is_unique().all():
                column, pool = finer[0], column
        facts = _facts(sheet, (*_SHARED_ROLES, *_OWN_ROLES))
        _ask_whose_hours(sheet, facts)
        lists = [sheet.take(each, "the alternatives") for each in sheet.every("alternatives")]
        owners = sheet.take(pool, "the pool of the machine") if pool else [None] * len(sheet)
        pools, centre = [], None
        for row, name in enumerate(sheet.take(column, "the work centre")):
            if name and name_key(name) in self._by_key:
                first = self._by_key[name_key(name)].where
                remedy = "Give each work centre one row, with its count of machines."
                raise sheet.fault(row, column, f"is also in {first}", remedy)
            if name:
                centre = Centre(" ".join(name.split()), sheet.place(row), facts[row])
                self._by_key[name_key(name)] = centre
            if centre is None or (facts[row] and not name):
                raise sheet.fault(row, column, "is empty")
            # Odoo lists further alternatives on rows of their own.
            centre.alternatives += [each[row] for each in lists if each[row]]
            if owner := owners[row]:
                pools.append((owner, centre))
        return pools

    def named_in(self, cell: str, where: str) -> list[Centre]:
        """The centres that can do an operation with this cell."""
        found = self._in(cell, where)
        found += [
            other
            for centre in found
            for names in centre.alternatives
            for other in self._in(names, centre.where)
        ]
        return list({id(each): each for each in found}.values())

    def _in(self, cell: str, where: str) -> list[Centre]:
        with blaming(where):
            centres = [
                self._centre(name, where) for name in machines_in(cell, self._listed, self._named)
            ]
        return [each for centre in centres for each in centre.members or [centre]]

    def _centre(self, name: str, where: str) -> Centre:
        if self._sheets:
            if name_key(name) not in self._listed and not Centre(name, where).is_unlimited:
                hint = suggestion(name, [each.name for each in self._by_key.values()])
                sources = " or ".join(each.table.source for each in self._sheets)
                raise InputError(f"The work centre {name!r} is not in {sources}. {hint}")
            return self._by_key.setdefault(name_key(name), Centre(name, where))
        centre = self._by_key.setdefault(name_key(name), Centre(name, where))
        centre.name = min(centre.name, name)  # The order of the rows must not choose the spelling.
        alike = self._by_letters.setdefault(re.sub(r"[\W_]", "", name.casefold()), centre)
        if alike is not centre:
            raise InputError(
                f"{name!r} may be the machine {alike.name!r} of {alike.where}. Spell them alike, "
                "or list both in a table of work centres."
            )
        return centre

    def learn_from(self, routing: Sheet, machines: Sequence[Sequence[Centre]]) -> None:
        """A routing may repeat a work centre's count or hours on each of its rows."""
        for row, facts in enumerate(_facts(routing, _SHARED_ROLES)):
            if "count" in facts and len(machines[row]) > 1:
                column = routing.every("count")[0]
                complaint = "may count each of the row's machines, or all of them"
                raise routing.fault(
                    row, column, complaint, f"To leave it out, {advice(UNUSED, column)}."
                )
            for centre in machines[row]:
                for role, value in facts.items():
                    if centre.facts.setdefault(role, value) != value:
                        raise InputError(
                            f"{routing.place(row)}: {centre.name} has another "
                            f"{role.replace('_', ' ')} here than in {centre.where}."
                        )


def _ask_whose_hours(sheet: Sheet, facts: Sequence[dict[str, Any]]) -> None:
    for column in (*sheet.every("hours_per_day"), *sheet.every("hours_per_week")):
        several = [row for row, each in enumerate(facts) if each.get("count", 1) > 1]
        if several and not column.is_given and mentions(column.name, "capacity, available, avail"):
            remedy = (
                f"If they are those of each machine, {advice(column.role, column)}. Otherwise "
                "divide them by the count first."
            )
            raise sheet.fault(several[0], column, "may be the hours of all its machines", remedy)


def ask_about_unread_hours(sheet: Sheet) -> None:
    """Otherwise a shop that lists its days or its opening times would pass for one never closed."""
    options = sheet.options
    if options.calendar or "*" in options.columns.get(UNUSED, []):
        return
    has_hours = any(map(sheet.every, shifts.ROLES))
    for name in sheet.unknown_columns():
        is_clock = sheet.text(name).str.contains(r"(?i)\b\d\d?(:\d\d| ?[ap]m)").any()
        if mentions(name, vocabulary.WEEKDAYS) or (is_clock and not has_hours):
            raise InputError(
                f"{sheet.table.source}: the column {name!r} seems to hold working hours, in a form "
                "that is not read. Write them in a column 'Calendar', as 'Mon-Fri 07:00-15:00', in "
                "its place. For all work centres, pass calendar='Mon-Fri 07:00-15:00'. To leave it "
                f"out, {advice(UNUSED, name)}."
            )


def names_in(sheet: Sheet, column: Column) -> set[str]:
    found = sheet.text(column.name).drop_nulls().unique()
    return {name_key(name) for cell in found for name in (cell, *listed_names(cell))}


def _facts(sheet: Sheet, roles: Sequence[str]) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [{} for _ in range(len(sheet))]
    columns = [column for role in roles if (column := sheet.one(role))]
    if (oee := sheet.one("oee")) and (sheet.one("availability") or sheet.one("efficiency")):
        raise InputError(
            f"{sheet.table.source}: {str(oee)!r} includes availability and efficiency, which would "
            f"count twice. To leave it out, {advice(UNUSED, oee)}."
        )
    for column in columns:
        for facts, value in zip(found, _values(sheet, column), strict=True):
            if value is not None:
                facts.update(value if isinstance(value, dict) else {column.role: value})
    return found


def _values(sheet: Sheet, column: Column) -> Sequence[Any]:
    role, meaning = column.role, f"the {column.role.replace('_', ' ')}"
    if role in _MOST_SHARES:
        return cells.shares(sheet, column, meaning, _MOST_SHARES[role])
    if role in ("mttr", "mtbf", "setup", "teardown"):
        return cells.seconds(sheet, column)
    if role == "cv":
        return cells.variation(sheet, column)
    text = sheet.text(column.name)
    if role == "calendar" or (role == "shifts" and text.str.contains(r"[^\d.,]").any()):
        return list(_hours(sheet, column))
    unlimited = text.str.to_lowercase().is_in(vocabulary.UNLIMITED).fill_null(False)
    meaning = {"count": "the count of machines", "at_once": "the pieces made at once"}.get(
        role, meaning
    )
    values = cells.amounts(sheet, column, meaning, text.set(unlimited & (role == "count"), None))
    for row, value in enumerate(values):
        if value == 0 or (value and role == "count" and value % 1):
            kind = "a whole number" if role == "count" else "a number"
            raise sheet.fault(row, column, f"is not {kind} above zero", "Correct or clear it.")
    return [math.inf if free else value for free, value in zip(unlimited, values, strict=True)]


def _hours(sheet: Sheet, column: Column) -> Iterator[dict[str, Any] | None]:
    for row, cell in enumerate(sheet.take(column, "the working hours")):
        try:
            is_count = column.role == "shifts" and cell and cell.isdecimal()
            yield cell and shifts.hours_in(f"{cell} shifts" if is_count else cell)
        except (InputError, ValueError):
            remedy = (
                "Write them as 'Mon-Fri 06:00-22:00', '2 shifts' or '80 hours a week'. Or "
                f"{advice(UNUSED, column)}, and for all work centres pass "
                "calendar='Mon-Fri 06:00-22:00'."
            )
            raise sheet.fault(row, column, "does not say what the hours are", remedy) from None


def assumptions(centres: Sequence[Centre], options: Options) -> Iterator[str]:
    def having(*roles: str) -> list[Centre]:
        return [each for each in centres if any(each.facts.get(role, 1) != 1 for role in roles)]

    def names(found: Sequence[Centre]) -> str:
        return some([each.name for each in found])

    if single := [each for each in centres if "count" not in each.facts]:
        yield f"With no count given, each of these is one machine: {names(single)}."
    by_hours: dict[Calendar | None, list[Centre]] = {}
    for centre in centres:
        by_hours.setdefault(centre.calendar(options), []).append(centre)
    if set(by_hours) == {None}:
        yield (
            "The machines work day and night, every day. For other hours, give the work centres "
            "shifts, or pass calendar='Mon-Fri 06:00-22:00'."
        )
    else:
        hours = [f"{key or 'always'} ({names(each)})" for key, each in by_hours.items()]
        yield f"Working hours: {some(hours)}. Lead times count closed hours too."
        if any(role in each.facts for each in centres for role in shifts.ROLES[1:]):
            yield shifts.ASSUMED
    if found := having("efficiency", "oee"):
        yield f"The routing's setup and run times are divided by the efficiency at {names(found)}."
    if found := [each for each in having("availability") if not each.breakdowns]:
        yield (
            f"With no repair time, setup and run times are divided by the availability at "
            f"{names(found)}. That costs the capacity, but leaves out the queues after a long "
            "stop. Add a column 'MTTR (hours)' to simulate breakdowns."
        )
    if found := [each for each in centres if each.breakdowns]:
        yield f"Uptimes and repairs are exponential, in working time, at {names(found)}."
    if found := having("at_once"):
        yield f"A run time is for as many pieces as are made at once, at {names(found)}."
