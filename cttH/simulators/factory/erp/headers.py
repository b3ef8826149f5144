"""The role that a column has by its header."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from cttH.common.units import SECONDS
from cttH.simulators.factory.erp import vocabulary
from cttH.simulators.factory.erp.words import (
    PIECES,
    Measure,
    Words,
    measure,
    period,
    phrases,
    stem,
    words,
)
from cttH.tables.table import REPEATED

UNUSED = "unused"
_CLOCK_FORMAT = re.compile(r"\[?\b(h+\]?:mm(?::ss)?|mm?:ss)\b", re.IGNORECASE)
# Odoo writes the path to a field of a related record.
_PATH = re.compile(r"^operation(?:s|_ids)/(?!act)|/(?:display[ _])?name$", re.IGNORECASE)
_UNIT_OF = re.compile(r"(.+?)(?<! per) (?:unit of meas(?:ure)?|unit|uom)(?: code)?")


@dataclass(frozen=True)
class Column:
    name: str  # as the table has it
    role: str
    rank: int = 0  # Of several names for one role, the vocabulary lists the better first.
    is_weak: bool = False
    is_given: bool = False  # by the user
    is_vague: bool = False  # It is a run time that may be for a piece or for a lot.
    measure: Measure = field(default_factory=Measure)
    period: float | None = None  # in seconds
    clock: str | None = None  # "h:m" or "m:s"

    def __str__(self) -> str:
        return self.name.rstrip(REPEATED)


def roles_of(kind: str) -> list[str]:
    times = [*vocabulary.TIMES[kind], *["rate"] * (kind == "routing")]
    amounts = [] if kind == "work_centres" else list(vocabulary.QUANTITIES)
    return [*vocabulary.ROLES[kind], *times, *(f"{each}_unit" for each in times), *amounts]


def exact_key(header: str) -> str:
    return "".join(words(_PATH.sub("", header.rstrip(REPEATED))))


def dialect(kind: str, headers: Iterable[str]) -> tuple[str | None, dict[str, str]]:
    """The system that wrote these headers, if they show it, and the aliases that then hold."""
    keys, system, aliases = set(map(exact_key, headers)), None, dict(vocabulary.ALIASES)
    for name, entries in vocabulary.DIALECTS.items():
        for of_kind, signs, own in entries:
            sets = [set(map(exact_key, each.split(" + "))) for each in signs.split(", ")]
            if of_kind == kind and any(each <= keys for each in sets):
                system, aliases = name, aliases | own
    return system, {exact_key(header): plain for header, plain in aliases.items()}


def given_role(name: str, role: str, kind: str, aliases: dict[str, str]) -> Column:
    """To call a column the run time is not yet to say whether it is for a piece or a lot."""
    known = recognised(name, kind, aliases)
    is_vague = known is None or known.is_vague
    return replace(_described(name, role, aliases), is_given=True, is_vague=is_vague)


def _described(name: str, role: str, aliases: dict[str, str]) -> Column:
    """A column in a role, with what its header says of units."""
    found = _words_of(name, aliases)
    clock = _CLOCK_FORMAT.search(name)
    return Column(
        name,
        role,
        measure=measure(found)[0],
        period=period(found)[0],
        clock=clock and ("h:m" if clock[1][0] in "hH" else "m:s"),
    )


def recognised(name: str, kind: str, aliases: dict[str, str]) -> Column | None:
    if aliases.get(exact_key(name)) == "":
        return Column(name, UNUSED)
    found, column = _words_of(name, aliases), _described(name, "", aliases)
    if named := _index(kind, "names").get(_name_stem(found)):
        return replace(column, **named)
    if (unit_of := _UNIT_OF.fullmatch(" ".join(found))) and (
        time := _index(kind, "times").get(stem(words(unit_of[1]), "time"))
    ):
        return replace(column, role=f"{time['role']}_unit")
    return _as_time(column, found, kind) or _as_quantity(column, found, kind)


def _as_time(column: Column, found: Words, kind: str) -> Column | None:
    said, rest = measure(found)
    key = stem(rest, "time")
    if said.rate_of:
        # A bare "rate per hour" may be money, and pieces a day may be demand.
        counts = key not in ("", "rate") or {*PIECES, "quantity"} & set(found)
        is_rate = key in _stems(vocabulary.RATES) and SECONDS[str(said.unit)] <= SECONDS["hours"]
        return replace(column, role="rate") if kind == "routing" and is_rate and counts else None
    names_a_time = bool(said.unit or column.clock or "time" in found)
    if key in ("", "lot", "batch", "piece", "unit", "operator", "out") and not names_a_time:
        return None
    if named := _index(kind, "times").get(key):
        column = replace(column, **named)
    elif kind == "routing" and (
        key in _stems(vocabulary.VAGUE_RUN_TIMES) or (key == "rate" and said.pieces)
    ):
        column = replace(column, role="run", is_vague=True)
    else:
        return None
    if column.role == "run" and key.endswith("rate") and said.pieces is None:
        return replace(column, role="rate")
    return replace(column, role="lot_time") if column.role == "run" and said.pieces == 0 else column


def _as_quantity(column: Column, found: Words, kind: str) -> Column | None:
    seconds, rest = period(found)
    key = stem(rest, *PIECES, "thousand")
    named = _index(kind, "quantities").get(key)
    if not named or kind == "work_centres" or not (key or {*PIECES, "per"} & set(found)):
        return None
    is_weak = named["is_weak"] and not seconds
    if kind == "routing" and named["is_weak"] and (seconds or 0) < SECONDS["weeks"]:
        return None  # It may as well be a lot size, a base quantity or a machine's rate.
    return replace(column, **{**named, "is_weak": is_weak})


def _words_of(name: str, aliases: dict[str, str]) -> Words:
    plain = aliases.get(exact_key(name)) or _PATH.sub("", name.rstrip(REPEATED))
    return words(_CLOCK_FORMAT.sub(" time ", plain))


def _name_stem(found: Words) -> str:
    """A header such as "No." is all fillers, and "Lot size (pcs)" says no more than "Lot size"."""
    if found[-2:] in (("size", "piece"), ("size", "unit"), ("quantity", "piece")) and found[2:]:
        found = found[:-1]
    return stem(found) or "".join(found)


@cache
def _stems(entry: str) -> frozenset[str]:
    return frozenset(stem(words(each)) for each in phrases(entry))


@cache
def _index(kind: str, section: str) -> dict[str, dict[str, Any]]:
    entries = {
        "names": vocabulary.ROLES[kind],
        "times": vocabulary.TIMES[kind],
        "quantities": vocabulary.QUANTITIES,
    }[section]
    found: dict[str, dict[str, Any]] = {}
    for role, entry in entries.items():
        for rank, name in enumerate(phrases(entry)):
            key = _name_stem(words(name)) if section == "names" else stem(words(name))
            found.setdefault(key, {"role": role, "rank": rank, "is_weak": name.startswith("?")})
    return found


@cache
def usual_headers() -> frozenset[str]:
    """By these the row of headers is told from the titles above it."""

    def names(sections: Iterable[dict[str, str]]) -> set[str]:
        entries = [entry for section in sections for entry in section.values()]
        return {name.strip("? ") for entry in entries for name in phrases(entry)} - {""}

    keys = names([{"": "part, item, product, material, routing, operation, op, opr, work center"}])
    keys |= {"work centre", "machine", "resource", "order", "operation seq", "qty", "seq"}
    times = names(vocabulary.TIMES.values())
    return frozenset(
        names([*vocabulary.ROLES.values(), vocabulary.QUANTITIES])
        | {f"{key} {end}" for key in keys for end in ("", "no", "num", "number", "id", "seq")}
        | {f"{a} {b} {c}" for a in times for b in ("", "time") for c in ("", "min", "hrs", "hours")}
        | {*vocabulary.ALIASES, "duration", "annual demand", "pieces per year", "capacity"}
    )
