"""One log, saved in many ways, must always read the same."""

import gzip
import io
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cttH.common.errors import InputError
from cttH.logs.log import read_log
from cttH.tables.any_file import read_table
from cttH.tables.options import Reading

HEADER = ["throughput", "product", "release", "finish"]
ROWS = [[1.5, "Größe A" if n % 3 else "B", 1000.25 + n, 1002.75 + 1.5 * n] for n in range(40)]
TIMES = [finish - release for *_, release, finish in ROWS]


def assert_clean(log, times=TIMES):
    (run,) = log.runs
    assert list(run.cycle_time) == pytest.approx(times)
    assert (run.throughput, run.product_names) == (1.5, ("B", "Größe A"))


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (", ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str, str.upper, lambda name: f" {name.title()} "]),
    st.sampled_from([[], ["Lot report, week 12", ""]]),
    st.permutations([*ROWS, [], []]),
    st.booleans(),
)
def test_any_usual_text_file(tmp_path_factory, encoding, marks, end, spell, title, rows, packed):
    separator, decimal = marks
    cells = [
        map(spell, HEADER),
        *([str(cell).replace(".", decimal) for cell in row] for row in rows),
    ]
    data = end.join([*title, *map(separator.join, cells)]).encode(encoding)
    path = tmp_path_factory.mktemp("log") / "log.csv"
    path.write_bytes(gzip.compress(data) if packed else data)
    assert_clean(read_log(path))


def test_workbooks_parquet_and_frames(tmp_path):
    frame = pl.DataFrame(ROWS, HEADER, orient="row")
    frame.write_excel(tmp_path / "log.xlsx", position="B4")
    frame.write_parquet(tmp_path / "log.parquet")
    for log in (tmp_path / "log.xlsx", tmp_path / "log.parquet", frame, frame.to_dicts()):
        assert_clean(read_log(log))


def dated(spelling, days_apart=1):
    start = datetime(2025, 3, 1, 8)
    lines = [",".join(HEADER)]
    for n, (rate, product, *_) in enumerate(ROWS):
        release = start + timedelta(days=n * days_apart, minutes=n)
        ends = (each.strftime(spelling) for each in (release, release + timedelta(hours=30)))
        lines.append(",".join([str(rate), product, *ends]))
    return "\n".join(lines)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d/%m/%y %H:%M",
        "%d-%b-%Y %H:%M",
    ],
)
def test_dates(write, spelling):
    assert_clean(read_log(write(dated(spelling))), [1.25] * 40)


def test_day_against_month_is_never_guessed(write):
    path = write(dated("%d/%m/%Y %H:%M", days_apart=0))
    with pytest.raises(InputError, match="--date-order"):
        read_log(path)
    assert_clean(read_log(path, reading=Reading(date_order="dmy", time_unit="hours")), [30] * 40)


@pytest.mark.parametrize("text", ["36:00:00", "1 days 12:00:00", "1.12:00:00", "1d 12h", "P1DT12H"])
def test_durations(write, text):
    assert list(read_log(write(f"cycle_time\n{text}\n")).runs[0].cycle_time) == [1.5]


@pytest.mark.parametrize(
    ("text", "option"),
    [("cycle_time\n12:30\n", "--durations"), ('x,cycle_time\n1,"1,234"\n', "--decimal")],
)
def test_other_ambiguities_name_their_option(write, text, option):
    with pytest.raises(InputError, match=option):
        read_log(write(text))


def test_an_event_log_runs_from_first_start_to_last_end(write):
    steps = "Lot,Step,Start,End\nb,2,6,9\na,1,0,2\nb,1,1,3\na,2,4,5\nc,1,2,4\nc,2,9,\n"
    log = read_log(write(steps))
    assert list(log.runs[0].cycle_time) == [5, 8]
    assert "1 of 3 jobs as unfinished" in log.notes[0]


def test_ciws_records():
    import ciw

    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.7), None],
        service_distributions=[ciw.dists.Exponential(1)] * 2,
        routing=[[0.0, 1.0], [0.0, 0.0]],
        number_of_servers=[1, 1],
    )
    (shop := ciw.Simulation(network)).simulate_until_max_time(200)
    records = [job.data_records for job in shop.nodes[-1].all_individuals]
    expected = [each[-1].exit_date - each[0].arrival_date for each in records]
    assert read_log(shop.get_all_records()).runs[0].cycle_time == pytest.approx(np.array(expected))


def test_a_file_that_unpacks_past_the_limit_is_refused(write):
    with gzip.open(packed := io.BytesIO(), "wb") as file:
        file.write(b"1\n" * 2_000_000)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_table(write(packed.getvalue()), ["cycle_time"], limit=10**6)


def test_a_hard_space_or_a_pasted_line_makes_no_new_product(write):
    lines = "product,cycle_time\n" + "Größe A,1\n" * 9 + "Größe\u00a0A,1\n"
    log = read_log(write(lines.encode() + "Größe A,1".encode("cp1252")))
    assert log.runs[0].product_names == ("Größe A",)
