"""Logs of jobs, split into one run for each file, throughput and replication."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cttH.common import checks
from cttH.common.errors import InputError
from cttH.common.units import SECONDS, UNIT_OF, seconds_in
from cttH.logs.columns import ROLES, TIME_ROLES, checked_columns, names_for
from cttH.logs.rows import JobRows, read_jobs
from cttH.logs.shape import RUN_KEYS
from cttH.logs.units import unit_name
from cttH.summaries.jobs import Jobs, OrderedJobs, in_release_order, release_order
from cttH.summaries.logged import complete_jobs
from cttH.summaries.summary import MOST_PRODUCTS
from cttH.tables.any_file import read_table
from cttH.tables.frames import frame_table, is_frame
from cttH.tables.options import Reading
from cttH.tables.table import Table

MOST_RUNS = 10_000


@dataclass(frozen=True, kw_only=True)
class LoggedRun(OrderedJobs):
    """Its product names are the same for every run of a log."""

    throughput: float | None  # None where the log does not say
    label: str
    has_own_unit: bool = False  # its dates or headers gave one, so `time_unit` set its numbers

    @property
    def complete(self) -> int:
        """How many completed jobs come before the unfinished tail. Without a clock, all do."""
        if self.release is None or not len(self.release):
            return len(self.cycle_time)
        return complete_jobs(self.release, self.cycle_time)


@dataclass(frozen=True)
class Log:
    runs: list[LoggedRun]
    notes: list[str]  # a sentence for each kind of row left out
    time_unit: str  # empty unless dates, durations or headers set it
    remarks: tuple[str, ...] = ()  # on how it was read
    dated: bool = False  # its clock counts from 1970
    unfinished_notes: tuple[str, ...] = ()  # those of the notes that count unfinished jobs
    calendar: str = ""  # if only its working hours count

    def account(self, warm_up: int, tail: int) -> tuple[str, ...]:
        """How the log was read, in a few lines that let a user see a misreading."""
        cuts = f"Cut: {warm_up:,} jobs as warm-up, and {tail:,} as the unfinished tail."
        return (*self.remarks, cuts) if self.remarks else ()


def read_log(
    log: Any,
    columns: Mapping[str, str] | None = None,
    reading: Reading | None = None,
    throughput: Any = None,
    may_be_unfinished: bool = False,
) -> Log:
    """Read a path or a frame, or several of them. `throughput` holds one rate for each.

    A run that a study asked for `may_be_unfinished` altogether, and is then made longer.
    """
    renamed, reading = checked_columns(columns), reading or Reading()
    parts = _parts(log)
    sources, notes, unfinished_notes = [], [], []
    for table, rate in zip(
        _tables(parts, renamed, reading), _rates(throughput, parts), strict=True
    ):
        jobs = _at_rate(read_jobs(table, renamed, reading, may_be_unfinished), rate)
        total, unfinished = jobs.frame.height, jobs.frame["cycle_time"].null_count()
        if unfinished == total and not may_be_unfinished:
            raise InputError(f"{table.source} has no finished jobs.")
        notes += jobs.notes
        if unfinished := _unfinished(jobs.frame):
            notes.append(f"{table.source} has {unfinished:,} of {total:,} jobs as unfinished.")
            unfinished_notes.append(notes[-1])
        sources.append(jobs)
    unit = reading.time_unit or _common_unit(sources)
    rate_seconds = next(filter(None, (jobs.rate_seconds for jobs in sources)), None)
    sources = [_converted(jobs, unit, rate_seconds) for jobs in sources]
    if rate_seconds and SECONDS.get(UNIT_OF.get(unit, ""), rate_seconds) != rate_seconds:
        other = unit_name(rate_seconds)
        notes.append(
            f"Start rates count per {other[:-1]}, and times are in {unit}. The lead times hold, "
            f"but work in process does not. For that, pass --time-unit {other}."
        )
    names = _product_names(sources)
    runs = [run for jobs in sources for run in _runs(jobs, names)]
    _refuse_copies(runs)
    return Log(
        sorted(runs, key=lambda run: run.throughput or 0),
        notes,
        unit,
        _remarks(sources, len(runs), unit),
        all(jobs.dated for jobs in sources),
        tuple(unfinished_notes),
        "" if reading.calendar is None else str(reading.calendar),
    )


def log_of_jobs(jobs: Jobs) -> Log:
    """One run of a model, as if it had been exported."""
    if not np.isfinite(jobs.finish).any():
        raise InputError("The Jobs have no finished jobs.")
    run = in_release_order([jobs])
    columns = run.time_inside, run.released_at, run.lost, run.codes, run.product_names
    return Log([LoggedRun(*columns, throughput=None, label="Jobs")], [], "")


def refuse_many_products(log: Log) -> None:
    """Steady runs give every product curves of its own. In a history, the rare ones share."""
    if log.runs and (count := len(log.runs[0].product_names)) > MOST_PRODUCTS:
        raise InputError(
            f"The log has {count:,} products, and the limit is {MOST_PRODUCTS}. Group them."
        )


def _unfinished(frame: pl.DataFrame) -> int:
    timeless = frame["cycle_time"].is_null()
    return int((timeless & ~frame["lost"] if "lost" in frame else timeless).sum())


def _common_unit(sources: list[JobRows]) -> str:
    """That of most of the logs. Plain numbers can go along only where all others agree."""
    units = [jobs.time_unit for jobs in sources if jobs.time_unit]
    if len(units) < len(sources) and (len(set(units)) > 1 or any(jobs.dated for jobs in sources)):
        raise InputError("The logs may differ in their unit of time. Give it with --time-unit.")
    return max(units, key=units.count, default="")


def _converted(jobs: JobRows, unit: str, rate_seconds: float | None) -> JobRows:
    frame = jobs.frame
    if jobs.time_unit and jobs.time_unit != unit:
        times = [name for name in ("cycle_time", "release") if name in frame]
        frame = frame.with_columns(pl.col(times) * seconds_in(jobs.time_unit) / seconds_in(unit))
        jobs = replace(jobs, remarks=[*jobs.remarks, f"{jobs.source} is in {jobs.time_unit}."])
    if jobs.rate_seconds and rate_seconds and jobs.rate_seconds != rate_seconds:
        rates = pl.col("throughput") * rate_seconds / jobs.rate_seconds
        frame = frame.with_columns(rates.round_sig_figs(10))
    return replace(jobs, frame=frame)


def _remarks(sources: list[JobRows], runs: int, unit: str) -> tuple[str, ...]:
    frames = [jobs.frame for jobs in sources]
    kinds = " and ".join(dict.fromkeys(jobs.row_kind for jobs in sources))
    lost = sum(int(frame["lost"].sum()) for frame in frames if "lost" in frame)
    return (
        *dict.fromkeys(remark for jobs in sources for remark in jobs.remarks),
        f"Times are in {unit}." if unit else "Times are plain numbers, with no unit.",
        f"{sum(jobs.rows for jobs in sources):,} rows of {kinds} make "
        f"{sum(map(len, frames)):,} jobs in {runs:,} run{'s' * (runs != 1)}: {lost:,} lost, "
        f"{sum(map(_unfinished, frames)):,} unfinished, and "
        f"{sum(jobs.skipped for jobs in sources):,} more skipped.",
    )


def _parts(log: Any) -> list[Any]:
    single = isinstance(log, str | os.PathLike) or is_frame(log) or not isinstance(log, Iterable)
    parts = [log] if single else list(log)
    if not parts:
        raise InputError("No log was given. Pass a path, several paths or a data frame.")
    return parts


def _rates(throughput: Any, parts: list[Any]) -> list[float | None]:
    if throughput is None:
        return [None] * len(parts)
    rates = [checks.positive("throughput", each) for each in np.atleast_1d(throughput).tolist()]
    if len(rates) not in (1, len(parts)):
        raise InputError(f"Give one throughput for each log: {len(parts)}, not {len(rates)}.")
    return list(rates * (len(parts) // len(rates)))


def _tables(parts: list[Any], renamed: dict[str, str], reading: Reading) -> Iterator[Table]:
    wanted, seen = names_for(ROLES, renamed), set()
    for number, part in enumerate(parts, start=1):
        if is_frame(part):
            yield frame_table(part, f"data frame {number}" if parts[1:] else "the data frame")
        elif isinstance(part, str | os.PathLike):
            numeric = names_for(("throughput", *TIME_ROLES), renamed)
            table = read_table(part, wanted, reading, numeric, named=filter(None, renamed.values()))
            if (path := Path(part).resolve()) in seen:
                raise InputError(f"{part} is given twice. Name each log once.")
            seen.add(path)
            yield table
        else:
            kind = type(part).__name__
            raise InputError(f"A log is a path, several paths or a data frame, not {kind}.")


def _at_rate(jobs: JobRows, rate: float | None) -> JobRows:
    if rate is None:
        return jobs
    if "throughput" in jobs.frame and ((jobs.frame["throughput"] / rate - 1).abs() > 1e-6).any():
        raise InputError(f"{jobs.source} has a throughput column that differs from {rate:g}.")
    return replace(jobs, frame=jobs.frame.with_columns(throughput=pl.lit(rate)))


def _product_names(sources: list[JobRows]) -> tuple[str, ...]:
    without = [jobs.source for jobs in sources if "product" not in jobs.frame]
    if len(without) == len(sources):
        return ()
    if without:
        raise InputError(
            f"{without[0]} has no product column, but another log has. Give it in all or in none."
        )
    names = pl.concat([jobs.frame["product"].unique() for jobs in sources]).unique().drop_nulls()
    return tuple(sorted(names))


def _runs(jobs: JobRows, names: tuple[str, ...]) -> Iterator[LoggedRun]:
    frame = jobs.frame
    if names:
        frame = frame.with_columns(pl.col("product").cast(pl.Enum(names)).to_physical())
    keys = [key for key in RUN_KEYS if key in frame]
    if keys and (count := frame.select(keys).n_unique()) > MOST_RUNS:
        raise InputError(
            f"{jobs.source} has {count:,} runs, and the limit is {MOST_RUNS:,}. The "
            f"{' and '.join(keys)} must be the same in all the rows of a run."
        )
    found = frame.partition_by(keys, as_dict=True) if keys else {(): frame}
    # In an order that does not depend on that of the rows.
    for key in sorted(found, key=lambda key: [(len(str(part)), str(part)) for part in key]):
        run = found[key]
        if run.is_empty():
            continue
        times = run["cycle_time"].to_numpy()
        release, lost = (
            run[name].to_numpy() if name in run else None for name in ("release", "lost")
        )
        codes = run["product"].fill_null(0).to_numpy().astype(np.int64) if names else None
        order = slice(None) if release is None else release_order(release, [codes, times, lost])
        replication = f", replication {run['replication'][0]}" if "replication" in run else ""
        yield LoggedRun(
            times[order],
            None if release is None else release[order],
            None if lost is None else lost[order],
            None if codes is None else codes[order],
            names,
            throughput=run["throughput"][0] if "throughput" in run else None,
            label=f"{jobs.source}{replication}",
            has_own_unit=bool(jobs.time_unit),
        )


def _refuse_copies(runs: list[LoggedRun]) -> None:
    """A copy would pass for an independent replication, and narrow the intervals."""
    seen: dict[tuple[float | None, bytes], LoggedRun] = {}
    for run in runs:
        sample = run.cycle_time[:1000]
        earlier = seen.setdefault((run.throughput, sample.tobytes()), run)
        if earlier is not run and len(np.unique(sample.round(9))) >= 20:
            raise InputError(
                f"{run.label} has the same cycle times as {earlier.label}. Replications must be "
                "independent: leave one out, and give each run its own seed."
            )
