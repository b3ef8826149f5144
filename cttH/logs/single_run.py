"""The log of a single run, as a simulator's output."""

from collections.abc import Mapping
from typing import Any

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.logs.log import read_log
from cttH.tables.options import Reading


def read_run(
    log: Any, columns: Mapping[str, str] | None, time_unit: str, reading: Mapping[str, str | None]
) -> Floats | dict[str, Floats]:
    run, *others = read_log(log, columns, Reading.of(reading, time_unit)).runs
    if others:
        raise InputError(f"{run.label} is one of {len(others) + 1} runs, where one was expected.")
    kept = slice(run.complete)
    times = run.cycle_time[kept]
    if run.product is None:
        return times
    return {name: times[run.product[kept] == code] for code, name in enumerate(run.product_names)}
