"""Logs of jobs, split into one run for each file, throughput and replication."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cttH.common import checks
from cttH.common.arrays import Floats, Integers
from cttH.common.errors import InputError
from cttH.logs.columns import ROLES, TIME_ROLES, checked_columns, names_for
from cttH.logs.rows import CIW_COLUMNS, RUN_KEYS, Jobs, read_jobs
from cttH.summaries.logged import complete_jobs
from cttH.summaries.summary import MOST_PRODUCTS
from cttH.tables.any_file import read_table
from cttH.tables.frames import frame_table, is_frame
from cttH.tables.options import Reading
from cttH.tables.table import Table

MOST_RUNS = 10_000


@dataclass(frozen=True)
class LoggedRun:
    """The finished jobs of one run: in release order if that is known, else in row order."""

    throughput: float | None  # None where the log does not say
    label: str
    cycle_time: Floats
    release: Floats | None
    unfinished: Floats  # the release times of the other jobs, where known
    product: Integers | None  # places in product_names
    product_names: tuple[str, ...]  # the same for every run of a log

    @property
    def complete(self) -> int:
        """How many jobs come before the unfinished tail. Without release times, all do."""
        if self.release is None:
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
) -> Log:
    """Read a path or a frame, or several of them. `throughput` holds one rate for each."""
    renamed, reading = checked_columns(columns), reading or Reading()
    parts = _parts(log)
    sources, notes = [], []
    for table, rate in zip(
        _tables(parts, renamed, reading), _rates(throughput, parts), strict=True
    ):
        jobs = _at_rate(read_jobs(table, renamed, reading), rate)
        total, unfinished = jobs.frame.height, jobs.frame["cycle_time"].null_count()
        if unfinished == total:
            raise InputError(f"{table.source} has no finished jobs.")
        notes += jobs.notes
        if unfinished:
            notes.append(
                f"{table.source}: left out {unfinished:,} of {total:,} jobs as unfinished."
            )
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


def _at_rate(jobs: Jobs, rate: float | None) -> Jobs:
    if rate is None:
        return jobs
    if "throughput" in jobs.frame and ((jobs.frame["throughput"] / rate - 1).abs() > 1e-6).any():
        raise InputError(f"{jobs.source} has a throughput column that differs from {rate:g}.")
    return replace(jobs, frame=jobs.frame.with_columns(throughput=pl.lit(rate)))


def _product_names(sources: list[Jobs]) -> tuple[str, ...]:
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


def _runs(jobs: Jobs, names: tuple[str, ...]) -> Iterator[LoggedRun]:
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
        every, timed = found[key], "release" in frame
        run = every.drop_nulls("cycle_time")
        if run.is_empty():
            continue
        pending = every.filter(pl.col("cycle_time").is_null())
        order: Any = _release_order(run) if timed else slice(None)
        replication = f", replication {run['replication'][0]}" if "replication" in run else ""
        yield LoggedRun(
            throughput=run["throughput"][0] if "throughput" in run else None,
            label=f"{jobs.source}{replication}",
            cycle_time=run["cycle_time"].to_numpy()[order],
            release=run["release"].to_numpy()[order] if timed else None,
            unfinished=pending["release"].drop_nulls().to_numpy() if timed else np.empty(0),
            product=run["product"].to_numpy()[order].astype(np.int64) if names else None,
            product_names=names,
        )


def _release_order(run: pl.DataFrame) -> Any:
    release = run["release"].to_numpy()
    if (release[1:] > release[:-1]).all():
        return slice(None)
    order = np.argsort(release)
    if (np.diff(release[order]) == 0).any():
        ties = [run[name].to_numpy() for name in ("product", "cycle_time") if name in run]
        return np.lexsort([*ties, release])
    return order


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
