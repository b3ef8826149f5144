"""Logs as simulators and factories write them. Every file is made from jobs that are known."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
import shops
import xlsxwriter

import cttH
from cttH.logs.log import read_log
from cttH.tables.any_file import read_table
from cttH.tables.options import Reading

MONDAY = datetime(2031, 5, 5)


def jobs(count=600, rate=0.5, seed=0, model=shops.one_machine):
    made = model(rate, count, np.random.default_rng(seed))
    columns = {"id": range(count), "in": made.release.round(4), "out": made.finish.round(4)}
    return pl.DataFrame(columns | ({} if made.lost is None else {"gone": made.lost}))


def times(frame):
    return (frame["out"] - frame["in"]).to_numpy()


def dated(hours):
    return pl.Series([MONDAY + timedelta(hours=each) for each in hours])


def read(log, columns=None, **options):
    return read_log(log, columns, Reading(**options))


def only(log):
    (run,) = log.runs
    return run


def test_job_numbers_that_restart_are_runs_and_not_steps():
    runs = [jobs(seed=seed).with_columns(run_number=seed) for seed in range(3)]
    log = pl.concat(runs).rename({"id": "job", "in": "start_time", "out": "end_time"})
    for each in (log, log.drop("run_number")):
        for run, made in zip(read(each).runs, runs, strict=True):
            assert run.cycle_time == pytest.approx(times(made))
    shuffled = log.rename({"run_number": "k"}).sample(fraction=1, shuffle=True, seed=0)
    for each in (shuffled, shuffled.drop("job")):
        with pytest.raises(cttH.InputError, match="--column replication=k"):
            read(each)
    assert len(read(shuffled, {"replication": "k"}).runs) == 3


def test_a_log_that_is_sorted_by_product_or_joins_two_exports_is_one_run(write):
    made = jobs().rename({"in": "release", "out": "finish"})
    by_product = made.with_columns(product=pl.col("id") % 3).sort("product", "release")
    joined = write(made[:300].write_csv() + made[300:].write_csv())
    for log in (by_product, joined, made.with_columns(oven_run=pl.col("id") // 20)):
        assert len(only(read(log)).cycle_time) == 600


def test_jaamsim_runs_are_split_at_their_headers(write):
    paths = []
    for rate in (0.3, 0.45, 0.6):
        text = "Simulation\tSoftwareName\tJaamSim\t-\nSimulation\tRunDuration\t900.0\th\n"
        for run in range(4):
            made = jobs(2000, rate, seed=round(100 * rate) + run)
            text += f"\n##### SCENARIO 1 - REPLICATION {run + 1} #####\n\n"
            text += "this.SimTime/1[h]\tthis.obj\tthis.obj.TotalTime/1[min]\n"
            text += "".join(f"{b}\tBox_{n}\t{60 * (b - a):.3f}\n" for n, a, b in made.rows())
        paths.append(write(text, f"{rate}.log"))
    curves = cttH.fit(paths, time_unit="hours")
    points = [(each.throughput, each.replications) for each in curves.design_points]
    assert np.ravel(points) == pytest.approx([0.3, 4, 0.45, 4, 0.6, 4], rel=0.04)
    assert curves.quantile(0.45, 0.9) == pytest.approx(np.log(10) / 0.55, rel=0.1)
    assert "24,000 rows of jobs make 24,000 jobs in 12 runs" in " ".join(curves.reading)
    curves.report(page := paths[0].with_name("report.html"))
    assert "How the log was read" in page.read_text()


@pytest.mark.parametrize(
    "names",
    [
        ("name", "resource", "start_time", "end_time"),
        ("case:concept:name", "concept:name", "start_timestamp", "time:timestamp"),
        ("Case ID", "Activity", "Start Timestamp", "Complete Timestamp"),
    ],
)
def test_steps_by_simmer_pm4py_and_disco(names):
    made = jobs().with_columns(middle=(pl.col("in") + pl.col("out")) / 2)
    steps = [("saw", "in", "middle"), ("paint", "middle", "out")]
    log = pl.concat(made.select("id", pl.lit(step), a=a, b=b) for step, a, b in steps).sort("b")
    log.columns = names
    assert only(read(log)).cycle_time == pytest.approx(times(made))


def test_units_in_headers_are_converted_between_columns_and_files():
    made = jobs()
    minutes = 60 * times(made)
    for log in (
        made.select(**{"Start (h)": "in", "End (min)": 60 * pl.col("out")}),
        pl.DataFrame({"Release": dated(made["in"]), "Cycle time [min]": minutes}),
        pl.DataFrame({"cycle_time_minutes": minutes}),
    ):
        found = read(log)
        assert (found.time_unit, only(found).cycle_time) == ("minutes", pytest.approx(minutes))
    other = times(jobs(seed=1))
    both = read([pl.DataFrame({"CT (h)": other}), pl.DataFrame({"CT (min)": minutes})])
    assert both.time_unit == "hours" and both.runs[1].cycle_time == pytest.approx(times(made))
    parts = pl.DataFrame({"Wait (min)": minutes, "Work (h)": other})
    total = read(parts, {"cycle_time": "Wait (min)+Work (h)"}, time_unit="hours")
    assert only(total).cycle_time == pytest.approx(times(made) + other)


def test_flags_and_statuses_mark_lost_jobs():
    made = jobs(rate=0.9, model=shops.room_for(3))
    log, gone = made.select(start_time="in", end_time="out"), made["gone"]
    status = gone.replace_strict({True: "Cancelled", False: "Shipped"})
    for marks in ({"finished": ~gone}, {"finished": (~gone).cast(int)}, {"Order state": status}):
        assert only(read(log.with_columns(**marks))).lost.tolist() == gone.to_list()
    coded = log.with_columns(Code=gone.replace_strict({True: "X9", False: "A1"}))
    with pytest.raises(cttH.InputError, match="--lost-when Code=X9"):
        read(coded)
    assert only(read(coded, lost_when="Code=X9")).lost.tolist() == gone.to_list()
    assert only(read(coded, {"lost": ""})).lost is None
    assert "--lost-when cycle_time=0" in read(log).notes[0]
    assert only(read(log, lost_when="cycle_time=0")).lost.tolist() == gone.to_list()


@pytest.mark.slow
def test_a_command_that_writes_simmers_flag(write, checkout):
    program = f"""import sys; sys.path.insert(0, {str(checkout / "tests")!r})
