"""Calendars against a count of their open minutes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cttH
from cttH.simulators import Calendar

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
SHIFTS = st.lists(
    st.tuples(st.integers(0, 6), st.integers(0, 23), st.integers(1, 23)), min_size=1, max_size=5
)


@given(SHIFTS, st.floats(0, 1000))
def test_working_time_counts_the_open_hours_and_can_be_undone(shifts, clock):
    text = "; ".join(f"{DAYS[day]} {at}:00-{(at + hours) % 24}:00" for day, at, hours in shifts)
    calendar, is_open = Calendar(text), np.zeros(168)
    for day, at, hours in shifts:
        is_open[(24 * day + at + np.arange(hours)) % 168] = 1
    worked = np.interp(clock, np.arange(1177), np.append(0, np.tile(is_open, 7).cumsum()))
    assert calendar.working_time(clock) == pytest.approx(worked, abs=1e-9)
    assert calendar.working_time(60 * clock, "minutes") == pytest.approx(60 * worked, abs=1e-7)
    assert calendar.clock_time(worked) <= clock + 1e-9
    assert calendar.working_time(calendar.clock_time(worked)) == pytest.approx(worked, abs=1e-9)
    assert Calendar(str(calendar)) == calendar


def test_work_ends_at_closing_time_and_starts_at_opening_time():
    office = Calendar("Mon-Fri 08:00-16:00")
    assert (office.clock_time(40), office.clock_time(40, starting=True)) == (112, 176)
    assert (office.period(), Calendar("22:00-06:00").period("days")) == (168, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Mon-Fry", "no day 'Fry'"),
        ("Mon 8-16", "not a shift"),
        ("08:00-25:00", "end by 24:00"),
        ("08:00-08:00", "no working time"),
        ("", "no working time"),
        (8, "is text"),
    ],
)
def test_a_bad_calendar_is_refused_with_the_cause(text, cause):
    with pytest.raises(cttH.InputError, match=cause):
        Calendar(text)
