"""Working calendars, and the way between the clock and working time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cttH.common.arrays import Floats
from cttH.common.errors import InputError, suggestion
from cttH.common.units import seconds_in

_DAY, _WEEK = 1440, 7 * 1440  # minutes
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_EXAMPLE = '"Mon-Fri 06:00-14:00, 14:30-22:00; Sat 06:00-12:00"'

ROUNDING = 1e-13
"""Times this close, as a share of their size, are one. Rounding must not cost a job a night."""


@dataclass(frozen=True, init=False, repr=False)
class Calendar:
    """The working hours of a week, such as "Mon-Fri 06:00-14:00, 14:30-22:00; Sat 06:00-12:00".

    Days alone are whole days, hours alone hold every day, and "24/7" never closes. A shift starts
    on the days that are named, and may end on the next, as "22:00-06:00" does. Time 0 is Monday
    00:00.
    """

    minutes: tuple[tuple[int, int], ...]  # of the week, at each opening and closing

    def __init__(self, hours: "str | Calendar") -> None:
        minutes = hours.minutes if isinstance(hours, Calendar) else _spans(_read(hours))
        object.__setattr__(self, "minutes", minutes)

    @property
    def share(self) -> float:
        """Of the clock's time that is working time."""
        return sum(closes - opens for opens, closes in self.minutes) / _WEEK

    def period(self, time_unit: str = "hours") -> float:
        """A day if every day is the same, and otherwise a week."""
        days = _open_minutes(self).reshape(7, _DAY)
        return 60 * (_DAY if (days == days[0]).all() else _WEEK) / seconds_in(time_unit)

    def working_time(self, clock: ArrayLike, time_unit: str = "hours") -> Any:
        """How much there has been from time 0 until `clock`. NaN stays NaN."""
        opens, closes, before, week = self.timetable(time_unit)
        weeks, within = np.divmod(np.asarray(clock, dtype=float), week)
        span = np.maximum(np.searchsorted(opens, within, "right") - 1, 0)
        begun = np.clip(within, opens[span], closes[span]) - opens[span]
        return weeks * before[-1] + before[span] + begun

    def clock_time(
        self, working_time: ArrayLike, time_unit: str = "hours", starting: bool = False
    ) -> Any:
        """The inverse of `working_time`.

        The end of one shift and the start of the next have the same working time. Work finishes
        at the former, which is the default, and is `starting` at the latter.
        """
        opens, closes, before, week = self.timetable(time_unit)
        work = np.asarray(working_time, dtype=float)
        slack = ROUNDING * (np.abs(work) + week)
        weeks, within = np.divmod(work + slack if starting else work - slack, before[-1])
        span = np.searchsorted(before[:-1], within, "right") - 1
        reached = opens[span] + (work - weeks * before[-1] - before[span])
        clock = weeks * week + np.clip(reached, opens[span], closes[span])
        # No work at all is done at time 0, and not at the end of the week before.
        return np.where(work >= 0, np.maximum(clock, 0.0), clock)[()]

    def timetable(self, time_unit: str) -> tuple[Floats, Floats, Floats, float]:
        """Openings, closings, the working time before each and in all, and the week's length."""
        opens, closes = 60.0 * np.array(self.minutes).T
        before, unit = np.append(0.0, np.cumsum(closes - opens)), seconds_in(time_unit)
        return opens / unit, closes / unit, before / unit, 60 * _WEEK / unit

    def __and__(self, other: "Calendar") -> "Calendar | None":
        """The hours that both work, if there are any."""
        both = _open_minutes(self) & _open_minutes(other)
        return Calendar(_written(both)) if both.any() else None

    def __or__(self, other: "Calendar") -> "Calendar":
        return Calendar(_written(_open_minutes(self) | _open_minutes(other)))

    def __str__(self) -> str:
        """The same for the same hours, however they were written. Fingerprints hold it."""
        return _written(_open_minutes(self))

    def __repr__(self) -> str:
        return f"Calendar({str(self)!r})"


