"""From the steps or events of each lot to one job, with the events that start and end it."""

import shlex

import polars as pl

from cttH.common.errors import InputError, suggestion
from cttH.logs.columns import naming
from cttH.logs.outcomes import GIVING_UP, has_stem
from cttH.logs.shape import RUN_KEYS
from cttH.tables.options import Reading, listed

_EXITS = ("depart", "exit", "sink", "discharg", "dispos")  # also as one word of several
_ENDINGS = ("leav", "left", "done", "complet", "finish", "end", "ship", "clos", "deliver")
_LOSSES = (*GIVING_UP, "scrap", "cancel", "lost", "rejected", "dropped", "aborted", "withdrawn")
_ALWAYS = 0.9  # A step ends a route if this share of the lots that reach it end there.
_RARE = 0.01
_ANY = "any"


def one_row_a_lot(
    source: str, rows: pl.DataFrame, events: bool, reading: Reading
) -> tuple[pl.DataFrame, list[str], list[str]]:
    """The jobs, remarks on how they were read, and warnings. A job with no start has no release."""
    keys = [key for key in (*RUN_KEYS, "lot") if key in rows]
    starts, ends = listed(reading.start_event), listed(reading.end_event)
    if "step" not in rows and (starts or set(ends) - {_ANY}):
        raise InputError(f"{source} needs a column of events to look in. Pass {naming('step')}.")
    rows = rows.sort("release", "finish", maintain_order=True, nulls_last=True)
    named = "step" in rows and "leaves" not in rows
    if "under_way" in rows:
        # A step that the log never completes is only a mark, and a job may well end with it.
        completed = ~pl.col("under_way").all()
        completed = completed.over("step") if named else completed
        rows = rows.with_columns(pl.col("under_way") & completed & events)
    jobs = rows.group_by(keys, maintain_order=True).agg(
        *(pl.col(name).drop_nulls().first() for name in {"product"} & set(rows.columns)),
        *(pl.col(name).any() for name in {"lost", "leaves"} & set(rows.columns)),
        *(pl.col(name).last() for name in {"open"} & set(rows.columns)),
        *(_route(source, rows, starts, ends) if named else []),
        *(_by_lifecycle(rows, ends) if "aborted" in rows else []),
        dirty=pl.col("dirty").first() | pl.col("dirty").last(),
        rows=pl.len(),
        release=pl.col("release").min(),
        finish=pl.when(~pl.col("finish").has_nulls()).then(pl.col("finish").max()),
    )
    remarks: list[str] = []
    notes: list[str] = []
    if "leaves" in jobs:
        jobs = jobs.with_columns(finish=pl.when("leaves").then("finish"))
    elif named:
        jobs = _from_the_start(jobs, rows, starts, remarks)
        jobs = _to_the_end(source, jobs, rows, ends, events, reading, remarks, notes)
    elif events and not ends:
        jobs = jobs.with_columns(finish=pl.when(pl.col("rows") > 1).then("finish"))
    if "under_way" in jobs and not ends:
        inside = pl.col("under_way") & ~pl.any_horizontal({"lost", "aborted"} & set(jobs.columns))
        jobs = jobs.with_columns(finish=pl.when(~inside).then("finish"))
    return jobs.with_columns(cycle_time=pl.col("finish") - pl.col("release")), remarks, notes


def _by_lifecycle(rows: pl.DataFrame, ends: list[str]) -> list[pl.Expr]:
    """An aborted step loses its job only if no work follows, and the job had not already ended."""
    # Of events at one instant, those that close a step come last.
    closing = (pl.col("release") == pl.col("release").max()) & ~pl.col("under_way")
    aborted = pl.col("aborted").filter(closing).last().fill_null(False)
    if "step" in rows:
        named = {each.casefold() for each in ends} - {_ANY}
        endings = [
            each
            for each in rows["step"].drop_nulls().unique()
            if (each.casefold() in named if named else _is_ending(each))
        ]
        aborted &= ~(pl.col("step").is_in(endings) & _completes(rows)).any()
    return [
        (aborted | pl.col("case_aborted").any()).alias("aborted"),
        (~closing.any()).alias("under_way"),
    ]


def _completes(rows: pl.DataFrame) -> pl.Expr:
    return ~pl.col("aborted") & ~pl.col("under_way") if "aborted" in rows else pl.lit(True)


def _route(source: str, rows: pl.DataFrame, starts: list[str], ends: list[str]) -> list[pl.Expr]:
    labels = rows["step"].drop_nulls().unique().to_list()
    spelled = {each.casefold(): each for each in labels}

    def among(names: list[str]) -> pl.Expr:
        for name in names:
            if name.casefold() not in spelled and name != _ANY:
                raise InputError(
                    f"{source} has no event {name!r}. {suggestion(name, labels[:200])}"
                )
        return pl.col("step").is_in(
            [each for each in labels if each.casefold() in map(str.casefold, names)]
        )

    # Of events at one instant, an ending comes last, whatever the order of the rows.
    endings = pl.col("step").is_in([each for each in labels if _is_ending(each)])
    last = pl.col("step").filter(pl.col("release") == pl.col("release").max())
    at_last = endings.filter(pl.col("release") == pl.col("release").max())
    return [
        pl.col("step").first().alias("first"),
        pl.coalesce(last.filter(at_last).last(), pl.col("step").last()).alias("last"),
        pl.col("release").filter(among(starts)).min().alias("started"),
        pl.col("finish").filter(among(ends) & _completes(rows)).max().alias("ended"),
        pl.col("step")
        .is_in([each for each in labels if has_stem(each, GIVING_UP)])
        .any()
        .alias("gave_up"),
    ]


