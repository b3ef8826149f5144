import pickle
import sys
import time

import numpy as np
import psutil
import pytest
from models import QUICK, numbers_of

import cttH
from cttH.simulators import Command

PROGRAM = """
import os, random, subprocess, sys, time
rate, jobs, seed, output = sys.argv[1:5]
{before}
random.seed(seed)
times = [random.expovariate(1 - float(rate)) for _ in range(int(jobs))]
open(output, "w").write("Lead;x\\n" + "".join(f"{{t}};1\\n".replace(".", ",") for t in times))
"""
HANG = """
if not os.path.exists("child"):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    open("child", "w").write(str(child.pid))
    time.sleep(60)
"""


@pytest.fixture
def command(write, tmp_path):
    def command(before="", extra=(), **options):
        write(PROGRAM.format(before=before), "program.py")
        arguments = ["{python}", "-S", "program.py", "{throughput}", "{jobs}", "{seed}", "{output}"]
        return Command(
            [*arguments, *extra], folder=tmp_path, columns={"cycle_time": "Lead"}, **options
        )

    return command


def is_gone(pid):
    for _ in range(100):
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return True
        time.sleep(0.05)
    return False


@pytest.mark.slow
def test_a_hanging_command_is_ended_with_its_children_and_tried_again(command, tmp_path):
    expected = numbers_of(cttH.estimate(command(), **QUICK))
    assert numbers_of(cttH.estimate(command(HANG, time_limit=3, retries=1), **QUICK)) == expected
    assert is_gone(int((tmp_path / "child").read_text()))


@pytest.mark.parametrize(
    ("before", "message"),
    [
        (
            "sys.exit('no licence')",
            r"(?s)status 1:.*program.py 0.3 2048 (\d+).*no licence.*seed \1",
        ),
        ("sys.exit()", "wrote no log"),
        ("open(output, 'w').write('Lead\\n-1'); sys.exit()", "negative"),
    ],
)
def test_a_failure_shows_the_command_and_its_errors(command, before, message):
    with pytest.raises(cttH.SimulationError, match=message):
        cttH.estimate(command(before), **QUICK)


def test_no_shell_reads_the_arguments(command, tmp_path):
    text = "a b; echo $(touch made) > made"
    command("open('seen', 'w').write(sys.argv[5])", [text])(0.5, 10, np.random.default_rng(1))
    assert (tmp_path / "seen").read_text() == text
    assert not (tmp_path / "made").exists()


def test_the_fingerprint_follows_the_program(command):
    assert command().fingerprint != command("pass").fingerprint


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("{layout}", "plans/now.txt"),
        ("--layout={layout}", "plans/now.txt"),
        ("-l{layout}", "plans/now.txt"),
        ("plans/{layout}.txt", "now"),
        ("{layout}", {"halls": ["plans/now.txt", None, "\0", "x" * 5000]}),
    ],
)
def test_a_file_named_through_a_parameter_is_part_of_the_model(command, write, argument, value):
    layout = write("1", "plans/now.txt")
    check = "assert open('plans/now.txt').read() == '2'"
    simulate = command(check, [argument], parameters={"layout": value})
    before = simulate.fingerprint
    layout.write_text("2")
    assert simulate.fingerprint != before
    packed = pickle.dumps(simulate._for_other_machines())
    layout.unlink()
    assert len(pickle.loads(packed)(0.5, 10, np.random.default_rng(1))) == 10


def test_a_file_that_cannot_travel_must_be_the_same_on_the_worker(command, write):
    layout = write("1", "now.txt")
    packed = command(extra=["{layout}"], parameters={"layout": layout})._for_other_machines()
    layout.write_text("2")
    with pytest.raises(cttH.SimulationError, match=r"now\.txt on a worker differs"):
        packed(0.5, 10, np.random.default_rng(1))


def test_placeholders_are_checked():
    with pytest.raises(cttH.InputError, match="Did you mean 'throughput'"):
        Command([sys.executable, "{thruput}", "{seed}"])
    with pytest.raises(cttH.InputError, match=r"no \{seed\}"):
        Command([sys.executable, "{throughput}"])
