import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from cttH.common.errors import InputError
from cttH.logs.log import read_log

LOTS = """\
throughput,replication,product,release,finish
2,1,B,3,4
2,1,A,1,6
1,1,B,0,2
2,2,A,5,5
2,1,A,7,
"""


@pytest.mark.parametrize(
    "form",
    [
        str,
        lambda path: [path],
        pl.read_csv,
        pl.scan_csv,
        pd.read_csv,
        lambda path: pd.read_csv(path).convert_dtypes(),
        lambda path: pd.read_csv(path).astype({"product": "category", "finish": object}),
    ],
)
def test_runs_are_split_and_put_in_release_order(write, form):
    log = read_log(form(write(LOTS)))
    assert [(run.throughput, list(run.cycle_time)) for run in log.runs] == [
        (1, [2]),
        (2, [5, 1]),
        (2, [0]),
    ]
    assert list(log.runs[1].release) == [1, 3]
    assert [list(run.product) for run in log.runs] == [[1], [0, 1], [0]]
    assert {run.product_names for run in log.runs} == {("A", "B")}
    assert log.runs[2].label.endswith("replication 2")
    assert len(log.notes) == 1
    assert "1 of 5 jobs" in log.notes[0]


def test_row_order_is_kept_without_release_times(write):
    path = write("\ufeffrate,CT\r\n0.5,3\r\n0.7,9\r\n\r\n0.5, 1\r\n0.5,2\r\n")
    log = read_log(path, columns={"throughput": "rate", "cycle_time": "CT"})
    assert list(log.runs[0].cycle_time) == [3, 1, 2]
    assert (log.runs[0].release, log.runs[0].product, log.notes) == (None, None, [])


def test_release_follows_from_finish_and_cycle_time(write):
    (run,) = read_log(write("throughput,cycle_time,finish\n1,1,5\n1,4,6\n")).runs
    assert (list(run.release), list(run.cycle_time)) == ([2, 4], [4, 1])


def test_each_file_is_its_own_run_and_products_agree(write):
    head = "throughput,product,cycle_time\n"
    runs = read_log([write(head + "1,Z,3\n", "a[1].csv"), write(head + "1,007,4\n", "b.csv")]).runs
    assert [run.product_names[run.product[0]] for run in runs] == ["Z", "007"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"log\.csv is empty"),
        ("throughput,cycle_time\n", "no finished jobs"),
        ("throughput,cycletme\n1,2\n", "no column 'cycle_time'. Did you mean 'cycletme'"),
        ("throughput,release,finsh\n1,2,3\n", "no column 'finish'. Did you mean 'finsh'"),
        ("throughput,cycle_time\n1,2\n\n1,two\n", r"log\.csv, row 4: cycle_time 'two' is not a"),
        ("throughput,cycle_time\n1,-2\n1,-3\n", r"row 2: cycle_time '-2' is negative \(2 rows"),
        ("throughput,cycle_time\n1,inf\n", "row 2: cycle_time 'inf' is not a"),
        ("throughput,cycle_time\n1,NaN\n", "no finished jobs"),
        ("throughput,cycle_time\n0,1\n", "row 2: throughput '0' must be above zero"),
        ("throughput,cycle_time\n1,1\n,1\n", "row 3: throughput is empty"),
        ("throughput,release,finish\n1,5,4\n", "row 2: finish '4' is before the release"),
        ("throughput,release,finish\n1,,4\n", "row 2: release is empty"),
        ("throughput,product,cycle_time\n1, ,4\n1,A,4\n", "row 2: product.* is empty"),
        ("throughput,cycle_time\n1,2\n1,2,5\n", "row 3 has 3 cells, but the header has 2"),
        (b"throughput,cycle_time\n1,\xff\xfe\n", "row 2: cycle_time .* is not a number"),
    ],
)
def test_bad_files_name_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        read_log(write(text))


def test_bad_arguments_name_the_cause(write, tmp_path):
    path = write(LOTS)
    plain = write("throughput,cycle_time\n1,2\n", "plain.csv")
    for arguments, message in [
        ((tmp_path / "absent.csv",), "Cannot read .*absent"),
        (([],), "No log was given"),
        ((np.ones(3),), "not float64"),
        (([path, path],), "given twice"),
        (([path, plain],), r"plain\.csv has no product column"),
        ((path, {"cycletime": "CT"}), "Did you mean 'cycle_time'"),
        ((path, {"product": "part"}), "no column 'part'"),
    ]:
        with pytest.raises(InputError, match=message):
            read_log(*arguments)


@pytest.mark.slow
def test_pandas_frames_need_no_pyarrow(write):
    script = (
        "import sys; sys.modules['pyarrow'] = None\n"
        "import pandas; from cttH.logs.log import read_log\n"
        "assert read_log(pandas.read_csv(sys.argv[1])).runs[0].product_names == ('A', 'B')"
    )
    subprocess.run([sys.executable, "-c", script, write(LOTS)], check=True)


def test_the_fab_log(public_data):
    path = public_data / "fab-log" / "hvlm-fifo.csv"
    runs = read_log(path).runs
    assert sum(run.cycle_time.size for run in runs) == len(path.read_text().splitlines()) - 1
    assert all(np.all(np.diff(run.release) >= 0) for run in runs)
    assert {"Lot_3", "Lot_4"} < set(runs[0].product_names)
