"""The lifecycle, attributes and offsets of events, in XES and in tables made from it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from cttH.common.errors import InputError
from cttH.logs.log import read_log
from cttH.tables.options import Reading

USUAL = [("Receive", "complete", 0), ("Make", "start", 1), ("Make", "complete", 3)]


def events(fifth):
    """A hundred cases, a day apart, of which every fifth has other events."""
    for case in range(100):
        for step, transition, hours in USUAL if case % 5 else fifth:
            moment = datetime(2031, 5, 5, 8) + timedelta(days=case, hours=hours)
            yield case, step, transition, f"{moment.isoformat()}+02:00"


def xes(fifth):
    traces = [""] * 100
    for case, step, transition, moment in events(fifth):
        values = {"concept:name": step, "lifecycle:transition": transition}
        values |= {"kind": "rush" if case % 4 == 0 else "plain"} if step == "Receive" else {}
        texts = "".join(f'<string key="{key}" value="{value}"/>' for key, value in values.items())
        traces[case] += f'<event>{texts}<date key="time:timestamp" value="{moment}"/></event>'
    return "<log>" + "".join(f"<trace>{each}</trace>" for each in traces) + "</log>"


def csv(fifth):
    rows = (",".join(map(str, event)) for event in events(fifth))
    return "\n".join(["case:concept:name,concept:name,lifecycle:transition,time:timestamp", *rows])


def read(path, columns=None, **options):
    (run,) = read_log(path, columns, Reading(time_unit="hours", **options)).runs
    return run


def lost(run):
    return 0 if run.lost is None else run.lost.sum()


@pytest.mark.parametrize("form", [xes, csv])
@pytest.mark.parametrize("end", [None, "Make", "any"])
@pytest.mark.parametrize("word", ["ate_abort", "pi_abort", "WITHDRAW", "Closed.Cancelled.Aborted"])
def test_aborted_and_withdrawn_cases_are_lost(write, form, end, word):
    run = read(write(form([*USUAL[:2], ("Make", word, 1)])), end_event=end)
    assert lost(run) == 20
    assert run.cycle_time == pytest.approx([3] * 80)


def test_an_aborted_step_does_not_lose_a_case_that_is_completed(write):
    again = [*USUAL[:2], ("Make", "ate_abort", 2), ("Make", "start", 2), USUAL[2]]
    assert lost(read(write(xes(again)))) == 0
    run = read(write(xes([*USUAL, ("Remind", "withdraw", 4)])), end_event="Make")
    assert lost(run) == 0 and run.cycle_time == pytest.approx([3] * 100)


@pytest.mark.parametrize("end", [None, "Make"])
def test_a_case_whose_last_step_has_only_started_is_unfinished(write, end):
    run = read(write(xes(USUAL[:2])), end_event=end)
    assert run.cycle_time[np.isfinite(run.cycle_time)] == pytest.approx([3] * 80)


def test_the_options_see_the_attributes_of_events(write):
    path = write(xes([*USUAL[:2], ("Make", "ate_abort", 2)]))
    assert lost(read(path, lost_when="lifecycle:transition=ate_abort")) == 20
    assert lost(read(path, lost_when="Kind=rush")) == 25
    assert lost(read(path, {"lost": ""})) == 0
    assert read(path, {"product": "kind"}).product_names == ("plain", "rush")
    rush = read(path, where="kind=rush")
    assert rush.cycle_time == pytest.approx([3] * 20)
    with pytest.raises(InputError, match=r"no attribute 'kinds'.*'kind'"):
        read(path, where="kinds=rush")


def test_a_calendar_goes_by_the_local_time(write):
    run = read(write(xes(USUAL)), calendar="Mon-Sun 09:00-17:00")
    assert run.cycle_time == pytest.approx([2] * 100)
