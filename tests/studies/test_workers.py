"""Workers get a command's files, and end when the caller does. All processes are real."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from models import QUICK

import cttH
from cttH.simulators import Command
from cttH.simulators.programs import find_program

pytestmark = pytest.mark.slow
posix = pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")
SHORT = QUICK | {"precision": 0.3, "period": 0}
PROGRAM = """
import os, random, subprocess, sys, time
rate, jobs, seed = map(float, sys.argv[1:4])
if 0.3 < rate < 0.6 and os.path.exists("hang"):
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(100)"])
    with open("pids", "a") as file:
        print(os.getpid(), child.pid, file=file)
    time.sleep(100)
random.seed(seed)
mean = float(open("../mean.txt").read())
print("cycle_time", *(random.expovariate((1 - rate) / mean) for _ in range(int(jobs))), sep="\\n")
"""
ARGUMENTS = ["{python}", "-S", "line.py", "{throughput}", "{jobs}", "{seed}"]


@pytest.fixture
def design(write):
    write(PROGRAM, "model/line.py")
    write("1", "mean.txt")
    settings = "throughput = [0.3, 0.6]\nprecision = 0.3\nseed = 1\nperiod = 0\n"
    return write(f"{settings}[command]\narguments = {ARGUMENTS}", "model/design.toml")


def within(seconds, condition):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        time.sleep(0.05)
    return condition()


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def running(*arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *map(str, arguments)], **quiet | options) as process:
        try:
            yield process
        finally:
            process.kill()


@posix
@pytest.mark.parametrize(
    ("name", "where"),
    [("SIGINT", "here"), ("SIGHUP", "here"), ("SIGKILL", "workers"), ("SIGINT", "dask")],
)
def test_a_signal_ends_the_study_and_its_programs(design, ctth, request, name, where):
    options = {"here": [], "workers": ["--workers", 2]}.get(where)
    if options is None:
        options = ["--scheduler", request.getfixturevalue("client").scheduler.address]
    hang, pids = design.with_name("hang"), design.with_name("pids")
    hang.touch()
    default = {"preexec_fn": lambda: [signal.signal(each, signal.SIG_DFL) for each in (1, 2)]}
    with running("-m", "cttH", "run", design, *options, **default) as process:
        assert within(90, lambda: pids.exists() and pids.read_text())
        process.send_signal(getattr(signal, name))
        # The programs would sleep for 100 seconds.
        assert process.wait(20) == (-9 if name == "SIGKILL" else 130)
    assert within(20, lambda: not any(map(is_alive, map(int, pids.read_text().split()))))
    hang.unlink()
    if (name, where) == ("SIGINT", "here"):
        unbroken = ctth("run", design, "--no-store", "--json").json
        assert ctth("run", design, "--json").json == unbroken


def test_on_windows_a_worker_ends_with_a_parent_whose_number_stays():
    code = """
import os, sys, time, types
from cttH.studies.workers import _start_local_worker
waited = lambda handle, limit: print(handle == os.getppid(), flush=True)
sys.platform, sys.modules["_winapi"] = "win32", types.SimpleNamespace(
    SYNCHRONIZE=0, INFINITE=-1, OpenProcess=lambda *asked: asked[2], WaitForSingleObject=waited
)
_start_local_worker(os.getppid(), "")
time.sleep(5)
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout.strip()) == (1, "True")


@posix
def test_a_worker_that_is_not_the_callers_child_lasts_as_long_as_the_caller():
    code = "import sys, time; from cttH.studies.workers import _start_local_worker as start\n"
    code += "start(int(sys.argv[1]), ''); time.sleep(0.5); print(1, flush=True); time.sleep(100)"
    with (
        running("-c", "import time; time.sleep(100)") as caller,
        running("-c", code, caller.pid, stdout=subprocess.PIPE) as worker,
    ):
        assert worker.stdout.readline()
        caller.kill()
        caller.wait()
        assert worker.wait(20) == 1


def test_a_commands_inputs_reach_a_worker_with_another_disk(design, client):
    command = Command(ARGUMENTS, folder=design.parent, inputs=["../mean.txt"])
    expected = command(0.5, 100, np.random.default_rng(1))
    packed = pickle.dumps(command._for_other_machines())
    assert b"pathlib" not in packed
    shutil.rmtree(design.parent)
    there = client.submit(lambda: pickle.loads(packed)(0.5, 100, np.random.default_rng(1)))
    assert there.result().tolist() == expected.tolist()


@contextmanager
def scheduler(tmp_path, without_ctth=False):
    from distributed import Client

    file = tmp_path / "scheduler.json"
    code = "import sys; sys.modules['cttH'] = None\n" * without_ctth
    code += "from distributed.cli.dask_scheduler import main; main()"
    options = ["--host", "127.0.0.1", "--port", 0, "--no-dashboard", "--scheduler-file", file]
    with running("-c", code, *options, "--dashboard-address", "127.0.0.1:0") as process:
        assert within(60, file.exists)
        with Client(scheduler_file=str(file), set_as_default=False, timeout=5) as each:
            yield process, each


def test_a_scheduler_without_ctth_or_a_dead_one_is_named(tmp_path):
    queue = cttH.simulators.Queue.named("M/M/1")
    refusal = pytest.raises(cttH.SimulationError, match="scheduler cannot read the runs")
    with scheduler(tmp_path, without_ctth=True) as (_, client), refusal:
        cttH.estimate(queue, **SHORT, executor=client)
    (tmp_path / "scheduler.json").unlink(missing_ok=True)
    with scheduler(tmp_path) as (process, client):
        threading.Timer(1, process.kill).start()
        with pytest.raises(cttH.SimulationError, match="scheduler was lost"):
            cttH.estimate(queue, **SHORT, executor=client)


@posix
def test_an_install_and_a_home_that_cannot_be_written_to(tmp_path):
    # A file in place of each folder stops root too.
    package = tmp_path / "cttH"
    shutil.copytree(Path(cttH.__file__).parent, package, ignore=shutil.ignore_patterns("__pyc*"))
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    home = {name: str(package / "__pycache__") for name in ("HOME", "XDG_CACHE_HOME")}
    variables = os.environ | home | {"TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    code = "import cttH; line = cttH.simulators.Queue.named('M/M/1')\n"
    code += "print(cttH.estimate(line, (0.3, 0.6), precision=0.3))"
    ran = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert ran.returncode == 0 and "Curves for" in ran.stdout, ran.stderr
    assert ran.stderr.count("cannot keep its compiled code") == 1


def test_one_file_that_cannot_be_written_holds_back_no_other(ctth, write, tmp_path):
    design = write("throughput = [0.3, 0.6]\nprecision = 0.3\nqueue.name = 'M/M/1'", "a.toml")
    (tmp_path / "out" / "percentiles.csv" / "inside").mkdir(parents=True)
    ran = ctth("run", design, "-o", "out", status=2)
    assert "Cannot write out/percentiles.csv" in ran.err.replace(os.sep, "/")
    assert "on time" in ran.out and (tmp_path / "out" / "report.html").exists()


def test_on_windows_a_program_is_found_from_the_designs_folder(write, tmp_path):
    program = write("", "bin/line.exe")
    for name in ("bin/line", "bin/line.exe"):
        assert find_program(name, tmp_path, "win32") == str(program)
    assert find_program("other", tmp_path, "win32") == "other"
