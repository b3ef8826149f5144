"""Designs with a mix or with what-ifs, and the commands that answer from a surface."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import cttH
from cttH.designs.design import read_design
from cttH.sequential.stages import Run
from cttH.simulators import Command
from cttH.studies.replicate import replicate
from cttH.tables.load_table import read_loads

MODEL = """
import shops

def simulate(throughput, n_jobs, rng, mix):
    return shops.separate_machines(throughput, n_jobs, rng, mix)

def capacity(mix):
    return shops.line_capacity(mix, shops.SEPARATE)

def machine(throughput, n_jobs, rng, speed=1.0):
    return shops.bare(shops.one_machine)(throughput / speed, n_jobs, rng) / speed
"""
MIXED = """
utilization = [0.4, 0.7]
precision = 0.15
period = 0
seed = 1
{}
mix = {{ A = [0.2, 0.8], B = [0.2, 0.8] }}
[model]
function = "model.py:simulate"
"""
WHAT_IF = """
throughput = [0.4, 0.75]
period = 0
[model]
function = "model.py:machine"
[what_if]
lead_time = 8
parameters.speed = [0.9, 1.1]
"""


@pytest.mark.parametrize("loads", ['loads = "loads.csv"', 'capacity = "model.py:capacity"'])
@pytest.mark.slow
def test_a_design_with_a_mix_runs_resumes_and_confirms(ctth, write, tmp_path, loads):
    write(MODEL, "model.py"), write("Machine,A,B\nlathe,1,\npress,,0.6\n", "loads.csv")
    design = write(MIXED.format(loads), "mixed.toml")
    first = ctth("run", design, "--json").json
    assert first["converged"] and ctth("run", design, "--json").json == first
    assert {"surface.json", "report.html", "region.png"} < {
        each.name for each in (tmp_path / "results/mixed").iterdir()
    }
    assert "central mix" in ctth("check", design).err
    (plan,) = ctth("plan", "results/mixed", "-l", "A=8", "--confirm", design, "--json").json[
        "plans"
    ]
    assert plan["confirmed"] and plan["starts"]["A"] == pytest.approx(
        1 + np.log(0.05) / 8, rel=0.08
    )


def test_the_commands_answer_as_the_surface_does(ctth, two_machines, mm1, tmp_path):
    two_machines.save("surface.json"), mm1.save("one.json")
    starts = {"A": 0.45, "B": 1.2}
    for asked in (["--starts", "A=0.45,B=1.2"], ["--mix", "A=45%", "--mix", "B=1.2", "-t", 1.65]):
        (plan,) = ctth("quote", ".", *asked, "--json").json["plans"]
        assert plan["lead_times"] == pytest.approx(two_machines.quote(starts).lead_times)
    assert "at press" in ctth("quote", ".", "--starts", "A=0.45,B=1.2").out
    assert "set by lathe" in ctth("quote", ".", "--mix", "A=1,B=1", "--product", "A").err
    (plan,) = ctth("capacity", ".", "--mix", "A=1,B=1", "-l", 9, "--cautious", "--json").json[
        "plans"
    ]
    assert plan["starts"] == two_machines.capacity({"A": 1, "B": 1}, 9, cautious=True).starts
    asked = ["-l", "A=9,B=6", "--margin", "A=3,B=1", "--at-most", "B=0.5", "--plot", "region.png"]
    assert (
        "the demand for B" in ctth("plan", ".", *asked).out and (tmp_path / "region.png").exists()
    )
    for arguments, message in [
        (["quote", "."], "--mix A=…,B=…"),
        (["quote", ".", "--mix", "A:1"], "as in A=3,B=2"),
        (["quote", ".", "--mix", "A=1,B=x"], "'x' is none"),
        (["quote", "one.json", "--mix", "A=1"], "is for one mix"),
        (["plan", "one.json", "-l", 9], "is for one mix"),
        (["plan", ".", "-l", 1], "No plan keeps"),
        (["compare", ".", "one.json"], "not a surface"),
        (["report", ".", "-o", "surface.json"], "would replace"),
    ]:
        assert message in ctth(*arguments, status=2).err


def test_a_command_is_given_the_mix(write):
    code = "import json, sys\nprint('product,cycle_time')\n"
    code += "for name in json.loads(sys.argv[1]): print(f'{name},{sys.argv[2]}\\n' * 50, end='')"
    arguments = [
        sys.executable,
        write(code, "model.py"),
        "{mix}",
        "{share_B}",
        "{throughput}{seed}",
    ]
    made = replicate(Command(arguments), Run(1.0, 100, 1, mix=(("A", 0.75), ("B", 0.25))))
    assert set(made.products) == {"A", "B"} and made.overall.histogram.buckets.largest == 0.25
    for command, mix, message in [
        (Command(arguments), (), "bounds on the mix"),
        (Command(arguments), (("A", 0.5), ("b", 0.5)), "Did you mean 'share_b'"),
        (Command(arguments[:2] + arguments[4:]), (("A", 0.5), ("B", 0.5)), "needs {mix}"),
    ]:
        with pytest.raises(cttH.InputError, match=message):
            replicate(command, Run(1.0, 100, 1, mix=mix))


def test_a_capacity_spreadsheet_is_divided_by_its_machines(write):
    path = write(
        "Loads in hours\nStation;Machines;Availability;a;B;Owner\nsaw;2;80 %;1,6;;x\n", "loads.csv"
    )
    loads, notes = read_loads(path, ["A", "B"])
    assert loads == {"saw": {"A": 1.0, "B": 0.0}} and "'Owner'" in notes[-1]
    frame = pd.DataFrame({"A": [1.0], "B": [0.0]}, pd.Index(["saw"], name="station"))
    assert read_loads(frame, ["A", "B"])[0] == loads
    for text, message in [
        ("machines,A,B\n2,1,1", "needs a column 'station'"),
        ("station,A\nsaw,1", "no column 'B'"),
        ("station,A,B\nsaw,1,-1", "row 2: B '-1' is negative"),
        ("station,A,B\nsaw,1,1\nsaw,1,2", "listed twice"),
        ("station,availability,A,B\nsaw,90,1,1", "share such as 0.9"),
    ]:
        with pytest.raises(cttH.InputError, match=message):
            read_loads(write(text), ["A", "B"])


@pytest.mark.slow
def test_what_ifs_are_ranked_as_theory_ranks_them(ctth, write, tmp_path):
    write(MODEL, "model.py")
    ranking = ctth("run", write(WHAT_IF, "speeds.toml"), "--json").json["ranking"]
    assert [each["scenario"] for each in ranking] == ["speed = 1.1", "baseline", "speed = 0.9"]
    exact = np.array([1.1, 1, 0.9]) + np.log(0.05) / 8
    assert [each["value"] for each in ranking] == pytest.approx(exact, abs=0.02)
    folder = tmp_path / "results" / "speeds"
    assert len({cttH.load(folder / each["curves"]).seed for each in ranking}) == 1
    assert pl.read_csv(folder / "ranking.csv")["rank"].to_list() == [1, 2, 3]
    assert "<b>speed = 1.1</b>" in (folder / "report.html").read_text("utf-8")


def test_what_ifs_change_one_thing_at_a_time_or_combine(write, checkout):
    factory = (checkout / "designs" / "factories" / "small-fab.toml").as_posix()
    text = f'utilization = [0.5, 0.8]\n[factory]\nfile = "{factory}"\n[what_if]\nlead_time = 2\n'
    text += 'tools.stepper = [4, "+1"]\ndispatch = ["edd"]\n'
    single, every = (
        read_design(write(text + more, "d.toml")).what_ifs.scenarios
        for more in ("", "combine = true")
    )
    assert list(single) == ["baseline", "stepper +1", "edd"]
    assert every.keys() - single.keys() == {"stepper +1, edd"}
    assert every["stepper +1, edd"].fingerprint == single["edd"].changed({"stepper": 5}).fingerprint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WHAT_IF.replace("parameters.speed = [0.9, 1.1]", ""), "lists 0 scenarios"),
        (WHAT_IF.replace("[0.9, 1.1]", str(list(range(99)))), "lists 99 scenarios"),
        (WHAT_IF.replace(".speed", ".sped"), "sped"),
        (WHAT_IF + 'dispatch = ["lifo"]', "can vary parameters, but not dispatch"),
        (WHAT_IF + "quantile = 0.5", "outside the design's quantiles"),
        (MIXED.format("") + "[what_if]\nlead_time = 1", "cannot have both"),
        (MIXED.format("throughput = [1, 2]"), "takes no throughput"),
        (MIXED.format(""), "Give loads"),
        ('loads = "loads.csv"' + WHAT_IF, "needs a [mix]"),
    ],
)
def test_a_faulty_design_names_its_fault(ctth, write, text, message):
    write(MODEL, "model.py")
    assert message in ctth("run", write(text, "design.toml"), status=2).err


@pytest.mark.slow
def test_a_scenario_with_less_capacity_ends_below_it(ctth, write, checkout):
    factory = (checkout / "designs" / "factories" / "small-fab.toml").as_posix()
    text = f'throughput = [14, 24]\nprecision = 0.2\nseed = 1\n[factory]\nfile = "{factory}"\n'
    text += '[what_if]\nlead_time = 2.1\nproduct = "logic"\ntools.stepper = ["-1"]'
    assert "baseline keeps the promise up to the top" in ctth("run", write(text, "d.toml")).out
    fewer = cttH.load("results/d/stepper_minus_1")
    assert fewer.throughput_range[1] == pytest.approx(0.9 * fewer.capacity, rel=1e-3)


@pytest.mark.parametrize(
    "queue", ['name = "M/M/1"', 'stations = [{ service = 1, dispatch = "fifo" }, { delay = 2 }]']
)
def test_a_what_if_gives_a_queue_another_rule(write, queue):
    text = f"throughput = [0.4, 0.7]\n[queue]\n{queue}\n"
    what_if = '[what_if]\nlead_time = 9\ndispatch = ["fifo", "lifo"]'
    scenarios = read_design(write(text + what_if, "d.toml")).what_ifs.scenarios
    written = text.replace(', dispatch = "fifo"', "") + 'dispatch = "lifo"'
    assert list(scenarios) == ["baseline", "lifo"]
    assert (
        scenarios["lifo"].fingerprint == read_design(write(written, "d.toml")).simulate.fingerprint
    )
