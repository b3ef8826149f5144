"""Dates as exports write them: formats, cells that hold none, and the dates of whole cases."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import cttH
from cttH.logs.log import read_log
from cttH.tables.options import Reading

COUNT = 200
RANDOM = np.random.default_rng(0)
RELEASE = pl.Series([datetime(2031, 1, 6, 8) + timedelta(hours=25 * n) for n in range(COUNT)])
DAYS = RANDOM.integers(3, 40, COUNT)
FINISH = RELEASE + pl.Series([timedelta(days=int(each)) for each in DAYS])
ISO = "%Y-%m-%d"


def read(log, columns=None, **options):
    return read_log(log, columns, Reading(**options))


def took(log):
    (run,) = log.runs
    return run.time_inside


def said(log):
    return " ".join([*log.notes, *log.remarks])


def orders(first=ISO, second=ISO, release=RELEASE, finish=FINISH):
    return pl.DataFrame(
        {"release": release.dt.strftime(first), "finish": finish.dt.strftime(second)}
    )


def with_cells(frame, column, rows, text):
    return frame.with_columns(frame[column].clone().scatter(rows, text))


def events(lot="case:concept:name", time="time:timestamp", **own):
    cases = pl.DataFrame({lot: [f"c{n}" for n in range(COUNT)], **own})
    steps = [
        cases.with_columns((RELEASE + timedelta(hours=hours)).alias(time), activity=pl.lit(name))
        for name, hours in (("log", 6), ("check", 12), ("confirm", 30))
    ]
    return pl.concat(steps).sort(time)


@pytest.mark.parametrize(
    "formats",
    [
        ("%m/%d/%y", "%d-%b-%y"),
        (ISO, "%d.%m.%Y"),
        ("%d/%m/%Y", "%m/%d/%Y"),
        ("%Y%m%d", "%b %d, %Y"),
    ],
)
def test_each_column_has_its_own_format(formats):
    assert took(read(orders(*formats))) == pytest.approx(DAYS)


def test_an_ambiguous_column_is_settled_aloud_or_asked_about():
    release = pl.Series([datetime(2031, month, day) for month in (1, 2, 3) for day in range(4, 12)])
    finish = release + timedelta(days=10)
    for second, why in (("%d/%m/%Y", "like the other dates"), (ISO, "finish before their release")):
        log = read(orders("%d/%m/%Y", second, release, finish))
        assert took(log) == pytest.approx(10)
        assert "'release' is read with the day first" in said(log)
        assert why in said(log)
    slow = orders("%d/%m/%Y", ISO, release, release + timedelta(days=365))
    with pytest.raises(cttH.InputError, match="--date-order"):
        read(slow)
    assert took(read(slow, date_order="dmy")) == pytest.approx(365)


def test_two_orders_in_one_column_are_refused():
    with pytest.raises(cttH.InputError, match=r"row 7: release .* in one way"):
        read(with_cells(orders("%d/%m/%Y"), "release", 7, "01/14/2031"))


@pytest.mark.parametrize("text", ["to be confirmed", "TBD", "n/a", "00/00/0000", "2031-02-31"])
def test_a_release_that_is_no_date_is_skipped_and_counted(text):
    log = read(with_cells(orders(), "release", 0, text))
    assert took(log) == pytest.approx(DAYS[1:])
    assert f"row 0: release {text!r} is not a date. Left out." in log.notes[0]
    assert "1 more skipped" in said(log)
    with pytest.raises(cttH.InputError, match="delete their rows"):
        read(with_cells(orders(), "release", range(40), text))


@pytest.mark.parametrize("form", [ISO, "%m/%d/%Y", "%Y%m%d"])
@pytest.mark.parametrize(
    "text", ["TBD", "n/a", "9999-12-31", "1900-01-01", "1753-01-01", "00000000", "99/99/9999"]
)
def test_a_finish_that_is_not_set_is_an_open_job(form, text):
    log = read(with_cells(orders(form, form), "finish", [5, 9], text))
    assert np.flatnonzero(np.isnan(took(log))).tolist() == [5, 9]
    assert f"row 5: finish {text!r}" in said(log)
    assert "taken as still open" in said(log)


@pytest.mark.parametrize("text", ["2099-12-31", "00000000"])
def test_a_program_may_mark_any_number_of_jobs_as_open(text):
    log = read(with_cells(orders(), "finish", range(120), text))
    assert np.isnan(took(log)).sum() == 120


def test_many_words_among_the_finishes_are_asked_about():
    with pytest.raises(cttH.InputError, match="clear the cells"):
        read(with_cells(orders(), "finish", range(40), "TBD"))
    cancelled = with_cells(orders(), "finish", range(40), "Cancelled")
    with pytest.raises(cttH.InputError, match="--lost-when finish=Cancelled"):
        read(cancelled)
    assert read(cancelled, lost_when="finish=Cancelled").runs[0].lost.sum() == 40
    assert len(took(read(with_cells(orders(), "finish", 3, "done")))) == COUNT - 1


@pytest.mark.parametrize("text", [None, "NULL"])
def test_a_row_with_no_case_is_skipped_and_counted(text):
    whole = events()
    stray = whole[[10, 500]].with_columns(pl.lit(text, pl.String).alias("case:concept:name"))
    log = read(pl.concat([whole, stray]))
    assert took(log) == pytest.approx([1] * COUNT)
    assert "row 600: case:concept:name" in log.notes[0]
    assert "2 more skipped" in said(log)


@pytest.mark.parametrize(
    ("lot", "time", "start", "end"),
    [
        ("case:concept:name", "time:timestamp", "case:startdate", "case:enddate"),
        ("Case ID", "Timestamp", "Start Date", "End Date"),
        ("Incident", "When", "opened_at", "IncidentClosedOn"),
    ],
)
def test_the_dates_of_a_case_beat_its_events(lot, time, start, end):
    plans = {name: FINISH + timedelta(days=9) for name in ("case:planned_enddate", "duedate")}
    both = events(lot, time, **{start: RELEASE, end: FINISH}, **plans)
    assert took(read(both)) == pytest.approx(DAYS)
    assert took(read(both, {"release": start, "finish": end})) == pytest.approx(DAYS)
    assert took(read(both.drop(start))) == pytest.approx(DAYS - 0.25)
    assert took(read(both.drop(end))) == pytest.approx(1.25)
    assert took(read(both, {"finish": time})) == pytest.approx(1.25)
    assert took(read(both, {"release": time})) == pytest.approx(DAYS - 0.25)
    assert took(read(both.drop(start, end), {"lot": lot})) == pytest.approx(1)


def test_a_case_with_no_end_date_is_open_whatever_its_events():
    ends = FINISH.clone().scatter([3, 4], None)
    log = events(closed=ends, created=RELEASE)
    short = log.filter((pl.col("activity") != "confirm") | (pl.int_range(pl.len()) % 4 > 0))
    assert np.flatnonzero(np.isnan(took(read(short)))).tolist() == [3, 4]


def test_a_case_that_ends_before_it_starts_is_skipped():
    log = read(events(closed=FINISH.clone().scatter(0, datetime(2030, 5, 5, 5)), created=RELEASE))
    assert took(log) == pytest.approx(DAYS[1:])


def test_a_date_of_a_case_that_may_be_its_end_is_asked_about():
    with pytest.raises(cttH.InputError, match="finish=resolved or --column finish=closed"):
        read(events(resolved=FINISH, closed=FINISH + timedelta(days=5)))
    with pytest.raises(cttH.InputError, match="finish=warranty_end"):
        read(events(warranty_end=FINISH))
    assert "--column finish=klaar" in read(events(klaar=FINISH)).notes[0]


def test_the_lots_of_a_step_log_may_have_an_end_too():
    steps = events("lot", "start", **{"lot closed": FINISH})
    steps = steps.with_columns(end=pl.col("start") + timedelta(hours=1))
    assert took(read(steps)) == pytest.approx(DAYS - 0.25)


def test_steps_with_no_names_may_have_an_end_too():
    steps = events("WO", "start", closed=FINISH).drop("activity")
    steps = steps.with_columns(end=pl.col("start").shift(-1).over("WO").fill_null(pl.col("start")))
    assert took(read(steps)) == pytest.approx(DAYS - 0.25)


def test_a_date_that_jobs_share_is_not_their_end():
    customer = pl.Series(range(COUNT)) % 7
    log = orders().with_columns(customer=customer, contract_end=FINISH[customer], timestamp=FINISH)
    assert took(read(log)) == pytest.approx(DAYS)


def test_a_trace_may_have_its_dates_among_many_attributes(tmp_path):
    def date(key, when):
        return f'<date key="{key}" value="{when.isoformat()}+01:00"/>'

    others = "".join(f'<string key="a{n}" value="x"/>' for n in range(25))
    traces = [
        f"<trace>{others}{date('startdate', release)}{date('enddate', finish)}"
        + "".join(
            f'<event><string key="concept:name" value="s{hours}"/>'
            f"{date('time:timestamp', release + timedelta(hours=hours))}</event>"
            for hours in (1, 2)
        )
        + "</trace>"
        for release, finish in zip(RELEASE, FINISH, strict=True)
    ]
    (path := tmp_path / "cases.xes").write_text(f"<log>{''.join(traces)}</log>")
    assert took(read(path)) == pytest.approx(DAYS)


@pytest.mark.parametrize("timed", [f"{ISO} %H:%M", f"{ISO}T%H:%M:%S+02:00"])
@pytest.mark.parametrize("bare", [ISO, f"{ISO} 00:00:00", f"{ISO} 23:59:59"])
def test_a_time_beside_a_date_is_read_as_a_date(timed, bare):
    finish = FINISH - timedelta(days=3)
    for formats in ((timed, bare), (bare, timed)):
        log = read(orders(*formats, finish=finish))
        assert took(log).tolist() == (DAYS - 3).tolist()
        assert "both read as dates only" in said(log)


def test_an_end_date_beside_timed_events_is_whole_days():
    days = (FINISH.dt.date() - (RELEASE + timedelta(hours=6)).dt.date()).dt.total_days()
    assert sorted(took(read(events(closed=FINISH.dt.date())))) == sorted(days)


def test_dates_stay_whole_days_when_the_clocks_change():
    assert took(read(orders(), time_zone="Europe/Berlin")).tolist() == DAYS.tolist()


def test_a_workbook_may_have_words_among_its_dates(tmp_path):
    rows = [["release", "finish"], *map(list, zip(RELEASE, FINISH.dt.date(), strict=True))]
    rows[1][0], rows[2][1] = "to be confirmed", "TBD"
    with xlsxwriter.Workbook(
        path := tmp_path / "o.xlsx", {"default_date_format": "d/m/yy"}
    ) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    assert took(read(path)) == pytest.approx([np.nan, *DAYS[2:]], nan_ok=True)