def as_calendar(hours: str | Calendar | None) -> Calendar | None:
    return None if hours is None else Calendar(hours)


def common_period(calendars: Iterable[Calendar | None], time_unit: str) -> float:
    """After which all of them repeat, or 0 if there is none."""
    return max((each.period(time_unit) for each in set(calendars) if each), default=0.0)


def _open_minutes(calendar: Calendar) -> NDArray[np.bool_]:
    is_open = np.zeros(_WEEK, dtype=bool)
    for opens, closes in calendar.minutes:
        is_open[opens:closes] = True
    return is_open


def _spans(is_open: NDArray[np.bool_]) -> tuple[tuple[int, int], ...]:
    changes = np.flatnonzero(np.diff(is_open, prepend=False, append=False)).tolist()
    return tuple(zip(changes[::2], changes[1::2], strict=True))


def _written(is_open: NDArray[np.bool_]) -> str:
    parts, days = [], is_open.reshape(7, _DAY)
    for spans, alike in groupby(range(7), lambda day: _spans(days[day])):
        first, *rest = (_DAYS[day][:3] for day in alike)
        hours = ["-".join(f"{end // 60:02}:{end % 60:02}" for end in span) for span in spans]
        if hours:
            parts.append(f"{'-'.join([first, *rest[-1:]])} {', '.join(hours)}")
    return "; ".join(parts)


def _read(text: Any) -> NDArray[np.bool_]:
    if not isinstance(text, str):
        raise InputError(f"A calendar is text such as {_EXAMPLE}, not {text!r:.80}.")
    is_open = np.full(_WEEK, text.strip() == "24/7")
    if is_open.all():
        return is_open
    try:
        for part in filter(str.strip, text.replace("\N{EN DASH}", "-").split(";")):
            days = re.split(r"\d", part, maxsplit=1)[0]
            hours = part[len(days) :]
            shifts = [_shift(each) for each in hours.split(",")] if hours else [(0, _DAY)]
            for day in _days(days):
                for opens, closes in shifts:
                    is_open[(day * _DAY + np.arange(opens, closes)) % _WEEK] = True
    except InputError as error:
        raise InputError(f"The calendar {text!r:.120} cannot be read. {error}") from None
    if not is_open.any():
        raise InputError(f"The calendar {text!r:.120} has no working time. Write it as {_EXAMPLE}.")
    return is_open


def _days(text: str) -> set[int]:
    if not text.strip():
        return set(range(7))
    found: set[int] = set()
    for each in text.strip().removesuffix(",").split(","):
        first, dash, last = each.partition("-")
        start, end = _day(first), _day(last if dash else first)
        found.update((start + later) % 7 for later in range((end - start) % 7 + 1))
    return found


def _day(text: str) -> int:
    name = text.strip()
    for number, day in enumerate(_DAYS):
        if len(name) >= 3 and day.lower().startswith(name.lower()):
            return number
    raise InputError(f"There is no day {name!r:.40}. {suggestion(name, [d[:3] for d in _DAYS])}")


def _shift(text: str) -> tuple[int, int]:
    """In minutes from the midnight before it starts."""
    shift = text.strip()
    found = re.fullmatch(r"(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d)", shift)
    if not found:
        raise InputError(f"{shift!r:.40} is not a shift. Write days and hours as {_EXAMPLE}.")
    opens, closes = (60 * int(found[hour]) + int(found[hour + 1]) for hour in (1, 3))
    if opens >= _DAY or closes > _DAY:
        raise InputError(f"In {shift!r}, a shift must start by 23:59 and end by 24:00.")
    if opens == closes:
        raise InputError(
            f"The shift {shift!r} has no working time. For a whole day, write the day alone or "
            'two shifts, as in "06:00-18:00, 18:00-06:00".'
        )
    return opens, closes if closes > opens else closes + _DAY
