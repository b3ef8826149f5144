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
from cttH.logs.columns import ROLES, TIME_ROLES, checked_columns, names_for
from cttH.logs.rows import CIW_COLUMNS, RUN_KEYS, JobRows, read_jobs
from cttH.summaries.jobs import OrderedJobs, release_order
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
    time_unit: str  # empty unless dates or durations set it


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
    sources, notes = [], []
    for table, rate in zip(
        _tables(parts, renamed, reading), _rates(throughput, parts), strict=True
    ):
        jobs = _at_rate(read_jobs(table, renamed, reading), rate)
        total, unfinished = jobs.frame.height, jobs.frame["cycle_time"].null_count()
        if unfinished == total and not may_be_unfinished:
            raise InputError(f"{table.source} has no finished jobs.")
        notes += jobs.notes
        if "lost" in jobs.frame:
            unfinished = int((jobs.frame["cycle_time"].is_null() & ~jobs.frame["lost"]).sum())
        if unfinished:
            notes.append(f"{table.source} has {unfinished:,} of {total:,} jobs as unfinished.")
        sources.append(jobs)
    units = {jobs.time_unit or reading.time_unit for jobs in sources}
    if len(units) > 1:
        raise InputError("The logs may differ in their unit of time. Give it with --time-unit.")
    names = _product_names(sources)
    runs = [run for jobs in sources for run in _runs(jobs, names)]
    _refuse_copies(runs)
    return Log(sorted(runs, key=lambda run: run.throughput or 0), notes, units.pop())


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
    wanted, seen = [*names_for(ROLES, renamed), *CIW_COLUMNS], set()
    for number, part in enumerate(parts, start=1):
        if is_frame(part):
            yield frame_table(
                part, wanted, f"data frame {number}" if parts[1:] else "the data frame"
            )
        elif isinstance(part, str | os.PathLike):
            table = read_table(
                part, wanted, reading, names_for(("throughput", *TIME_ROLES), renamed)
            )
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
    if len(names) > MOST_PRODUCTS:
        raise InputError(
            f"The log has {len(names):,} products, and the limit is {MOST_PRODUCTS}. Group them."
        )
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
        run = run.drop_nulls("release") if "release" in run else run
        if run.is_empty() or None in key:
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
