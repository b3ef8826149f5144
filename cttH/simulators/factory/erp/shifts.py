"""A work centre's calendar, from its shifts or its hours."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from cttH.common.calendars import Calendar
from cttH.common.errors import InputError

ROLES = (
    "calendar",
    "shifts",
    "hours_per_shift",
    "hours_per_day",
    "hours_per_week",
    "days_per_week",
)
ASSUMED = (
    "Unless the table says otherwise, a shift has 8 hours, the first starts at 06:00, and a week "
    "has 5 days from Monday, or more if its hours need them."
)
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_OPENING = 6 * 60  # minutes after midnight
_SPELLED = {"one": "1", "single": "1", "two": "2", "double": "2", "three": "3"}


def hours_in(text: str) -> dict[str, Any]:
    """From a calendar, or the likes of "2 shifts", "24/5" and "Standard 40 hours/week"."""
    plain = re.sub("|".join(_SPELLED), lambda word: _SPELLED[word[0]], text.lower())
    if found := re.fullmatch(r"(\d)[ _-]*shifts?", plain):
        return {"shifts": float(found[1])}
    if found := re.fullmatch(r"(?:standard )?([\d.]*\d) ?h\w* ?(?:/|per|a) ?(week|day)", plain):
        return {f"hours_per_{found[2]}": float(found[1])}
    if found := re.fullmatch(r"(24|16|12) ?[/x] ?([5-7])", plain):
        return {"hours_per_day": float(found[1]), "days_per_week": float(found[2])}
    if found := re.fullmatch(r"([1-3]) ?[x\u00d7] ?(\d\d?(?:\.\d+)?) ?h?", plain):
        return {"shifts": float(found[1]), "hours_per_shift": float(found[2])}
    return {"calendar": Calendar(text)}


def calendar_of(facts: Mapping[str, Any]) -> Calendar | None:
    given = [role for role in ROLES if role in facts]
    if "calendar" in given:
        return _checked(facts["calendar"], facts)
    if not given:
        return None
    shifts, length = facts.get("shifts"), facts.get("hours_per_shift")
    daily, weekly, days = map(facts.get, ("hours_per_day", "hours_per_week", "days_per_week"))
    if daily and shifts and not (length or 5) * 0.75 <= daily / shifts <= (length or 12):
        raise InputError(f"{shifts:g} shifts do not make {daily:g} hours a day.")
    if not daily and not (weekly and (days or not shifts)):
        daily = (shifts or 1) * (length or 8) if shifts or length else None
    if weekly:
        # Breaks may take some of the shifts' hours, so the week's own hours decide.
        days = days or (math.ceil(weekly / daily - 1e-9) if daily else max(5, -(-weekly // 24)))
        if daily and weekly > daily * days + 0.01:
            raise InputError(f"{days:g} days of {daily:g} hours do not make {weekly:g} a week.")
        daily = weekly / days
    if daily is None:
        raise InputError("The days of the week come with no shifts or hours a day.")
    days = days or 5
    if not 1 / 60 <= daily <= 24 or days not in range(1, 8):
        raise InputError(
            f"A machine cannot work {daily:.4g} hours a day on {days:g} days a week. Give the "
            "hours of one machine, and whole days."
        )
    return _weekly(round(60 * daily), int(days))


def _checked(calendar: Calendar, facts: Mapping[str, Any]) -> Calendar:
    weekly, hours = facts.get("hours_per_week"), 168 * calendar.share
    if weekly and not math.isclose(weekly, hours, rel_tol=0.01):
        raise InputError(f"The calendar has {hours:g} hours a week, and not {weekly:g}.")
    return calendar


def _weekly(minutes: int, days: int) -> Calendar:
    def shift(start: int, end: int) -> str:
        return "-".join(f"{each // 60 % 24:02}:{each % 60:02}" for each in (start, end))

    # A shift cannot end when it starts, so a day of 24 hours is written as two.
    ends = [_OPENING, *[_OPENING + 12 * 60] * (minutes == 24 * 60), _OPENING + minutes]
    return Calendar(f"Mon-{_DAYS[days - 1]} {', '.join(map(shift, ends, ends[1:]))}")


def working_days(calendar: Calendar) -> int:
    """In a week. The end of Friday's night shift does not make Saturday one."""
    hours = np.diff(calendar.working_time(24 * np.arange(8)))
    return int((hours >= hours.max() / 2).sum())
