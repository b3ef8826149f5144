"""Where a new run starts in a log that has no column for it: the clock or the header does."""

from itertools import pairwise

import numpy as np
import polars as pl

from cttH.common.arrays import Floats, Integers
from cttH.tables.table import Table

_SHORTEST_RUN = 10  # rows, and lots
_LONGEST_PAGE = 100  # rows under one header, in a report that was made for printing


def run_starts(table: Table, frame: pl.DataFrame) -> Integers:
    """The places of the rows with which a run starts, but for the first."""
    headers = np.searchsorted(table.rows.to_numpy(), np.array(table.header_rows, dtype=np.uint32))
    headers = np.setdiff1d(headers, [0, frame.height]).astype(np.int64)
    if "release" not in frame:
        return headers if frame.height > _LONGEST_PAGE * (len(headers) + 1) else headers[:0]
    start = frame["release"].fill_null(strategy="forward").fill_null(strategy="backward")
    if start.has_nulls() or start.is_empty():
        return headers[:0]
    starts, ends = start.to_numpy(), frame["finish"].fill_null(start).to_numpy()
    places = _restarts(starts, ends, frame.get_column("lot", default=None))
    if not len(places) and _is_newest_first(starts):
        lots = frame["lot"].reverse() if "lot" in frame else None
        places = (len(starts) - _restarts(starts[::-1], ends[::-1], lots))[::-1]
    # A header that repeats while the clock goes on only joins two exports.
    blocks = list(pairwise([0, *headers, len(starts)]))
    again = [
        place
        for (before, place), (_, after) in pairwise(blocks)
        if _overlap(starts[before:place], starts[place:after])
    ]
    if len(again) and not len(places) and frame.height <= _LONGEST_PAGE * len(blocks):
        return places
    return np.union1d(places, again).astype(np.int64)


def _is_newest_first(starts: Floats) -> bool:
    sample = starts[:: max(len(starts) // 2000, 1)]
    return bool(np.sign(np.diff(sample)).sum() < 0)


def _restarts(starts: Floats, ends: Floats, lots: pl.Series | None) -> Integers:
    falls = starts[:-1] - ends[1:]
    candidates = np.flatnonzero(falls > 0.02 * np.ptp(starts)) + 1
    places = [0]
    for place in candidates.tolist() if len(candidates) < len(starts) / 5 else []:
        if min(place - places[-1], len(starts) - place) < _SHORTEST_RUN:
            continue
        origin, reached = np.median(starts[places[-1] :][:3]), np.median(starts[place - 3 : place])
        if np.median(starts[place : place + 5]) > origin + 0.4 * (reached - origin):
            continue
        if lots is None or lots[places[-1] : place].n_unique() >= _SHORTEST_RUN:
            places.append(place)
    blocks = [starts[first:last] for first, last in pairwise([*places, len(starts)])]
    sound = (
        places[1:]
        and all(map(_rises, blocks))
        and all(_overlap(*each) for each in pairwise(blocks))
    )
    return np.array(places[1:] if sound else [], dtype=np.int64)


def _rises(times: Floats) -> bool:
    times = times[:: max(len(times) // 1000, 1)]
    return bool(np.ptp(times) > 0 and np.corrcoef(times, np.arange(len(times)))[0, 1] > 0.8)


def _overlap(one: Floats, other: Floats) -> bool:
    ends = [np.quantile(each[:: max(len(each) // 1000, 1)], [0.1, 0.9]) for each in (one, other)]
    (low, high), (least, most) = ends
    return bool(min(high, most) - max(low, least) > 0.3 * min(high - low, most - least))
