"""Logs of finished jobs, split into one run for each file, throughput and replication."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from cttH.arrays import Floats, Integers
from cttH.errors import InputError, suggestion
from cttH.files.tables import Table, frame_table, is_frame, read_table

COLUMNS = ("throughput", "cycle_time", "release", "finish", "replication", "product")


@dataclass(frozen=True)
class LoggedRun:
    """The finished jobs of one run: in release order if that is known, else in row order."""

    throughput: float
    label: str
    cycle_time: Floats
    release: Floats | None
    product: Integers | None  # places in product_names
    product_names: tuple[str, ...]  # the same for every run of a log


@dataclass(frozen=True)
class Log:
    """The runs, by rising throughput, and a sentence for each kind of row left out."""

    runs: list[LoggedRun]
    notes: list[str]


def read_log(log: Any, columns: Mapping[str, str] | None = None) -> Log:
    """Read a CSV path, a pandas or polars frame, or several of them.

    `columns` maps a name in `COLUMNS` to the log's own, as in `{"cycle_time": "CT"}`.
    """
    renamed = dict(columns or {})
    for name in renamed:
        if name not in COLUMNS:
            raise InputError(f"A log has no column role {name!r}. {suggestion(name, COLUMNS)}")

    sources, notes = [], []
    for table in _tables(log, wanted=[*COLUMNS, *renamed.values()]):
        jobs = _jobs(table, _find_columns(table, renamed))
        finished = jobs.drop_nulls("cycle_time")
        if finished.is_empty():
            raise InputError(f"{table.source} has no finished jobs.")
        if unfinished := jobs.height - finished.height:
            notes.append(
                f"{table.source}: left out {unfinished:,} of {jobs.height:,} rows as unfinished."
            )
        sources.append((table.source, finished))

    names = _product_names(sources)
    runs = [run for source, jobs in sources for run in _runs(source, jobs, names)]
    return Log(sorted(runs, key=lambda run: run.throughput), notes)


def _tables(log: Any, wanted: list[str]) -> Iterator[Table]:
    single = isinstance(log, str | os.PathLike) or is_frame(log) or not isinstance(log, Iterable)
    parts = [log] if single or isinstance(log, Mapping) else list(log)
    if not parts:
        raise InputError("No log was given. Pass a CSV path, several paths or a data frame.")
    seen = set()
    for part in parts:
        if is_frame(part):
            yield frame_table(part, wanted)
        elif isinstance(part, str | os.PathLike):
            # A copy would pass for an independent replication and narrow the intervals.
            if (path := Path(part).resolve()) in seen:
                raise InputError(f"{part} is given twice. Name each log once.")
            seen.add(path)
            yield read_table(part)
        else:
            raise InputError(
                f"A log is a CSV path, several paths or a data frame, not {type(part).__name__}."
            )


def _find_columns(table: Table, renamed: dict[str, str]) -> dict[str, str]:
    """The log's own name for each role that it has."""
    present = table.cells.columns
    found = {
        role: name
        for role in COLUMNS
        if (name := renamed.get(role, role)) in present
        and (role in renamed or name not in renamed.values())
    }
    needed = [*renamed, "throughput"]
    if "cycle_time" not in found:
        needed += ["release", "finish"] if found.keys() & {"release", "finish"} else ["cycle_time"]
    for role in needed:
        if role not in found:
            name = renamed.get(role, role)
            spare = [column for column in present if column not in found.values()]
            hint = f" {suggestion(name, spare)}" if spare else ""
            raise InputError(
                f"{table.source} has no column {name!r}.{hint} A log needs throughput, and "
                f"cycle_time or both release and finish. Map other names with --column "
                f"{role}=NAME, or columns={{{role!r}: NAME}} in Python."
            )
    return found


def _jobs(table: Table, found: dict[str, str]) -> pl.DataFrame:
    """Checked columns under our names. The cycle time of an unfinished job is null."""
    jobs = {
        role: table.text(name) if role in ("replication", "product") else table.numbers(name)
        for role, name in found.items()
    }
    table.refuse(jobs["throughput"] <= 0, found["throughput"], "must be above zero")
    if "cycle_time" in jobs:
        table.refuse(jobs["cycle_time"] < 0, found["cycle_time"], "is negative")
        finished = jobs["cycle_time"].is_not_null()
    else:
        finished = jobs["finish"].is_not_null()
        jobs["cycle_time"] = jobs["finish"] - jobs["release"]
        table.refuse(
            jobs["cycle_time"] < 0,
            found["finish"],
            "is before the release, which makes the cycle time negative",
        )
    if "release" not in jobs and "finish" in jobs:
        jobs["release"] = jobs["finish"] - jobs["cycle_time"]
        found = {**found, "release": found["finish"]}
    jobs.pop("finish", None)
    for role in jobs:
        if role != "cycle_time":
            table.refuse(jobs[role].is_null() & finished, found[role], "is empty")
    return pl.DataFrame(jobs)


def _product_names(sources: list[tuple[str, pl.DataFrame]]) -> tuple[str, ...]:
    without = [source for source, jobs in sources if "product" not in jobs.columns]
    if len(without) == len(sources):
        return ()
    if without:
        raise InputError(
            f"{without[0]} has no product column, but another log has. Give it in all or in none."
        )
    return tuple(sorted({name for _, jobs in sources for name in jobs["product"].unique()}))


def _runs(source: str, jobs: pl.DataFrame, names: tuple[str, ...]) -> Iterator[LoggedRun]:
    if names:
        jobs = jobs.with_columns(pl.col("product").cast(pl.Enum(names)).to_physical())
    timed = "release" in jobs.columns
    for run in jobs.partition_by([key for key in ("throughput", "replication") if key in jobs]):
        if timed:
            run = run.sort("release", maintain_order=True)
        replication = f", replication {run['replication'][0]}" if "replication" in run else ""
        yield LoggedRun(
            throughput=run["throughput"][0],
            label=f"{source}{replication}",
            cycle_time=run["cycle_time"].to_numpy(writable=True),
            release=run["release"].to_numpy(writable=True) if timed else None,
            product=run["product"].cast(pl.Int64).to_numpy(writable=True) if names else None,
            product_names=names,
        )
