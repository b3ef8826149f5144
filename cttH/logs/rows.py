"""From the rows of a log to one row a job."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from cttH.common.errors import InputError, suggestion
from cttH.logs.case_dates import case_clock, find_case_dates, on_case_clock
from cttH.logs.cells import label_columns
from cttH.logs.clock_columns import no_times, wider_clock_note, with_clocks
from cttH.logs.columns import (
    TIME_ROLES,
    named_columns,
    offer_of_products,
    spare_columns,
    summed_columns,
)
from cttH.logs.faults import empty_cells, left_out, open_ends, time_faults
from cttH.logs.lifecycle import lifecycle_columns, lifecycle_marks
from cttH.logs.outcomes import read_outcomes, zeros_note
from cttH.logs.routes import one_row_a_lot
from cttH.logs.shape import RUN_KEYS, Shape
from cttH.logs.units import rate_seconds_of
from cttH.logs.values import Times, read_times
from cttH.tables.numbers import filled_text, numbers
from cttH.tables.options import Reading, conditions
from cttH.tables.table import Table


@dataclass(frozen=True)
class JobRows:
    """Checked columns under our names. The cycle time of an unfinished job is null."""

    source: str
    frame: pl.DataFrame
    time_unit: str
    notes: list[str]
    remarks: list[str]  # on how it was read
    rows: int
    row_kind: str  # what a row is
    skipped: int  # rows, or jobs that were made of them
    dated: bool
    rate_seconds: float | None  # the unit of time that the throughput column names


def read_jobs(
    whole: Table, renamed: Mapping[str, str], reading: Reading, simulated: bool = False
) -> JobRows:
    """A log that a study has `simulated` is one run, and an unusable row is the model's fault."""
    table = _chosen_rows(whole, reading)
    named = named_columns(table, renamed)
    case = find_case_dates(table, named, renamed, reading)
    if case.hidden:
        rest = replace(table, cells=table.cells.drop(case.hidden))
        others = {role: name for role, name in renamed.items() if role not in case.own}
        named = named_columns(rest, others)
        found = with_clocks(rest, named, reading) | ({"lot": case.lot} if case.own else {})
    else:
        found = with_clocks(table, named, reading)
    sources = {
        role: summed_columns(table, found[role]) if role == "cycle_time" else [found[role]]
        for role in TIME_ROLES
        if role in found
    }
    table.refuse_errors(found.values())
    if not table.cells.height:
        raise InputError(f"{table.source} has no finished jobs, and no rows at all.")
    times = read_times(table, sources, reading, simulated)
    frame = _columns(table, found, times, reading)
    lifecycle = lifecycle_columns(table)
    spare = [each for each in spare_columns(table, found) if each not in lifecycle]
    labels = label_columns(table, spare)
    lengths = None if "time" in found else frame["cycle_time"]
    outcomes = read_outcomes(table, found, labels, lengths, "lost" in renamed, reading)
    if outcomes.source:
        found["lost"] = outcomes.source
    marks = lifecycle_marks(table, lifecycle)
    if marks and ("lost" in renamed or reading.lost_when):  # The user has said what is lost.
        marks["aborted"] = marks["case_aborted"] = pl.repeat(False, frame.height, eager=True)
    frame = frame.with_columns(**outcomes.columns, **marks)
    if {"lot", "release", "finish"} <= found.keys() and reading.rows != "jobs":
        kept = _first_copies(frame)
        table, frame = table.without(~kept, "that repeat an earlier row"), frame.filter(kept)
        times = times.of_rows(kept)

    shape = Shape(table, frame, found, labels, renamed, reading)
    shape.find_lots()
    if not simulated:
        shape.find_runs(times.dated)
    has_steps = shape.has_steps()
    table.refuse_errors(found.values())
    if "time" in found and not (has_steps and shape.repeats().any()):
        raise no_times(table, named)
    if has_steps and not case.lot:
        case = find_case_dates(table, found, renamed, reading, has_steps)
    frame, notes = shape.frame, [*table.notes, *shape.notes[:1]]
    remarks, own, stray = [*shape.remarks], case.own if has_steps else {}, 0
    if has_steps:
        frame = frame.with_columns(lot=filled_text(table, found["lot"]))
    faults = time_faults(table, frame, found, sources, times)
    faults += empty_cells(frame, found, has_steps)
    open_ends(table, frame, found, times, remarks, notes)
    if own:
        frame, ends, times = case_clock(table, frame, found, own, reading)
        faults += time_faults(table, ends, own, {}, times, found)
        open_ends(table, ends, own, times, remarks, notes)
    notes += left_out(table, faults, simulated)
    dirty = pl.any_horizontal(False, *(pl.lit(fault.rows) for fault in faults))
    frame, remarks = frame.with_columns(dirty=dirty), [*remarks, times.remark]
    if has_steps:
        steps = frame.with_columns(pl.col("release").fill_null(pl.col("finish")))
        steps = steps.drop_nulls(["lot", "release"])
        stray = frame.height - steps.height
        # Process mining calls a case what is one job, and so does a log that gives it an end.
        if found["lot"] == "case:concept:name" or "finish" in own:
            reading = replace(reading, rows="steps")
        if "finish" in own:
            reading = replace(reading, end_event="any")
        frame, more, doubts = one_row_a_lot(table.source, steps, "time" in found, reading)
        if own:
            frame = on_case_clock(frame, steps, own)
        remarks += [*more, *case.remarks(found)]
        notes += [*doubts, *case.doubts(table.source, found)]
    if "aborted" in frame and frame["aborted"].any():
        lost = pl.any_horizontal({"lost", "aborted"} & set(frame.columns))
        frame = frame.with_columns(lost=lost)
        found.setdefault("lost", lifecycle[0])
        remarks.append(
            f"A job is lost if {lifecycle[0]!r} says that it ended aborted or withdrawn. If those "
            "jobs were completed, pass --column lost= with no name."
        )
    jobs = _settled(frame)

    if "product" not in found and "product" not in renamed and not simulated:
        unused = [each for each in labels if each not in found.values()]
        remarks += filter(None, [offer_of_products(table, unused)])
    if "lost" not in jobs and "lost" not in renamed and not simulated:
        notes += filter(None, [zeros_note(table.source, jobs["cycle_time"])])
    if (
        not renamed.keys() & {"release", "finish"}
        and not simulated
        and "leaves" not in frame
        and not own
    ):
        notes += filter(None, [wider_clock_note(table, found, reading)])
    return JobRows(
        table.source,
        jobs,
        times.unit,
        notes,
        [_roles(table, found, own), *filter(None, remarks)],
        whole.cells.height,
        "events" if "time" in found else "steps" if has_steps else "jobs",
        whole.cells.height - table.cells.height + stray + frame.height - jobs.height,
        times.dated,
        rate_seconds_of(found.get("throughput", "")),
    )


