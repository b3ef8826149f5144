"""Time zones: from dates as they are written to one clock that never jumps."""

import re
from collections.abc import Mapping
from datetime import datetime
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.tables.options import Reading
from cttH.tables.table import Table
from cttH.tables.times import Stamps

_HOUR, _DAY = 3600, 86400
_HOURS_AHEAD = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0.0),
    **{"west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"ist": 5.5, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11},
    **{"nzst": 12, "nzdt": 13},
}
_ALSO_ELSEWHERE = {"cst": {"cst", "cdt"}, "ist": {"ist"}}  # and the company that settles them
_GIVE_THE_ZONE = "Give the zone with --time-zone, as in America/Chicago (time_zone= in Python)."
_BUSY = 8  # times in an hour, so many that the next is not empty by chance


def on_one_clock(
    table: Table, stamps: Mapping[str, Stamps], roles: Mapping[str, str], reading: Reading
) -> tuple[dict[str, pl.Series], str]:
    """Seconds for each column, and a remark. They are UTC, or local where a calendar needs that."""
    zone = reading.time_zone
    offsets = _written_offsets(table, stamps, zone)
    naive = {
        name: offsets[name].is_null() & each.wall.is_not_null() for name, each in stamps.items()
    }
    walls = {name: each.wall for name, each in stamps.items()}
    zoned = any((offsets[name].is_not_null() & walls[name].is_not_null()).any() for name in stamps)
    if zone is None and not zoned:
        if reading.calendar is None:
            _refuse_clock_change(table, walls, roles)
        return walls, "The dates name no zone, and are taken as they stand."
    if zone is None:
        for name in stamps:
            table.refuse(naive[name], name, "has no zone, but other times have", _GIVE_THE_ZONE)
        if reading.calendar is None:
            return {name: walls[name] - offsets[name] for name in stamps}, ""
        if not any((each != 0).any() for each in offsets.values()):
            raise InputError(f"{table.source} is in UTC, and a calendar is local. {_GIVE_THE_ZONE}")
        return walls, ""

    choices = {}
    for name in stamps:
        exact = (walls[name] - offsets[name]).to_numpy()
        early, late = (
            np.where(naive[name].to_numpy(), _to_utc(walls[name], zone, which), exact)
            for which in ("earliest", "latest")
        )
        choices[name] = _by_order(early, late)
    chosen = _by_cycle_time(choices, roles)
    if reading.calendar is not None:
        chosen = {name: _to_local(each, zone) for name, each in chosen.items()}
    found = {name: pl.Series(each, nan_to_null=True) for name, each in chosen.items()}
    return found, f"Dates that name no zone are in {zone}."


def local_walls(
    table: Table, stamps: Mapping[str, Stamps], zone: str | None
) -> dict[str, pl.Series]:
    """The times on the clock of the zone, or else on the clock in which each is written."""
    if zone is None:
        return {name: each.wall for name, each in stamps.items()}
    offsets, found = _written_offsets(table, stamps, zone), {}
    for name, each in stamps.items():
        local = _to_local((each.wall - offsets[name]).to_numpy(), zone)
        found[name] = pl.Series(local, nan_to_null=True).fill_null(each.wall)
    return found


def _written_offsets(
    table: Table, stamps: Mapping[str, Stamps], zone: str | None
) -> dict[str, pl.Series]:
    named = {name: each.zone_names for name, each in stamps.items() if each.zone_names is not None}
    used = {text for each in named.values() for text in each.drop_nulls().unique()}
    own = _abbreviations(zone)
    found = {}
    for column, each in stamps.items():
        offset = pl.repeat(None, len(each.wall), dtype=pl.Float64, eager=True)
        offset = offset if each.offset is None else each.offset
        if column in named and used:
            hours = {
                name: ahead
                for name, ahead in _HOURS_AHEAD.items()
                if name not in _ALSO_ELSEWHERE or (zone is None and used <= _ALSO_ELSEWHERE[name])
            } | own
            by_name = named[column].replace_strict(hours, default=None, return_dtype=pl.Float64)
            offset = offset.fill_null(_HOUR * by_name)
            unknown = named[column].is_not_null() & offset.is_null()
            table.refuse(unknown, column, "has a zone that is unknown or ambiguous", _GIVE_THE_ZONE)
        found[column] = offset
    return found


def _abbreviations(zone: str | None) -> dict[str, float]:
    if zone is None or _fixed_offset(zone) is not None:
        return {}
    try:
        seasons = [datetime(2025, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7)]
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"There is no time zone {zone!r}. Write it as Europe/Berlin, UTC or +05:30."
        ) from None
    return {
        str(each.tzname()).lower(): offset.total_seconds() / _HOUR
        for each in seasons
        if (offset := each.utcoffset()) is not None
    }


def _fixed_offset(zone: str) -> float | None:
    found = re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?", zone)
    return (
        float(found[1] + "1") * (_HOUR * int(found[2]) + 60 * int(found[3] or 0)) if found else None
    )


