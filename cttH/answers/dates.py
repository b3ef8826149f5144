"""From the times of a history to dates, and back."""

from dataclasses import dataclass

import numpy as np

from cttH.common.calendars import Calendar
from cttH.common.units import SECONDS, seconds_in
from cttH.common.wording import figure

_DAY = SECONDS["days"]
_FIRST_MONDAY = 4 * _DAY  # of 1970, from which working time counts
_LONGEST_PROMISE = 35_000 * _DAY


@dataclass(frozen=True)
class Dates:
    """The times count from 1970 in the unit, or they are plain numbers if that is empty."""

    time_unit: str
    calendar: str  # if only its working hours count
    weekdays: tuple[int, ...]  # on which jobs finish. Monday is 0.

    def moment(self, time: float) -> str:
        return _written(self._seconds(time), "D") if self.time_unit else f"time {figure(time)}"

    def time_of(self, seconds: float) -> float:
        unit = seconds_in(self.time_unit)
        if not self.calendar:
            return seconds / unit
        clock = (seconds - _FIRST_MONDAY) / unit
        return float(Calendar(self.calendar).working_time(clock, self.time_unit))

    def promise(self, release: float, lead_time: float, whole_days: bool) -> str | None:
        """It is never a day on which nothing finishes. A short promise needs its hour too."""
        if not self.time_unit or not lead_time * seconds_in(self.time_unit) < _LONGEST_PROMISE:
            return None
        due = self._seconds(release + lead_time)
        weekday = int((due - _FIRST_MONDAY) // _DAY)
        closed = min((each - weekday) % 7 for each in self.weekdays)
        short = due - self._seconds(release) < 2 * _DAY and not whole_days and not closed
        return _written(due + closed * _DAY, "m" if short else "D")

    def _seconds(self, time: float) -> int:
        unit = seconds_in(self.time_unit)
        if not self.calendar:
            return round(time * unit)
        return round(
            _FIRST_MONDAY + Calendar(self.calendar).clock_time(time, self.time_unit) * unit
        )


def usual_weekdays(seconds: np.ndarray) -> tuple[int, ...]:
    """All seven, unless the times are many enough to show that some are left out."""
    days = (seconds - _FIRST_MONDAY) // _DAY
    counts = np.bincount(days.astype(np.int64) % 7, minlength=7)
    if len(np.unique(days)) < 20:
        return tuple(range(7))
    return tuple(np.flatnonzero(counts > 0.01 * len(days)).tolist())


def _written(seconds: float, precision: str) -> str:
    return str(np.datetime64(int(seconds), "s").astype(f"M8[{precision}]")).replace("T", " ")
