"""The dates that a log of events or steps gives each whole case, which beat those of its events."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from cttH.common.errors import InputError
from cttH.logs.cells import Kind, kind_of, label_columns
from cttH.logs.columns import has_times, is_named_as_a_time, is_planned, naming, words_of
from cttH.logs.identifiers import LOT_WORDS
from cttH.logs.shape import RUN_KEYS
from cttH.logs.values import Times, read_times, rough_values
from cttH.tables.numbers import filled_text
from cttH.tables.options import Reading
from cttH.tables.table import Table, header_key

_STEMS = {
    "release": (
        r"start(?:ed)?|begin|open(?:ed)?|creat(?:ed?|ion)|released?|arriv(?:al|ed)|received"
        r"|reg(?:istered|istration)?|submi(?:tted|ssion)|admi(?:tted|ssion)"
    ),
    "finish": (
        r"end(?:ed)?|finish(?:ed)?|clos(?:ed?|ing|ure)|complet(?:ed?|ion)|resol(?:ved|ution)|done"
        r"|ship(?:ped)?|deliver(?:ed|y)|exit|departure|discharged?"
    ),
}
_FILLERS = {"date", "time", "timestamp", "dt", "ts", "at", "on", "of", "actual", "utc", "trace"}
_FILLERS |= {"work", "wo", *LOT_WORDS}
_WORDS = {"release": ("starts", "first"), "finish": ("ends", "last")}
_ROWS = 50_000  # that are looked at
_NEARLY_ALL = 0.98


@dataclass(frozen=True)
class CaseDates:
    lot: str = ""
    own: dict[str, str] = field(default_factory=dict)  # the columns of release and finish
    hidden: list[str] = field(default_factory=list)  # from the search for the events' own clock
    unknown: dict[str, str] = field(default_factory=dict)  # the role that other dates might have

    def remarks(self, found: Mapping[str, str]) -> list[str]:
        return [
            f"A job {_WORDS[role][0]} at its own {column!r}"
            f"{', and is open where that is empty' * (role == 'finish')}. To go by its "
            f"{_WORDS[role][1]} event, pass {naming(role, _event_clock(found, role))}."
            for role, column in self.own.items()
            if column != _event_clock(found, role)
        ]

    def doubts(self, source: str, found: Mapping[str, str]) -> list[str]:
        return [
            f"{source}: each {self.lot!r} has one date in {column!r}, which is not used. If a job "
            f"{_WORDS[role][0]} then, pass {naming(role, column)}."
            for column, role in self.unknown.items()
            if column not in found.values()
        ][:3]


def find_case_dates(
    table: Table,
    named: Mapping[str, str],
    renamed: Mapping[str, str],
    reading: Reading,
    has_steps: bool = False,
) -> CaseDates:
    """Times that stay the same within each lot, beside others that do not.

    Until it is known that the log `has_steps`, its names must show that. The jobs of one order
    may well share a date too.
    """
    if not has_steps and has_times(named) and not named.keys() & {"lot", "step", "time"}:
        return CaseDates()
    if reading.rows == "jobs" or "cycle_time" in named or renamed.get("lot") == "":
        return CaseDates()
    sample = table.sample()
    kinds = {each: kind_of(sample, each) for each in table.cells.columns}
    clocks = [each for each in kinds if kinds[each] is Kind.DATE]
    if not (dated := bool(clocks)):  # Numbers may be anything, so only their names tell.
        clocks = [
            each
            for each in kinds
            if kinds[each] is Kind.NUMBER and (_is_event_time(each, named) or _role_of(each, ""))
        ]
    if len(clocks) < 2:
        return CaseDates()
    lot, steady = _steady_within_lots(table, named, clocks)
    if not steady:
        return CaseDates()
    moving = [each for each in clocks if each not in steady and not is_planned(each)]
    is_evident = "step" in named or any(_is_event_time(each, named) for each in moving)
    if not moving or not (is_evident or has_steps):
        return CaseDates()

    actual = [each for each in steady if not is_planned(each)]
    own: dict[str, str] = {}
    for role, event in (("release", reading.start_event), ("finish", reading.end_event)):
        if role in renamed:
            own |= {role: named[role]} if named.get(role) in steady else {}
        elif not event and (column := _own(table, role, actual, lot, named, moving)):
            own[role] = column
    unknown = [each for each in actual if not _role_of(each, lot) and each not in own.values()]
    has_clock = "finish" not in own and has_times(named)
    is_known = own or renamed.keys() & _STEMS.keys() or len(unknown) < len(steady)
    return CaseDates(
        lot,
        own,
        steady if is_evident and is_known and not has_clock else [],
        {
            column: side
            for column in unknown
            if dated
            and (side := _side_of(sample, column, moving[0], reading))
            and side not in {*own, *renamed}
        },
    )


def case_clock(
    table: Table,
    frame: pl.DataFrame,
    found: Mapping[str, str],
    own: Mapping[str, str],
    reading: Reading,
) -> tuple[pl.DataFrame, pl.DataFrame, Times]:
    """The frame with each row's times on the cases' clock, the ends of its case, and that clock.

    It is a clock of its own, since it may count whole days where the events have times.
    """
    sources = {role: [own.get(role, _event_clock(found, role))] for role in _STEMS}
    # The events may show the order of day and month.
    times = read_times(table, sources | {"time": [_event_clock(found, "finish")]}, reading)
    keys = [key for key in (*RUN_KEYS, "lot") if key in frame]
    frame = frame.with_columns(**{f"case_{role}": times.columns[role] for role in _STEMS})
    ends = frame.select(
        *({"lost"} & set(frame.columns)),
        release=pl.col("case_release").min().over(keys),
        finish=pl.col("case_finish").max().over(keys),
    )
    return frame, ends, times


def on_case_clock(jobs: pl.DataFrame, rows: pl.DataFrame, own: Mapping[str, str]) -> pl.DataFrame:
    """`jobs` were made of the `rows` by their events."""
    keys = [key for key in (*RUN_KEYS, "lot") if key in rows]
    ends = rows.group_by(keys, maintain_order=True).agg(
        release=pl.col("case_release").min(), finish=pl.col("case_finish").max()
    )
    for role in _STEMS:
        if role in own:
            jobs = jobs.with_columns(ends[role])
        else:
            pairs = rows.select(role, f"case_{role}").drop_nulls().unique(role)
            jobs = jobs.with_columns(pl.col(role).replace_strict(*pairs, default=None))
    return jobs.with_columns(cycle_time=pl.col("finish") - pl.col("release"))


def _event_clock(found: Mapping[str, str], role: str) -> str:
    return found.get("time") or found[role]


def _is_event_time(column: str, named: Mapping[str, str]) -> bool:
    is_given = column == named.get("time")
    return is_given or is_named_as_a_time(column) or header_key(column) == "timetimestamp"


def _role_of(column: str, lot: str) -> str | None:
    """By the whole name, so that "warranty end" is no end of the case."""
    fillers = f"(?:{'|'.join(sorted(_FILLERS | words_of(lot)))})*"
    key = header_key(column)
    return next(
        (role for role in _STEMS if re.fullmatch(f"{fillers}(?:{_STEMS[role]}){fillers}", key)),
        None,
    )


def _side_of(sample: Table, column: str, clock: str, reading: Reading) -> str | None:
    """The end of a job that a date could be, as it is on a day before or after most events."""
    with contextlib.suppress(InputError):
        values = rough_values(sample, [column, clock], reading)
        days = pl.Series(values[column] // 86400 - values[clock] // 86400, nan_to_null=True)
        if usual := days.median():
            return "finish" if usual > 0 else "release"  # type: ignore[operator]
    return None


def _own(
    table: Table,
    role: str,
    columns: list[str],
    lot: str,
    named: Mapping[str, str],
    moving: list[str],
) -> str | None:
    if named.get(role) in columns:
        return named[role]
    clear = [each for each in columns if _role_of(each, lot) == role]
    if clear and all(table.cells[each].equals(table.cells[clear[0]]) for each in clear):
        return clear[0]
    pattern = f"(?:{_STEMS[role]})(?:date|time)*"
    likely = clear or [
        each for each in columns if any(re.fullmatch(pattern, word) for word in words_of(each))
    ]
    if not likely:
        return None
    verb, which = _WORDS[role]
    event = named[role] if named.get(role) in moving else moving[0 if role == "release" else -1]
    raise InputError(
        f"{table.source}: each {lot!r} has one time in {' and one in '.join(map(repr, likely))}. "
        f"Say when a job {verb}: with {' or '.join(naming(role, each) for each in likely)}, or "
        f"with {naming(role, event)} for its {which} event (columns= in Python)."
    )


def _steady_within_lots(
    table: Table, named: Mapping[str, str], clocks: list[str]
) -> tuple[str, list[str]]:
    """The column of lots, and the clocks that have one value for each lot."""
    lots = [named["lot"]] if "lot" in named else []
    if not lots:
        spare = [each for each in table.cells.columns if each not in (*named.values(), *clocks)]
        lots = label_columns(table, spare)
        lots.sort(key=lambda each: (not words_of(each) & LOT_WORDS, -table.text(each).n_unique()))
    for lot in lots:
        names = table.text(lot)
        if not 1 < (count := names.n_unique()) < len(names) / 1.2:
            continue
        # Whole lots are looked at, since the rows of each may lie anywhere.
        part = table.part((names.hash() % (len(names) // _ROWS + 1) == 0).arg_true())
        keys = [part.text(named[key]).alias(key) for key in RUN_KEYS if key in named]
        cells = pl.DataFrame({str(n): filled_text(part, each) for n, each in enumerate(clocks)})
        values = pl.col(cells.columns).drop_nulls().n_unique()
        counts = cells.group_by(*keys, part.text(lot).alias("lot")).agg(values, rows=pl.len())
        counts = counts.drop_nulls("lot").filter(pl.col("rows") > 1)
        steady = [
            column
            for number, column in enumerate(clocks)
            if (filled := counts[str(number)].filter(counts[str(number)] > 0)).len()
            and (filled == 1).sum() >= _NEARLY_ALL * len(filled)
            # The date of the export is the same for every lot.
            and (cells[str(number)].n_unique() > 1 or count < 3)
        ]
        if steady:
            return lot, steady
    return "", []