def _is_ending(label: str) -> bool:
    return has_stem(label, _EXITS) or (label.isalpha() and label.casefold().startswith(_ENDINGS))


def _from_the_start(
    jobs: pl.DataFrame, rows: pl.DataFrame, starts: list[str], remarks: list[str]
) -> pl.DataFrame:
    """Lots that were already inside when the log began have no release."""
    if starts:
        remarks.append(f"A job starts with {_either(starts)}.")
        return jobs.with_columns(release="started")
    later = jobs[len(jobs) // 2 :]["first"].drop_nulls()
    usual = later.unique().to_list()
    if len(later) < 20 or len(usual) > len(later) / 20:
        return jobs
    counts = rows["step"].drop_nulls().value_counts().rows()
    midway = [step for step, count in counts if count > 2 and step not in usual]
    inside = pl.col("first").is_in(midway).fill_null(False) & _is_early(jobs)
    return jobs.with_columns(release=pl.when(~inside).then("release"))


def _is_early(jobs: pl.DataFrame) -> pl.Expr:
    span = (jobs["finish"] - jobs["release"]).quantile(0.9) or 0.0
    return pl.col("release") < pl.col("release").min() + span


def _to_the_end(
    source: str,
    jobs: pl.DataFrame,
    rows: pl.DataFrame,
    ends: list[str],
    events: bool,
    reading: Reading,
    remarks: list[str],
    notes: list[str],
) -> pl.DataFrame:
    lasts = jobs["last"].drop_nulls().unique().to_list()
    losses = [each for each in lasts if has_stem(each, _LOSSES) and each not in ends]
    lost = pl.col("gave_up") | pl.col("last").is_in(losses).fill_null(False)
    if not reading.lost_when and jobs.select(lost.any()).item():
        jobs = jobs.with_columns(lost=lost | pl.col("lost") if "lost" in jobs else lost)
        remarks.append(
            f"A job is lost if it gives up{f' or ends with {_either(losses)}' * bool(losses)}."
        )
    gone = pl.any_horizontal(False, *({"lost", "aborted"} & set(jobs.columns)))
    if _ANY in ends:
        return jobs
    if ends:
        remarks.append(f"A job ends with {_either(ends)}.")
        return jobs.with_columns(finish=pl.when(gone).then("finish").otherwise("ended"))

    keys = [key for key in (*RUN_KEYS, "lot") if key in rows]
    early = jobs[: (len(jobs) + 1) // 2].filter(~gone)
    reached = rows.join(early, keys, "semi").unique([*keys, "step"])["step"].value_counts()
    ended = dict(early["last"].value_counts().rows())
    final = sorted(
        step for step, count in reached.drop_nulls().rows() if ended.get(step, 0) >= _ALWAYS * count
    )
    elsewhere = {step: count for step, count in ended.items() if step not in final}
    share = sum(elsewhere.values()) / max(len(early), 1)
    # An event that is called an ending is one, however many lots never reach it.
    clear = (
        events and any(map(_is_ending, final)) and not any(map(_is_ending, filter(None, elsewhere)))
    )
    if not final or (share > 0.5 and not clear and not events):
        return jobs
    _refuse_second_lives(source, jobs, rows, keys, final, reading)
    stops = ~pl.col("last").is_in(final).fill_null(False) & ~gone
    if share > _RARE and not clear:
        step = str(max(elsewhere, key=lambda each: elsewhere[each]))
        doubt = (
            f"{source}: {share:.0%} of the lots end with a step such as {step!r}, after which "
            f"others go on to {_either(final)}. If they are unfinished, pass "
            f"{' '.join(f'--end-event {shlex.quote(each)}' for each in final[:5])} (end_event= in "
            f"Python). If they are complete, pass --end-event {_ANY}."
        )
        if events:
            raise InputError(doubt)
        notes.append(doubt)
        return jobs
    if (
        not events
    ):  # Where routes differ, a rare one may end anywhere. So only recent lots are open.
        span = (jobs["finish"] - jobs["release"]).max() or 0.0
        latest = pl.col("finish").max().over(keys[:-1]) if keys[:-1] else pl.col("finish").max()
        stops &= (pl.col("finish") >= latest - span) & (len(early) >= 20)
    remarks.append(f"A job ends with {_either(final)}.")
    return jobs.with_columns(finish=pl.when(~stops).then("finish"))


def _refuse_second_lives(
    source: str,
    jobs: pl.DataFrame,
    rows: pl.DataFrame,
    keys: list[str],
    final: list[str],
    reading: Reading,
) -> None:
    """A lot that starts again after its end is another job of the same name."""
    first = jobs["first"].mode().first()
    if reading.rows == "steps" or first in final or first is None:
        return
    rows = rows.filter(pl.col("step").is_in([first, *final]))
    waited = pl.col("release") > pl.col("finish").shift()
    again = (pl.col("step") == first) & pl.col("step").shift().is_in(final) & waited
    lots = rows.group_by(keys).agg(again=again.any())
    if lots["again"].sum() > 0.3 * len(jobs):
        raise InputError(
            f"{source}: many lots have {first!r} again after {_either(final)}. If the log holds "
            f"several runs, pass {naming('replication')}. If each lot is one job, pass --rows "
            "steps."
        )


def _either(names: list[str]) -> str:
    return " or ".join(map(repr, names[:5])) + " or another" * (len(names) > 5)