import numpy as np, shops
made = shops.room_for(3)(float(sys.argv[1]), 3000, np.random.default_rng(int(sys.argv[2])))
print("start_time,end_time,finished")
for row in zip(made.release, made.finish, ~made.lost):
    print(*row, sep=",")"""
    arguments = ["{python}", str(write(program, "line.py")), "{throughput}", "{seed}"]
    run = cttH.simulators.Command(arguments).stream(0.9, 3000, np.random.default_rng(1))
    assert run.lost.mean() == pytest.approx(shops.exact_room_for(3, 0.9)[-1], abs=0.03)
    assert np.median(run.cycle_time) == pytest.approx(1.54, rel=0.1)


def events(made, names=("arrival", "queue_begins", "depart")):
    parts = zip(names, ("in", "in", "out"), strict=True)
    log = pl.concat(made.select(entity_id="id", event=pl.lit(a), time=b) for a, b in parts)
    return log.drop_nulls().sort("time", maintain_order=True)


def test_entities_that_never_depart_are_not_quick_ones():
    made = jobs().with_columns(out=pl.when(pl.col("id") % 4 > 0).then("out"))
    expected = pytest.approx(times(made), nan_ok=True)
    assert only(read(events(made))).time_inside == expected
    assert "were lost or never finished" in " ".join(cttH.estimate_quantiles(events(made)).warnings)
    foreign = events(made, ("rein", "wartet", "raus"))
    with pytest.raises(cttH.InputError, match="--end-event raus"):
        read(foreign)
    assert only(read(foreign, end_event="raus", start_event="wartet")).time_inside == expected
    with pytest.raises(cttH.InputError, match="no event 'rauss'"):
        read(foreign, end_event="rauss")


def test_many_zeros_give_curves():
    rng = np.random.default_rng(0)
    runs = [
        pl.DataFrame({"throughput": rate, "cycle_time": shops.whole_days(rate, 20_000, rng)})
        for rate in (0.5, 0.6, 0.7, 0.8)
    ]
    curves = cttH.fit(runs)
    assert curves.quantile(0.6, 0.95) == 3 and "no time" not in " ".join(curves.warnings)


def test_one_straggler_cuts_nothing_away_and_a_placeholder_is_an_open_job():
    made = jobs(1500)
    finish = dated(made["out"].scatter(8, made["out"].max() - 5))
    log = pl.DataFrame({"release": dated(made["in"]), "finish": finish})
    found = cttH.estimate_quantiles(log, 0.9, time_unit="hours", warm_up=0)
    assert found.jobs > 1400
    assert found.quantile() == pytest.approx(np.quantile(times(made), 0.9), rel=0.03)
    for year in (9999, 1900):
        marked = log.with_columns(finish=finish.clone().scatter([8, 1499], datetime(year, 1, 1)))
        assert np.flatnonzero(np.isnan(only(read(marked)).time_inside)).tolist() == [8, 1499]


@pytest.mark.parametrize(("count", "runs"), [(150, 30), (25, 40)])
def test_many_short_runs_at_one_rate(count, runs):
    made = [jobs(count, 0.25, seed).with_columns(replication=seed) for seed in range(runs)]
    log = pl.concat(made).rename({"in": "start_time", "out": "end_time"})
    found = cttH.estimate_quantiles(log, 0.5, throughput=0.25)
    assert found.quantile() == pytest.approx(np.log(2) / 0.75, rel=0.1)
    assert ("too short" in " ".join(found.warnings)) == (count < 32)


def test_a_kanban_board(ctth, write):
    made = jobs(1200)
    doing = dated(made["in"]).scatter(range(0, 1200, 50), None)
    columns = {"Backlog": dated(made["in"] - 30), "Doing": doing, "Done": dated(made["out"])}
    board = pl.DataFrame(columns).with_columns(Release=pl.lit("Teal R3"), Team=made["id"] % 2)
    path = write(board.reverse().write_csv())
    assert "'Backlog', 'Doing', 'Done'" in ctth("quantiles", path, status=2).err
    named = ("--column", "release=Doing", "--column", "finish=Done")
    ran = ctth("quantiles", path, *named)
    assert "1,200 rows of jobs make 1,176 jobs" in ran.out and "24 more skipped" in ran.out
    assert "row 51: Doing is empty (24 rows" in ran.err
    assert (
        "600 jobs"
        in ctth("quantiles", path, *named, "--where", "Team=1", "--json").json["reading"][-2]
    )
    assert "no row where Team is '7'" in ctth("quantiles", path, "--where", "Team=7", status=2).err
    with pytest.raises(cttH.InputError, match="Doing is empty"):
        read(
            board.with_columns(doing.scatter(range(200), None).alias("Doing")),
            {"release": "Doing", "finish": "Done"},
        )


def test_an_empty_product_column_is_no_product():
    log = pl.DataFrame({"cycle_time": [1, 2], "product": ["", None]})
    assert only(read(log)).product_names == ()


@pytest.mark.parametrize(
    "start", [datetime(2031, 3, 8, tzinfo=UTC), datetime(2031, 11, 1, tzinfo=UTC)]
)
@pytest.mark.parametrize("hours", [0.5, 2])
def test_a_change_of_the_clocks(write, start, hours):
    def log(spelling):
        moments = [start + timedelta(minutes=5 * n) for n in range(700)]
        rows = [(each, each + timedelta(hours=hours)) for each in moments]
        local = [
            [f"{end.astimezone(ZoneInfo('America/Chicago')):%F %T{spelling}}" for end in row]
            for row in rows
        ]
        return write("start,end\n" + "\n".join(map(",".join, local)))

    expected = pytest.approx([hours] * 700)
    for spelling in ("%z", " %Z"):
        assert only(read(log(spelling), time_unit="hours")).cycle_time == expected
    with pytest.raises(cttH.InputError, match="--time-zone"):
        read(log(""))
    assert (
        only(read(log(""), time_unit="hours", time_zone="America/Chicago")).cycle_time == expected
    )


def test_a_zoned_column_beside_a_naive_one_needs_the_zone(write):
    path = write("release,finish\n2031-01-06 08:00:00,2031-01-06 10:00:00+05:30\n")
    with pytest.raises(cttH.InputError, match=r"has no zone.*--time-zone"):
        read(path)
    for zone, hours in (("Asia/Kolkata", 2), ("+06:30", 3)):
        assert only(read(path, time_zone=zone, time_unit="hours")).cycle_time == pytest.approx(
            [hours]
        )
    with pytest.raises(cttH.InputError, match="no time zone 'Mars/Base'"):
        read(path, time_zone="Mars/Base")


def test_a_fixed_offset_in_parquet(checkout):
    log = read(checkout / "tests" / "logs" / "fixed-offset.parquet", time_unit="hours")
    assert only(log).cycle_time == pytest.approx([2, 2])


def test_working_time(write):
    path = write(
        "release,finish\n2031-05-09 15:00,2031-05-12 09:30\n2031-05-10 12:00,2031-05-13 08:00\n"
    )
    log = read(path, calendar="Mon-Fri 08:00-16:00")
    assert (log.time_unit, only(log).cycle_time) == ("hours", pytest.approx([2.5, 8]))
    with pytest.raises(cttH.InputError, match="calendar needs to know"):
        read(write("cycle_time\n1\n"), calendar="Mon-Fri")


def xes(cases):
    event = '<event><string key="concept:name" value="{}"/>'
    event += '<date key="time:timestamp" value="{}"/></event>'
    moments = [(MONDAY + timedelta(hours=n)).isoformat() + "+01:00" for n in range(3 * cases)]
    traces = [
        f'<trace><string key="line" value="L{n % 2}"/>{event.format("cut", moments[3 * n])}'
        f"{event.format('glue', moments[3 * n + 1])}</trace>"
        for n in range(cases)
    ]
    return f'<?xml version="1.0"?>\n<log xes.version="1.0">{"".join(traces)}</log>'.encode()


def test_xes_plain_or_packed(write):
    for data in (xes(50), gzip.compress(xes(50))):
        path = write(data, "orders")
        assert only(read(path, time_unit="hours")).cycle_time == pytest.approx([1] * 50)
        assert cttH.estimate_quantiles(path, 0.9, time_unit="hours").quantile() == pytest.approx(1)
        assert len(only(read(path, where={"case:line": "L1"})).cycle_time) == 25
        with pytest.raises(cttH.InputError, match="limit"):
            read_table(path, [], limit=5000)
    declared = xes(1).replace(b"<log", b'<!DOCTYPE log [<!ENTITY a "b">]><log')
    for data, cause in (
        (declared, "entities"),
        (xes(5)[:-30], "cut-off XML"),
        (b"<?xml version='1.0'?><a/>", "no XES"),
    ):
        with pytest.raises(cttH.InputError, match=cause):
            read(write(data))


def test_a_workbook_whose_durations_hold_a_dash_a_zero_and_a_footer(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": "[h]:mm:ss"})
        sheet.write_row(0, 0, ["cycle_time", "Hold"])
        sheet.write_column(1, 0, [1.5, 0.25, 75.125, "-"], style)
        sheet.write_column(1, 1, [0.5, "-", 0.5, 0.5], style)
        sheet.write(5, 0, 0)
        sheet.write(6, 0, "Exported on Monday")
    assert only(read(path)).cycle_time == pytest.approx([1.5, 0.25, 75.125, 0])


def test_minutes_with_a_fraction_of_a_second(write):
    log = read(write("cycle_time\n02:03.5000\n12:30\n"), time_unit="seconds")
    assert only(log).cycle_time == pytest.approx([123.5, 750])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Wałek", "cp1250"), ("Těleso přední", "cp1250"), ("Größe", "cp1252"), ("Pièce", "cp1252")],
)
def test_central_european_text_gets_a_warning(write, name, encoding):
    log = read(write(f"product,cycle_time\n{name},1\n".encode(encoding)))
    assert bool(log.notes) == (encoding == "cp1250")


def test_a_total_row_and_a_stray_quotation_mark(write):
    log = read(write("lot,release,finish\na,1,2\nb,2,4\nTotal,3,6\n"))
    assert only(log).cycle_time.tolist() == [1, 2] and "row 4" in log.notes[0]
    with pytest.raises(cttH.InputError, match="quotation"):
        read(write("release,finish\n" + "1.5,2\n" * 2000 + '",3\n'))
    with pytest.raises(cttH.InputError, match="no rows"):
        read(write("start,end\n"))
