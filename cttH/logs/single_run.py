"""The log of a single run, as a simulator's output."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from cttH.common.errors import InputError
from cttH.logs.log import LoggedRun, read_log, refuse_many_products
from cttH.tables.frames import frame_table
from cttH.tables.options import Reading


def read_run(
    log: Any, columns: Mapping[str, str] | None, time_unit: str, reading: Mapping[str, Any]
) -> LoggedRun:
    logged = read_log(log, columns, Reading.of(reading, time_unit), may_be_unfinished=True)
    refuse_many_products(logged)
    runs = logged.runs
    if not runs:
        raise InputError("The log has no jobs.")
    if runs[1:]:
        raise InputError(f"{runs[0].label} is one of {len(runs)} runs, where one was expected.")
    return runs[0]


def read_chunks(frames: list[Any], time_unit: str) -> LoggedRun:
    """They are joined first, since the steps of one job may lie in several of them."""
    cells = [frame_table(each, "the data frame").cells for each in frames]
    try:
        return read_run(pl.concat(cells, how="diagonal_relaxed"), None, time_unit, {})
    except InputError as error:
        problem = str(error).partition(" Map other names")[0]
        raise InputError(
            f"The simulator returned a {type(frames[0]).__name__} that is no log of jobs: "
            f"{problem} Rename its columns, or name them so:\n    return "
            "cttH.Jobs(frame[RELEASE], frame[FINISH])\n"
        ) from None
