"""From the rows of a log to one row a job."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from cttH.common.errors import InputError
from cttH.logs.columns import find_columns, has_step_names, time_columns
from cttH.tables.numbers import numbers
from cttH.tables.options import Reading, settle_with
from cttH.tables.table import Table

CIW_COLUMNS = ("record_type", "destination")
RUN_KEYS = ("throughput", "replication")


@dataclass(frozen=True)
class JobRows:
    """Checked columns under our names. The cycle time of an unfinished job is null."""

    source: str
    frame: pl.DataFrame
    time_unit: str
    notes: list[str]


def read_jobs(table: Table, renamed: Mapping[str, str], reading: Reading) -> JobRows:
    found = find_columns(table, renamed)
    columns, unit = time_columns(table, found, reading)
    if "throughput" in found:
        rates = columns["throughput"] = numbers(table, found["throughput"], reading.decimal)
        table.refuse(rates <= 0, found["throughput"], "must be above zero")
    for role in found.keys() & {"replication", "product", "lot", "step"}:
        columns[role] = table.text(found[role])
    if "lost" in found:
        columns["lost"] = _flags(table, found["lost"])
    timed = {"release", "finish"} <= found.keys()
    if timed:
        complaint = "is before the release, which makes the cycle time negative"
        table.refuse(columns["finish"] < columns["release"], found["finish"], complaint)
    if "cycle_time" in found:
        table.refuse(columns["cycle_time"] < 0, found["cycle_time"], "is negative")
    else:
        columns["cycle_time"] = columns["finish"] - columns["release"]
    finished = columns["cycle_time" if "cycle_time" in found else "finish"].is_not_null()
    for role in sorted(found.keys() & {"release", "product", *RUN_KEYS}):
        if columns[role].has_nulls():
            table.refuse(columns[role].is_null() & finished, found[role], "is empty")
    if "release" not in found and "finish" in found:
        table.refuse(columns["finish"].is_null() & finished, found["finish"], "is empty")
        columns["release"] = columns["finish"] - columns["cycle_time"]

    frame, notes = pl.DataFrame(columns), list(table.notes)
    if "lot" in found and reading.rows != "jobs":
        frame = _one_row_a_lot(table, found, _with_exits(table, frame), reading, notes)
    elif reading.rows == "steps":
        raise InputError(f"{table.source} needs a lot column, to tell whose step each row is.")
    elif "step" in found and reading.rows is None and columns["step"].n_unique() > 1:
        raise InputError(
            f"{table.source} has the column {found['step']!r}, so its rows seem to be steps. Name "
            "the column of lots with --column lot=NAME, or pass --rows jobs if each row is a job."
        )
    kept = [
        name for name in ("cycle_time", "release", "product", "lost", *RUN_KEYS) if name in frame
    ]
    return JobRows(table.source, frame.select(kept), unit, notes)


def _flags(table: Table, column: str) -> pl.Series:
    text = table.text(column).str.to_lowercase().fill_null("0")
    yes, no = text.is_in(["1", "true", "yes", "y"]), text.is_in(["0", "false", "no", "n"])
    table.refuse(~yes & ~no, column, "is neither true nor false")
    return yes


def _with_exits(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Ciw says where each visit led, so a customer who has not left, or gave up, is known."""
    kind, destination = map(table.find, CIW_COLUMNS)
    if kind is None or destination is None:
        return frame
    leaves = (table.text(kind) == "service") & (table.text(destination) == "-1")
    lost = table.text(kind).is_in(["baulk", "rejection", "renege"]).fill_null(False)
    lost &= (table.text(kind) != "renege") | table.text(destination).is_in(["-1", "nan"]).fill_null(
        True
    )
    return frame.with_columns(leaves=leaves.fill_null(False) | lost, lost=lost)


def _one_row_a_lot(
    table: Table, found: Mapping[str, str], frame: pl.DataFrame, reading: Reading, notes: list[str]
) -> pl.DataFrame:
    keys = [key for key in (*RUN_KEYS, "lot") if key in frame]
    repeated = frame.select(
        pl.struct(keys).is_duplicated() & pl.col("lot").is_not_null()
    ).to_series()
    if "leaves" not in frame and not repeated.any():
        return frame
    table.refuse(frame["lot"].is_null(), found["lot"], "is empty")
    timed = {"release", "finish"} <= found.keys()
    first = frame.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    if timed and not first.all() and "leaves" not in frame:
        table, frame = table.without(~first, "that repeat an earlier row"), frame.filter(first)
        notes.append(table.notes[-1])
        repeated = frame.select(keys).is_duplicated()
        if not repeated.any():
            return frame
    if not timed:
        remedy = "Steps need a start and an end. If each row is a job, pass --rows jobs."
        table.refuse(repeated, found["lot"], "is in several rows", remedy)
    if reading.rows is None and not has_step_names(found):
        complaint = "is in several rows, which may be its steps or jobs of the same name"
        table.refuse(repeated, found["lot"], complaint, settle_with("rows"))

    done = pl.col("leaves").any() if "leaves" in frame else ~pl.col("finish").has_nulls()
    products = [pl.col("product").sort_by("release").first()] if "product" in frame else []
    return frame.group_by(keys, maintain_order=True).agg(
        pl.col("release").min(),
        *products,
        *([pl.col("lost").any()] if "lost" in frame else []),
        cycle_time=pl.when(done).then(pl.col("finish").max() - pl.col("release").min()),
    )
