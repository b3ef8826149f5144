"""Which column of a log holds what, and its times in one unit."""

from collections.abc import Mapping

import polars as pl

from cttH.common.errors import InputError, suggestion
from cttH.common.units import SECONDS, seconds_in
from cttH.tables import times
from cttH.tables.numbers import filled_text, looks_numeric, numbers
from cttH.tables.options import Reading
from cttH.tables.table import Table, header_key

OTHER_NAMES = {
    "throughput": ["start rate", "release rate", "arrival rate"],
    "cycle_time": ["ct", "flow time", "sojourn time"],
    "release": [
        *("release time", "release date", "released", "arrival date", "arrival", "arrival time"),
        *("start", "start time", "start date", "track in"),
    ],
    "finish": [
        *("finish time", "finish date", "finished", "exit date", "departure", "departure time"),
        *("end", "end time", "end date", "track out"),
    ],
    "replication": ["rep", "run"],
    "product": ["original customer class", "customer class"],
    "lost": [],
    "lot": ["lot id", "job", "job id", "case id", "id number"],
    "step": ["operation", "activity", "node", "station"],
}
ROLES = tuple(OTHER_NAMES)
TIME_ROLES = ("cycle_time", "release", "finish")

_SPREADSHEET_EPOCH = -2209075200.0  # 1899-12-31, from which spreadsheets count a duration


def checked_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(columns, Mapping | None):
        raise InputError("columns maps a role to the log's own name, as in {'cycle_time': 'CT'}.")
    renamed = {str(role): str(name) for role, name in (columns or {}).items()}
    for role in renamed.keys() - set(ROLES):
        raise InputError(f"A log has no column role {role!r}. {suggestion(role, ROLES)}")
    return renamed


def names_for(roles: tuple[str, ...], renamed: Mapping[str, str]) -> list[str]:
    own = [renamed[role] for role in roles if role in renamed]
    return own + [name for role in roles for name in (role, *OTHER_NAMES[role])]


def find_columns(table: Table, renamed: Mapping[str, str]) -> dict[str, str]:
    """The log's own name for each role that it has. The earliest of a role's names counts."""
    found = {role: table.require(name) for role, name in renamed.items()}
    for role in ROLES:
        for name in () if role in found else (role, *OTHER_NAMES[role]):
            if (column := table.find(name)) is not None and column not in found.values():
                found[role] = column
                break
    if (
        "cycle_time" in found
        and "cycle_time" not in renamed
        and "release" in renamed
        and "finish" in renamed
    ):
        del found["cycle_time"]
    if "cycle_time" in found or {"release", "finish"} <= found.keys():
        return found
    role = "finish" if "release" in found else "release" if "finish" in found else "cycle_time"
    spare = [column for column in table.cells.columns if column not in found.values()][:30]
    raise InputError(
        f"{table.source} has no column {role!r}. {suggestion(role, spare) + ' ' if spare else ''}"
        f"A log needs cycle_time, or both release and finish. Map other names with --column "
        f"{role}=NAME, or columns={{{role!r}: NAME}} in Python."
    )


def has_step_names(found: Mapping[str, str]) -> bool:
    return "step" in found or header_key(found.get("release", "")).startswith(("start", "track"))


def time_columns(
    table: Table, found: Mapping[str, str], reading: Reading
) -> tuple[dict[str, pl.Series], str]:
    """Each time column in one unit, and that unit's name if dates or durations set it."""
    plain, seconds, dated = {}, {}, {}
    for role in found.keys() & set(TIME_ROLES):
        column = found[role]
        cells = table.cells[column]
        if cells.dtype.is_temporal():
            seconds[role] = _native_seconds(cells)
        elif cells.dtype.is_numeric() or looks_numeric(text := filled_text(table, column)):
            plain[role] = numbers(table, column, reading.decimal)
        elif times.looks_like_dates(text):
            dated[column] = text
        else:
            seconds[role] = times.durations(table, column, text, reading.durations)
    if dated:
        read = times.dates(table, dated, reading.date_order)
        seconds |= {role: read[column] for role, column in found.items() if column in read}
    if not seconds:
        return plain, ""
    if "cycle_time" in seconds and table.cells[found["cycle_time"]].dtype != pl.Duration:
        seconds["cycle_time"] = _from_spreadsheet(table, found["cycle_time"], seconds["cycle_time"])
    unit = _unit(
        table, {role: each for role, each in plain.items() if each.count()}, seconds, reading
    )
    scale = seconds_in(unit)
    return plain | {role: each / scale for role, each in seconds.items()}, unit


def _native_seconds(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Duration:
        return cells.dt.total_microseconds() / 1e6
    return cells.cast(pl.Int64) / 1e9 if cells.dtype == pl.Time else cells.dt.epoch("us") / 1e6


def _from_spreadsheet(table: Table, column: str, seconds: pl.Series) -> pl.Series:
    if ((seconds < 0) & (seconds < _SPREADSHEET_EPOCH + 59 * 86400)).all():
        return seconds - _SPREADSHEET_EPOCH
    table.refuse(seconds.abs() > 3e8, column, "is a date, not a length of time")
    return seconds


def _unit(
    table: Table, plain: dict[str, pl.Series], seconds: dict[str, pl.Series], reading: Reading
) -> str:
    """Beside dates, plain numbers need their unit said, unless the dates show it."""
    if len(plain.keys() & {"release", "finish"}) == 1 and seconds.keys() & {"release", "finish"}:
        raise InputError(f"{table.source}: release and finish must both be numbers, or both dates.")
    if not plain:
        return reading.time_unit or "days"
    if len(seconds) == 2:
        elapsed = seconds["finish"] - seconds["release"]
        ratio = (elapsed / plain["cycle_time"]).fill_nan(None).median()
        for unit, size in SECONDS.items():
            if isinstance(ratio, float) and abs(ratio / size - 1) < 0.2:
                if reading.time_unit and seconds_in(reading.time_unit) != size:
                    raise InputError(
                        f"{table.source}: its dates show that the cycle times are in {unit}, not "
                        f"{reading.time_unit}. Give that unit, or leave the unit out."
                    )
                return reading.time_unit or unit
    if not reading.time_unit:
        raise InputError(
            f"{table.source} has plain numbers in {', '.join(plain)} beside dates or durations. "
            "Give their unit with --time-unit (time_unit= in Python)."
        )
    return reading.time_unit
