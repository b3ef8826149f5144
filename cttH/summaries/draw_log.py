"""A record of one run's single random draws, by the line of the model that made them.

Its size is bounded, because it keeps only each line's running totals, at regular counts of draws
that are called marks. The log does not know the model's clock, so `found_draws.py` later works out
the time of each mark. Below, Z is a draw and m is its true mean.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from types import CodeType, FrameType
from typing import Any

import numpy as np

from cttH.common.arrays import Floats

_MOST_MARKS = 2**16
_MOST_COLUMNS = 64
_MOST_MEANS = 8  # at one line. More are taken to vary from job to job, and are kept together.
_MOST_CALLS = 2**12
MOST_WAITING = 2**15
_LIBRARIES = ("numpy", "scipy", "random")  # A draw belongs to the line that called them.
_NOT_KEPT = -1


@dataclass(frozen=True)
class NotedLine:
    """The draws that one line of a model made. Its arrays have a value for each mark.

    `mean` is None if the line drew with many different means.
    """

    name: str
    mean: float | None
    is_continuous: bool
    count: int
    first: float
    deviation: Floats  # Σ (Z − m) so far, and lastly at the end of the run
    before_latest: Floats  # Σ Z so far, without the latest draw


@dataclass
class _Column:
    code: CodeType
    line: int
    method: str
    mean: float | None
    is_continuous: bool
    count: int = 0
    first: float = 0.0
    deviation: float = 0.0
    total: float = 0.0
    before_latest: float = 0.0


class DrawLog:
    """The running totals of a run's draws, in a column for each line of the model and mean.

    `note` registers a call in `calls`. When that call is made again, the generator appends to
    `waiting` itself, which is quicker.
    """

    def __init__(self) -> None:
        self.calls: dict[Hashable, tuple[int, float]] = {}  # the column and the mean
        self.waiting: list[float] = []  # for each draw in turn, its column and Z − m
        self.array_draws = 0  # numbers that were drawn many at a time, and so have no order
        self._places: dict[tuple[Any, ...], int] = {}
        self._callers: list[CodeType] = []  # Held, so that no other code gets their ids.
        self._columns: list[_Column] = []
        self._means: Counter[tuple[Any, ...]] = Counter()
        self._marks = np.zeros((0, 0, 2))  # mark by column: deviation, before_latest
        self._draws, self._stride = 0, 1

    def note(
        self, caller: FrameType, call: Hashable, method: str, value: float, mean: float, whole: bool
    ) -> None:
        """Record one draw.

        `call` is a key for the calling line and its arguments, or None if they cannot make a key.
        """
        frame = caller
        while frame.f_back and _is_in_a_library(frame):
            frame = frame.f_back
        place = self._place_for(frame, mean, method, not whole)
        if call and frame is caller and len(self.calls) < _MOST_CALLS:
            self.calls[call] = place, mean
            self._callers.append(caller.f_code)
        self.waiting += place, value - mean
        if len(self.waiting) >= MOST_WAITING:
            self.add_up()

    def add_up(self) -> None:
        """Add the waiting draws to the totals.

        A mark is set before every `_stride` draws. When the marks are too many, every other one is
        dropped.
        """
        places, excesses = np.array(self.waiting, float).reshape(-1, 2).T
        self.waiting.clear()
        marked = np.arange(-self._draws % self._stride, len(places), self._stride)
        marks = np.zeros((len(marked), len(self._columns), 2))
        for place, column in enumerate(self._columns):
            own = np.flatnonzero(places == place)
            values = excesses[own] + (column.mean or 0.0)
            deviations = np.cumsum(np.append(column.deviation, excesses[own]))
            totals = np.append(column.before_latest, np.cumsum(np.append(column.total, values)))
            made = np.searchsorted(own, marked)
            marks[:, place] = np.column_stack([deviations[made], totals[made]])
            if len(own) and not column.count:
                column.first = values[0]
            column.count += len(own)
            column.deviation, (column.before_latest, column.total) = deviations[-1], totals[-2:]
        new_columns = len(self._columns) - self._marks.shape[1]
        earlier = np.pad(self._marks, [(0, 0), (0, new_columns), (0, 0)])
        self._marks, self._draws = np.concatenate([earlier, marks]), self._draws + len(places)
        if len(self._marks) > _MOST_MARKS:
            self._marks, self._stride = self._marks[::2].copy(), 2 * self._stride

    def lines(self) -> list[NotedLine]:
        """The draws so far, grouped by line of the model, under names that a user can recognise."""
        self.add_up()
        groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for place, each in enumerate(self._columns):
            site = id(each.code), each.line, each.method
            groups[*site, None if self._means[site] > _MOST_MEANS else each.mean].append(place)
        names: Counter[str] = Counter()
        found = []
        for (*_, mean), places in sorted(groups.items(), key=lambda each: each[0][1]):
            columns = [self._columns[place] for place in places]
            first = columns[0]
            # A name leaves out the line's number, which an added comment would change.
            function = first.code.co_qualname.split(".<locals>.")
            named = [each for each in function if not each.startswith("<")] or ["the model"]
            name = f"{first.method} in {named[-1]}"
            name += "" if mean is None else f", mean {mean:.4g}"
            names[name] += 1
            deviation, before_latest = self._marks[:, places].sum(axis=1).T
            found.append(
                NotedLine(
                    name if names[name] == 1 else f"{name} ({names[name]})",
                    mean,
                    first.is_continuous,
                    sum(each.count for each in columns),
                    first.first,
                    np.append(deviation, sum(each.deviation for each in columns)),
                    before_latest,
                )
            )
        return found

    def _place_for(self, frame: FrameType, mean: float, method: str, is_continuous: bool) -> int:
        site = id(frame.f_code), frame.f_lineno, method
        if not math.isfinite(mean):
            return _NOT_KEPT
        if (*site, mean) in self._places:
            return self._places[*site, mean]
        own_mean = mean if self._means[site] < _MOST_MEANS else None
        if (*site, own_mean) not in self._places:
            if len(self._columns) == _MOST_COLUMNS:
                return _NOT_KEPT
            self._means[site] += 1
            self._places[*site, own_mean] = len(self._columns)
            self._columns.append(_Column(frame.f_code, site[1], method, own_mean, is_continuous))
        return self._places[*site, own_mean]


def _is_in_a_library(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] in _LIBRARIES
