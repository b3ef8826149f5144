"""What a command does while its user waits: the order of its output, and a first compilation."""

import json
import os
import subprocess
import sys

import pytest
from models import logged

import cttH
from cttH.report import plots, style

STUDY = "throughput = [0.3, 0.6]\nseed = 1\nprecision = 0.2\n"
QUEUE = STUDY + '[queue]\nname = "M/M/1"\n'
MODEL = """
log = open("model.log", "w")

def simulate(throughput, n_jobs, rng):
    log.write("ran ")
    return rng.exponential(1 / (1 - throughput), n_jobs)
"""
# It marks on the real standard output, past Python's buffer, when matplotlib is first imported.
WATCHED = """
import os, sys
from cttH.cli import main

def watch(event, details):
    if event == "import" and details[0] == "matplotlib":
        os.write(1, b"<drawing>")

sys.addaudithook(watch)
main()
"""


def python(*arguments, folder, **variables):
    variables = os.environ | {"PYTHONUNBUFFERED": ""} | variables
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def log(tmp_path):
    logged().write_csv(tmp_path / "log.csv")
    return "log.csv"


@pytest.mark.slow
@pytest.mark.parametrize("command", [("run", "d.toml"), ("fit", "log.csv")])
def test_the_whole_answer_is_out_before_drawing_begins(command, log, write, tmp_path):
    write(QUEUE, "d.toml")
    done = python("-c", WATCHED, *command, "-o", "out", "--json", folder=tmp_path)
    answer, after = done.stdout.split("<drawing>")
    assert json.loads(answer)["quotes"] and not after
    assert done.stderr.endswith("Open report.html there.\n")
    assert (tmp_path / "out" / "report.html").exists()


def test_a_picture_that_fails_costs_no_other_result(ctth, log, tmp_path, monkeypatch):
    def broken(*_, **__):
        raise ValueError("no ink")

    monkeypatch.setattr(plots, "PercentFormatter", broken)
    (tmp_path / "out" / "percentiles.csv").mkdir(parents=True)
    ran = ctth("fit", log, "-o", "out", "--json", status=2)
    assert ran.json["quotes"] and cttH.load("out").jobs == ran.json["jobs"]
    assert "quotes.png: ValueError: no ink" in ran.err and "percentiles.csv" in ran.err
    written = {each.name for each in (tmp_path / "out").iterdir()}
    assert written >= {"curves.png", "report.html"} and "quotes.png" not in written


def test_a_report_that_fails_is_not_offered(ctth, log, monkeypatch):
    monkeypatch.setattr(style, "rendered", lambda *_: 1 / 0)
    ran = ctth("fit", log, "-o", "out", status=2)
    assert "on time" in ran.out and "report.html: ZeroDivisionError" in ran.err
    assert "Open report.html" not in ran.err


@pytest.mark.slow
@pytest.mark.parametrize("form", [[], ["--json"]])
def test_the_pictures_are_drawn_though_nobody_reads_the_answer(form, log, tmp_path):
    command = [sys.executable, "-m", "cttH", "fit", log, "-o", "out", *form]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_only_a_first_run_says_that_it_compiles_and_only_once(workers, write, tmp_path):
    write(QUEUE, "d.toml")
    command = "-m", "cttH", "run", "d.toml", "--no-store", "--json", "--workers", workers
    first, second = (
        python(*command, folder=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1 and "Compiling the simulator" in first.stderr
    assert "Compiling" not in second.stderr
    assert json.loads(first.stdout) == json.loads(second.stdout)


@pytest.mark.slow
def test_the_library_compiles_in_silence(tmp_path):
    queue = "cttH.simulators.Queue.named('M/M/1')"
    code = f"import cttH, numpy; {queue}(0.5, 9, numpy.random.default_rng())"
    assert not python("-c", code, folder=tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).stderr
    assert any(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_a_file_that_a_model_left_open_is_complete_at_the_end(write, tmp_path):
    write(MODEL, "model.py")
    write(STUDY + '[model]\nfunction = "model.py:simulate"\n', "d.toml")
    python("-m", "cttH", "run", "d.toml", folder=tmp_path)
    assert "ran" in (tmp_path / "model.log").read_text()