def _as_dates(seconds: pl.Series) -> pl.Series:
    return (seconds * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us"))


def _to_utc(wall: pl.Series, zone: str, which: str) -> Floats:
    if (fixed := _fixed_offset(zone)) is not None:
        return (wall - fixed).to_numpy()

    def converted(seconds: pl.Series) -> pl.Series:
        local = _as_dates(seconds).dt.replace_time_zone(zone, ambiguous=which, non_existent="null")  # type: ignore[arg-type]
        return local.dt.epoch("us") / 1e6

    # A time in the hour that spring skips was read from a clock that had not been changed yet.
    return converted(wall).fill_null(converted(wall - _HOUR) + _HOUR).to_numpy()


def _to_local(utc: Floats, zone: str) -> Floats:
    if (fixed := _fixed_offset(zone)) is not None:
        return utc + fixed
    dates = _as_dates(pl.Series(utc, nan_to_null=True)).dt.replace_time_zone("UTC")
    return (
        dates.dt.convert_time_zone(zone).dt.replace_time_zone(None).dt.epoch("us") / 1e6
    ).to_numpy()


def _by_order(early: Floats, late: Floats) -> tuple[Floats, Floats]:
    """In a sorted column, the repeated hour of autumn starts again where the times step back."""
    twice = np.flatnonzero(early < late)
    others = np.delete(early, twice)
    if not twice.size or (np.diff(others[np.isfinite(others)]) < 0).any():
        return early, late
    early, late = early.copy(), late.copy()
    for night in np.split(twice, np.flatnonzero(np.diff(early[twice]) > _DAY) + 1):
        if len(back := np.flatnonzero(np.diff(early[night]) < 0)) == 1:
            before, after = np.split(night, back + 1)
            late[before], early[after] = early[before], late[after]
    return early, late


def _by_cycle_time(
    choices: Mapping[str, tuple[Floats, Floats]], roles: Mapping[str, str]
) -> dict[str, Floats]:
    """Where a time could still be either, the job gets the cycle time nearer to the usual one."""
    chosen = {name: early.copy() for name, (early, _) in choices.items()}
    start, end = roles.get("release", ""), roles.get("finish", "")
    if start in choices and end in choices:
        places = np.flatnonzero(np.any([early < late for early, late in choices.values()], axis=0))
        lengths = chosen[end] - chosen[start]
        if places.size and np.isfinite(lengths).any():
            pairs = np.array(
                [[a[places], b[places]] for a, b in product(choices[start], choices[end])]
            )
            spans = pairs[:, 1] - pairs[:, 0]
            badness = np.where(spans >= 0, np.abs(spans - np.nanmedian(lengths)), np.inf)
            best = pairs[badness.argmin(axis=0), :, np.arange(len(places))]
            chosen[start][places], chosen[end][places] = best.T
    return chosen


def _refuse_clock_change(
    table: Table, walls: Mapping[str, pl.Series], roles: Mapping[str, str]
) -> None:
    """Local times skip or repeat an hour early on some Sunday, which matters to short jobs."""
    if not {roles.get("release"), roles.get("finish")} <= walls.keys():
        return
    release, finish = (walls[roles[role]].to_numpy() for role in ("release", "finish"))
    lengths = (finish - release)[:: max(len(release) // 10_000, 1)]
    if not np.isfinite(lengths).any() or np.nanmedian(lengths) > 2 * _DAY:
        return
    for hour in _changes([release, finish]):
        moment = (hour + 1) * _HOUR
        if np.mean((release < moment) & (finish >= moment - _HOUR)) > 0.005:
            raise InputError(
                f"{table.source}: the clocks seem to change near {np.datetime64(hour, 'h')}:00, "
                f"which puts cycle times an hour out. {_GIVE_THE_ZONE} With UTC, the times are "
                "taken as they stand."
            )


def _changes(columns: list[Floats]) -> list[int]:
    """The hours since 1970 that are skipped or repeated."""
    columns = [each[np.isfinite(each)] for each in columns]
    hours = (np.concatenate(columns) // _HOUR).astype(np.int64)
    first = int(hours.min()) - 25
    counts = np.bincount(hours - first, minlength=int(hours.max()) - first + 26)
    busy = counts >= _BUSY
    skipped = (counts == 0) & np.roll(busy, 1) & np.roll(busy, -1)
    found = (first + np.flatnonzero(skipped & (np.roll(busy, 24) | np.roll(busy, -24)))).tolist()
    for times in columns:
        back = np.flatnonzero(np.diff(times) < 0)
        if len(back) <= 1 + np.ptp(times) / (365 * _DAY) if len(times) else False:
            pairs = zip(times[back] // _HOUR, times[back + 1] // _HOUR, strict=True)
            found += [int(one) for one, other in pairs if one == other]
    return [hour for hour in found if _is_when_clocks_change(hour)]


def _is_when_clocks_change(hour: int) -> bool:
    month = np.datetime64(hour, "h").astype("M8[M]").astype(int) % 12 + 1
    return hour // 24 % 7 == 3 and hour % 24 < 4 and month in (3, 4, 9, 10, 11)
