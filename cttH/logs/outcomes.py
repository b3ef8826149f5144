"""Which rows are of lost or unfinished jobs, going by flags, statuses and times of zero."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from cttH.common.errors import InputError
from cttH.logs.cells import NO, YES, is_flag
from cttH.logs.columns import FEWEST_ROWS, words_of
from cttH.tables.options import Reading, conditions
from cttH.tables.table import Table, header_key

GIVING_UP = ("balk", "baulk", "reneg", "abandon")
_LOST = (
    *GIVING_UP,
    *("lost", "scrap", "canc", "cncl", "reject", "drop", "abort", "void", "refus", "withdrawn"),
)
_DONE = ("finish", "complet", "done", "ship", "deliver", "serv", "success", "clos", "ok", "good")
_OPEN = ("open", "wip", "progress", "running", "active", "hold", "pending", "unfinish", "incomplet")
_INSIDE = (*_OPEN, "ongoing", "censor", "queued", "waiting")
_STATUS = {"status", "outcome", "disposition", "fate"}
_FILLERS = {"is", "was", "has", "in", "on", "flag", "job", "lot", "order"}
_MOST_STATUSES = 12
_CIW_COLUMNS = ("record_type", "destination")
_NONE_IS_LOST = "If no job was lost, pass --column lost= with no name"


@dataclass(frozen=True)
class Outcomes:
    columns: dict[str, pl.Series]  # any of "lost", "open" and, from Ciw, "leaves"
    source: str | None = None  # the column that tells


def has_stem(name: str, stems: Iterable[str]) -> bool:
    return any(word.startswith(tuple(stems)) for word in words_of(name))


def read_outcomes(
    table: Table,
    found: Mapping[str, str],
    labels: list[str],
    lengths: pl.Series | None,
    settled: bool,
    reading: Reading,
) -> Outcomes:
    """`labels` are the unused columns that could tell. If `settled`, the user has said which."""
    if wanted := conditions(reading.lost_when):
        return _as_told(table, wanted, lengths)
    if "lost" in found:
        return Outcomes({"lost": _flags(table, found["lost"])}, found["lost"])
    kind, destination = map(table.find, _CIW_COLUMNS)
    if kind is not None and destination is not None:
        return Outcomes(_ciw_exits(table.text(kind), table.text(destination)), kind)
    if settled:
        return Outcomes({})
    # A status whose cells are errors looks as if it told of no losses.
    table.refuse_errors(
        each for each in table.errors if _is_status(each) or _meaning(each) == "lost"
    )
    sample = table.sample()
    few = [each for each in labels if sample.cells[each].n_unique() <= _MOST_STATUSES]
    told = {
        column: columns
        for column in few
        if (
            columns := (_by_flag if _is_yes_or_no(table, sample, column) else _by_status)(
                table, column, lengths
            )
        )
    }
    if told:
        table.refuse_errors(told)
        every = list(told.values())
        merged = {
            name: pl.DataFrame(
                [each[name].alias(str(n)) for n, each in enumerate(every)]
            ).max_horizontal()
            for name in ("lost", "open")
        }
        return Outcomes(merged, next(iter(told)))
    if lengths is not None:
        _refuse_marked_zeros(table, few, lengths)
    return Outcomes({})


def zeros_note(source: str, lengths: pl.Series) -> str | None:
    """Times in whole days have many zeros by rounding, and then as many of the next value."""
    zeros = int((lengths == 0).sum())
    if zeros < max(5, 0.01 * lengths.count()) or zeros == lengths.count():
        return None
    others = lengths.filter(lengths > 0)
    if (others <= 1.01 * others.min()).sum() > zeros / 10:  # type: ignore[operator]
        return None
    return (
        f"{source}: {zeros / lengths.count():.1%} of the jobs take no time at all. If they were "
        "turned away, the quotes are too short: pass --lost-when cycle_time=0."
    )


def _as_told(table: Table, wanted: Mapping[str, list[str]], lengths: pl.Series | None) -> Outcomes:
    lost = pl.repeat(False, table.cells.height, eager=True)
    for name, values in wanted.items():
        if name == "cycle_time" and lengths is not None:
            amounts = pl.Series(values).cast(pl.Float64, strict=False).drop_nulls()
            lost |= lengths.is_in(amounts.to_list()).fill_null(False)
        else:
            lost |= table.holds(table.require(name), values)
    return Outcomes({"lost": lost}, table.find(next(iter(wanted))))


def _flags(table: Table, column: str) -> pl.Series:
    yes = table.holds(column, YES)
    remedy = f"Name the values of lost jobs with --lost-when {shlex.quote(f'{column}=VALUE')}."
    table.refuse(
        ~yes & ~table.holds(column, [*NO, ""]), column, "is neither true nor false", remedy
    )
    return yes


def _is_yes_or_no(table: Table, sample: Table, column: str) -> bool:
    return is_flag(sample, column) or bool(table.holds(column, ["0", "1", ""]).all())


def _is_status(column: str) -> bool:
    return bool(words_of(column) & _STATUS) or header_key(column) == "result"


def _meaning(text: str) -> str | None:
    """Of a whole name or status, so that "Drop test" and "Service class" mean nothing."""
    words = words_of(text) - _FILLERS
    negated = bool(words & {"not", "never"})
    words -= {"not", "never"}
    for meaning, stems in (("open", _INSIDE), ("lost", _LOST), ("done", _DONE)):
        if words and all(word.startswith(stems) for word in words):
            return {"done": "lost", "lost": "done"}.get(meaning) if negated else meaning
    return None


def tells_an_end(text: str) -> bool:
    """Whether words such as "cancelled" or "done" say that a job is no longer inside."""
    return not words_of(text) & {"not", "never"} and _meaning(text) in ("lost", "done")


def _by_flag(table: Table, column: str, lengths: pl.Series | None) -> dict[str, pl.Series]:
    meaning = _meaning(column)
    if meaning is None:
        return {}
    marked = table.holds(column, NO if meaning == "done" else YES)
    inside = marked & (meaning == "open")
    if meaning == "done" and lengths is not None:
        inside = marked & lengths.is_null()
    return {"lost": marked & ~inside, "open": inside}


def _by_status(table: Table, column: str, lengths: pl.Series | None) -> dict[str, pl.Series]:
    text = table.text(column)
    # The status of a job that has no finish can only say that it is lost.
    timed = (text if lengths is None else text.filter(lengths.is_not_null())).drop_nulls().unique()
    meanings = {value: _meaning(value) for value in text.drop_nulls().unique()[:100]}
    unclear = sorted(value for value in timed[:100] if meanings.get(value) is None)
    lost = sorted(value for value in meanings if meanings[value] == "lost")
    is_status = _is_status(column)
    if lengths is None and not is_status:
        return {}
    if len(unclear) > (1 if lost else 0) and len(timed) > 1 and (lost or is_status):
        # Most jobs get completed, so the rarest status is the likeliest to mean a loss.
        rarest = min(lost or unclear, key=lambda value: (text == value).sum())
        example = shlex.quote(f"{column}={rarest}")
        raise InputError(
            f"{table.source}: the column {column!r} has the values "
            f"{', '.join(map(repr, sorted(timed)[:_MOST_STATUSES]))}, and some may mean that a job "
            f"was not completed. Name those, as in --lost-when {example} (lost_when= in Python). "
            f"{_NONE_IS_LOST}."
        )
    if not lost and ("done" not in meanings.values() or "open" not in meanings.values()):
        return {}
    inside = [value for value in meanings if meanings[value] == "open"]
    return {"lost": text.is_in(lost).fill_null(False), "open": text.is_in(inside).fill_null(False)}


def _refuse_marked_zeros(table: Table, columns: list[str], lengths: pl.Series) -> None:
    """Jobs that take no time, and that some column sets apart, were probably turned away."""
    if not columns or len(lengths) < FEWEST_ROWS or not zeros_note(table.source, lengths):
        return
    zero = (lengths == 0).fill_null(False)
    for column in columns:
        text = table.text(column).fill_null("")
        value, *others = text.filter(zero).unique()
        if not others and (text == value).sum() < min(len(text), 5 * zero.sum()):
            raise InputError(
                f"{table.source}: all {zero.sum():,} jobs that take no time have {value!r} in the "
                f"column {column!r}. If that marks lost jobs, pass --lost-when "
                f"{shlex.quote(f'{column}={value}')} (lost_when= in Python). {_NONE_IS_LOST}."
            )


def _ciw_exits(kind: pl.Series, destination: pl.Series) -> dict[str, pl.Series]:
    """Ciw says where each visit led, so a customer who has not left, or gave up, is known."""
    leaves = ((kind == "service") & (destination == "-1")).fill_null(False)
    lost = kind.is_in(["baulk", "rejection", "renege"]).fill_null(False)
    lost &= (kind != "renege") | destination.is_in(["-1", "nan"]).fill_null(True)
    return {"leaves": leaves | lost, "lost": lost}
