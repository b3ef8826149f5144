"""Which columns are a log's clocks, going by their values where their names do not tell."""

import contextlib
from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.errors import InputError, suggestion
from cttH.logs.cells import Kind, kind_of
from cttH.logs.columns import (
    FEWEST_ROWS,
    has_times,
    is_named_as_a_time,
    is_planned,
    naming,
    spare_columns,
)
from cttH.logs.values import rough_values
from cttH.tables.options import Reading
from cttH.tables.table import Table
from cttH.tables.units import seconds_of

_NEARLY_ALL = 0.95
_TIMES = (Kind.NUMBER, Kind.DATE, Kind.DURATION)


def with_clocks(table: Table, named: Mapping[str, str], reading: Reading) -> dict[str, str]:
    """Two clocks are release and finish. One is the time of an event. More are asked about."""
    found = dict(named)
    if has_times(found):
        return found
    known: dict[str, str] = {
        role: found.pop(role) for role in ("release", "finish") if role in found
    }
    spare = [each for each in spare_columns(table, found) if not is_planned(each)]
    clocks = (
        _clocks(table, spare, known.values(), reading) if table.cells.height >= FEWEST_ROWS else {}
    )
    pairs = [pair for pair in _ordered_pairs(clocks) if _agrees(pair, known)]
    if len(pairs) == 1:
        return found | dict(zip(("release", "finish"), pairs[0], strict=True))
    if pairs:
        names = [each for each in clocks if any(each in pair for pair in pairs)]
        raise InputError(
            f"{table.source} has times in {', '.join(map(repr, names))}. Say from which to which a "
            f"job lasts, with {naming('release')} and {naming('finish')} (columns= in Python)."
        )
    sample = table.sample()
    single = [
        *known.values(),
        *(each for each in spare if is_named_as_a_time(each) and kind_of(sample, each) in _TIMES),
    ] or list(clocks)
    if len(set(single)) == 1 or (single and is_named_as_a_time(single[0])):
        return found | {"time": single[0]}
    raise no_times(table, named)


def no_times(table: Table, named: Mapping[str, str]) -> InputError:
    role = "finish" if "release" in named else "release" if "finish" in named else "cycle_time"
    spare = spare_columns(table, named)[:30]
    return InputError(
        f"{table.source} has no column {role!r}. {suggestion(role, spare) + ' ' if spare else ''}"
        "A log needs cycle_time, or release and finish, or a lot and the time of each event. Map "
        f"other names with {naming(role)}, or columns={{{role!r}: NAME}} in Python."
    )


def wider_clock_note(table: Table, found: Mapping[str, str], reading: Reading) -> str | None:
    """A job may have waited before what is called its start, or after its end."""
    ends = [found.get("release", ""), found.get("finish", "")]
    spare = [each for each in spare_columns(table, found) if not is_planned(each)]
    if not all(ends) or not spare or "cycle_time" in found or table.cells.height < FEWEST_ROWS:
        return None
    with contextlib.suppress(InputError):
        clocks = _clocks(table, [*ends, *spare], ends, reading)
        for first, second in _ordered_pairs(clocks):
            role = "release" if second == ends[0] else "finish" if first == ends[1] else None
            column = first if role == "release" else second
            if role and len(np.unique(clocks[column])) > len(np.unique(clocks[found[role]])) / 2:
                return (
                    f"{table.source}: the times in {column!r} are "
                    f"{'earlier' if role == 'release' else 'later'} than those in {found[role]!r}. "
                    f"If the cycle time includes that wait, pass {naming(role, column)}."
                )
    return None


def _clocks(
    table: Table, columns: list[str], named: Iterable[str], reading: Reading
) -> dict[str, Floats]:
    """Dates, or else numbers that are named or run like a clock, and those that keep pace."""
    sample = table.sample()
    kinds = {each: kind_of(sample, each) for each in columns}
    dates = [each for each in columns if kinds[each] is Kind.DATE]
    if dates and all(each in dates for each in named):
        return rough_values(sample, dates, reading)
    found = {}
    for column in (each for each in columns if kinds[each] is Kind.NUMBER):
        with contextlib.suppress(InputError):
            values = rough_values(sample, [column], reading)[column]
            if column in named or not _is_counter(table, column, values):
                found[column] = values * (seconds_of(column) or 1)
    sure = {name for name, values in found.items() if name in named or _runs_like_a_clock(values)}
    paced = {name for pair in _ordered_pairs(found) if sure & set(pair) for name in pair}
    return {name: values for name, values in found.items() if name in sure | paced}


def _runs_like_a_clock(values: Floats) -> bool:
    """It rises from row to row, or else is spread evenly, with none of a waiting time's tails."""
    values = values[np.isfinite(values)]
    if len(np.unique(values)) < FEWEST_ROWS / 2:
        return False
    if abs(np.sign(np.diff(values)).mean()) > 0.7:
        return True
    least, low, middle, high, most = np.quantile(values, [0.005, 0.1, 0.5, 0.9, 0.99])
    return bool(most - high < 0.7 * (high - middle) and low - least < 0.6 * (middle - low))


def _is_counter(table: Table, column: str, values: Floats) -> bool:
    if is_named_as_a_time(column) or seconds_of(column) or np.nansum(values % 1):
        return False
    return table.cells[column].n_unique() > 0.8 * float(np.nanmax(values) - np.nanmin(values))


def _ordered_pairs(clocks: Mapping[str, Floats]) -> list[tuple[str, str]]:
    """Pairs that run together, with the second behind the first."""
    pairs = []
    for one, other in combinations(clocks, 2):
        both = np.isfinite(clocks[one] + clocks[other])
        first, second = clocks[one][both], clocks[other][both]
        if both.sum() < FEWEST_ROWS / 2 or not np.ptp(first) or not np.ptp(second):
            continue
        gaps = second - first
        if not gaps.any() or np.median(np.abs(gaps - np.median(gaps))) > np.std(first) / 3:
            continue
        if (gaps >= 0).mean() > _NEARLY_ALL:
            pairs.append((one, other))
        elif (gaps <= 0).mean() > _NEARLY_ALL:
            pairs.append((other, one))
    return pairs


def _agrees(pair: tuple[str, str], known: Mapping[str, str]) -> bool:
    return pair == (known.get("release", pair[0]), known.get("finish", pair[1]))