def _chosen_rows(table: Table, reading: Reading) -> Table:
    for name, values in conditions(reading.where).items():
        column = table.require(name)
        if not (kept := table.holds(column, values)).any():
            present = table.text(column).drop_nulls().unique(maintain_order=True)[:20].to_list()
            hint = suggestion(values[0] if values else "", present)
            raise InputError(
                f"{table.source} has no row where {column} is {' or '.join(map(repr, values))}. "
                f"{hint}"
            )
        table = table.without(~kept)
    return table


def _columns(
    table: Table, found: Mapping[str, str], times: Times, reading: Reading
) -> pl.DataFrame:
    """With a clock of any kind there are release and finish, and there is always cycle_time."""
    columns = dict(times.columns)
    if "time" in columns:
        columns["release"] = columns["finish"] = columns.pop("time")
    if {"release", "finish"} <= columns.keys():
        # Programs write 0 or −1 for the finish of a job that has none yet.
        finish = columns["finish"]
        unset = (finish <= 0) & (finish < columns["release"])
        if unset.any() and finish.filter(unset).n_unique() == 1 and not unset.all():
            columns["finish"] = finish.set(unset.fill_null(False), None)
        if "cycle_time" not in columns:
            columns["cycle_time"] = columns["finish"] - columns["release"]
        elif finish.count():
            # Beside no finish, a cycle time may be the age so far, or come from a placeholder.
            length, end = columns["cycle_time"], columns["finish"].max()
            inside = (length < 0) | (columns["release"] + 1.01 * length >= end)
            inside &= columns["finish"].is_null()
            columns["cycle_time"] = length.set(inside.fill_null(False), None)
    elif "finish" in columns:
        columns["release"] = columns["finish"] - columns["cycle_time"]
    elif "release" in columns:
        columns["finish"] = columns["release"] + columns["cycle_time"]
    if "throughput" in found:
        rates = columns["throughput"] = numbers(table, found["throughput"], reading.decimal)
        table.refuse(rates <= 0, found["throughput"], "must be above zero")
    for role in found.keys() & {"replication", "product", "lot", "step"}:
        columns[role] = table.text(found[role])
    return pl.DataFrame(columns)


def _first_copies(frame: pl.DataFrame) -> pl.Series:
    """Rows of one lot that are the same to the last digit were exported twice."""
    if "leaves" in frame or frame["lot"].n_unique() == frame.height:
        return pl.repeat(True, frame.height, eager=True)
    return frame.select(
        pl.struct(pl.all()).is_first_distinct() | pl.col("lot").is_null()
    ).to_series()


def _settled(jobs: pl.DataFrame) -> pl.DataFrame:
    """Without the jobs that cannot be used, and with no cycle time for those still inside."""
    if jobs["dirty"].any():
        jobs = jobs.filter(~pl.col("dirty"))
    for name in {"release", *RUN_KEYS} & set(jobs.columns):
        if jobs[name].has_nulls():
            jobs = jobs.drop_nulls(name)
    if "open" in jobs:
        inside = pl.col("open")
        if "finish" in jobs:
            # Some programs give the end of the run as the finish of all that they did not complete.
            keys = [key for key in RUN_KEYS if key in jobs]
            end = pl.col("finish").max().over(keys) if keys else pl.col("finish").max()
            at_end = (pl.col("finish") == end) & (pl.col("cycle_time") > 0)
            inside |= pl.col("lost") & at_end.fill_null(False)
        jobs = jobs.with_columns(
            cycle_time=pl.when(~inside).then("cycle_time"), lost=pl.col("lost") & ~inside
        )
    return jobs.select(
        name for name in ("cycle_time", "release", "product", "lost", *RUN_KEYS) if name in jobs
    )


def _roles(table: Table, found: Mapping[str, str], own: Mapping[str, str]) -> str:
    found = {**found, **{f"the case's {role}": column for role, column in own.items()}}
    roles = [*TIME_ROLES, *sorted(found.keys() - set(TIME_ROLES))]
    used = ", ".join(f"{role} is {found[role]!r}" for role in roles if role in found)
    spare = spare_columns(table, found)
    unused = ", ".join(map(repr, spare[:8])) + f" and {len(spare) - 8} more" * (len(spare) > 8)
    return f"Columns: {used}." + f" Not used: {unused}." * bool(spare)
