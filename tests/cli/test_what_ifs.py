"""What-ifs that overload, run out of budget or are interrupted, against M/M/1 theory."""

import time

import numpy as np
import polars as pl
import pytest

import cttH
from cttH.designs.design import read_design

MODEL = """
import os, time
import shops

def machine(throughput, n_jobs, rng, speed):
    with open("jobs.txt", "a") as file:
        print(n_jobs, file=file)
    if os.path.exists(f"stop at {speed}"):
        raise KeyboardInterrupt
    if os.path.exists("slow"):
        time.sleep(0.05)
    return shops.bare(shops.one_machine)(throughput / speed, n_jobs, rng) / speed
"""
DESIGN = """
throughput = [0.4, 0.8]
precision = 0.1
period = 0
seed = 1
[model]
function = "model.py:machine"
parameters.speed = {}
[what_if]
lead_time = 15
parameters.speed = {}
"""
LATHES = """
time_unit = "hours"
tools.lathe.count = 2
routes.shaft = [{ tool = "lathe", time = { distribution = "exponential", mean = 1 } }]
products.shaft.release = "poisson"
"""
SLACK = -np.log(0.05) / 15


@pytest.fixture
def speeds(write):
    write(MODEL, "model.py")
    return lambda baseline, others: write(DESIGN.format(baseline, others), "d.toml")


def by_scenario(result):
    return {row["scenario"]: row for row in result.json["ranking"]}


def jobs_simulated(folder):
    return sum(map(int, (folder / "jobs.txt").read_text().split()))


@pytest.mark.slow
def test_it_finds_how_many_machines_a_demand_needs(ctth, write, tmp_path):
    write(LATHES, "shop.toml")
    text = 'throughput = [2.2, 2.6]\nprecision = 0.1\nseed = 1\nfactory.file = "shop.toml"\n'
    design = write(text + "[what_if]\nlead_time = 5\ntools.lathe = [3, 4]", "d.toml")
    four, three, today = ctth("run", design, "--json").json["ranking"]
    times = [each["lead_time_at_top"] for each in (three, four)]
    assert times == pytest.approx([8.0, 3.5], rel=0.1)
    assert today["overloaded"] and today["value"] is None and "capacity is 2." in today["note"]
    page = (tmp_path / "results/d/report.html").read_text("utf-8")
    assert "<td>overloaded</td>" in page and "<b>lathe = 4</b>" in page


@pytest.mark.slow
def test_an_overload_that_only_runs_can_show_is_a_row(ctth, speeds):
    design = speeds(0.3, [0.7, 0.95])
    # The second study inherits the overloaded runs of the first.
    for precision in (0.1, 0.09):
        rows = by_scenario(ctth("run", design, "--precision", precision, "--json"))
        assert list(rows) == ["speed = 0.95", "speed = 0.7", "baseline"]
        assert [each["overloaded"] for each in rows.values()] == [False, True, True]
        rates = [each["value"] for each in rows.values()]
        assert rates == pytest.approx([0.95 - SLACK, 0.7 - SLACK, None], abs=0.02)
        assert "overloaded at start rate 0.4" in rows["baseline"]["note"]


def test_every_scenario_may_be_overloaded(ctth, speeds, tmp_path):
    assert ctth("run", speeds(0.2, [0.3])).out.count("is overloaded") == 2
    assert "No scenario" in (tmp_path / "results/d/report.html").read_text("utf-8")


@pytest.mark.parametrize("budget", [2_000, 200_000])
def test_max_jobs_covers_all_scenarios(ctth, speeds, tmp_path, budget):
    design = speeds(1.0, [0.6, 1.1, 1.2])
    ran = ctth("run", design, "--max-jobs", budget, "--precision", 0.001, "--no-store", status=3)
    assert 0 < jobs_simulated(tmp_path) <= budget and "(NOT converged)" in ran.out


def test_max_time_covers_all_scenarios(ctth, speeds, write, tmp_path):
    design, _ = speeds(1.0, [1.01 + each / 100 for each in range(20)]), write("", "slow")
    start = time.time()
    rows = by_scenario(ctth("run", design, "--max-time", 1, "--no-store", "--json", status=3))
    assert (tmp_path / "jobs.txt").stat().st_mtime - start < 8
    assert "max_time ran out" in rows["speed = 1.2"]["note"]


def test_an_interruption_keeps_the_finished_scenarios_and_earlier_results(
    ctth, speeds, write, tmp_path
):
    design, _, folder = speeds(1.0, [1.1, 1.2]), write("", "stop at 1.2"), tmp_path / "results/d"
    for place in (folder, folder / "interrupted"):
        assert not ctth("run", design, "--precision", 0.2, "--no-store", status=130).out
        ranking = pl.read_csv(place / "ranking.csv")
        assert ranking["converged"].to_list() == [True, True, False]
        assert "interrupted" in ranking["note"][2] and cttH.load(place / "baseline").converged


def test_a_models_capacity_holds_for_the_baseline_only(write):
    write(MODEL + "machine.capacity = 1.0\n", "model.py")
    text = DESIGN.format(1.0, [2.0]).replace("throughput", "utilization")
    design = read_design(write(text, "d.toml"))
    faster = design.what_ifs.scenarios["speed = 2.0"]
    assert faster.capacity is None and design.range_of(faster) == [0.4, 0.8]


def test_a_utilization_follows_a_factory_whose_capacity_is_given(write):
    write(LATHES, "shop.toml")
    text = 'utilization = [0.5, 0.8]\ncapacity = 1.5\nfactory.file = "shop.toml"\n'
    design = read_design(write(text + "[what_if]\nlead_time = 5\ntools.lathe = [4]", "d.toml"))
    assert design.range_of(design.what_ifs.scenarios["lathe = 4"]) == [1.5, 2.4]
