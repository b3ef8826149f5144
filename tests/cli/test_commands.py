import re
import subprocess
import sys

import polars as pl
import pytest
from models import exact, logged

import cttH

STUDY = "throughput = [0.3, 0.6]\nseed = 1\n"
DESIGN = STUDY + '[queue]\nname = "M/M/1"\n'


@pytest.mark.slow
def test_run_writes_results_that_quote_and_capacity_read(ctth, write, tmp_path):
    write("\ufeff" + DESIGN.replace("\n", "\r\n"), "line.toml")
    ran = ctth("run", "line.toml")
    assert "95% on time" in ran.out and "target 5.0%" in ran.err
    written = {each.name for each in (tmp_path / "results" / "line").iterdir()}
    assert written >= {
        "curves.json",
        "percentiles.csv",
        "curves.png",
        "report.html",
        "study.sqlite",
    }
    (quote,) = ctth("quote", "results/line", "-t", 0.5, "-q", "90%", "--json").json["quotes"]
    assert quote["lead_time"] == pytest.approx(exact(0.5, 0.9), rel=0.05)
    (answer,) = ctth(
        "capacity", "results/line", "-l", quote["high"], "-q", 0.9, "--cautious", "--json"
    ).json["answers"]
    assert answer["throughput"] == pytest.approx(0.5)
    assert "90.0%" in ctth("quote", "results/line", "-t", 0.5, "-l", quote["lead_time"]).out
    assert "0.3 to 0.6" in ctth("quote", "results/line", "-t", 0.7, status=2).err
    assert "95%" in ctth("quote", "results/line", "-q", 95, status=2).err
    again = ctth("run", "line.toml")
    assert again.out == ran.out and "stage" not in again.err


@pytest.mark.slow
def test_a_budget_stop_exits_3_with_results(ctth, write):
    ran = ctth("run", write(DESIGN, "d.toml"), "--max-jobs", 20_000, "--precision", "1%", status=3)
    assert "NOT converged" in ran.out and not cttH.load("results/d").converged


@pytest.mark.slow
def test_an_edited_model_is_refused_until_its_runs_are_set_aside(ctth, tmp_path):
    ctth("init")
    assert "exists already" in ctth("init", status=2).err
    model, quick = tmp_path / "model.py", ["run", "design.toml", "--precision", 0.3, "--json"]
    model.write_text(model.read_text() + "\nprint('chatter')")
    first = ctth(*quick).json
    model.write_text(model.read_text() + "  # a comment")
    assert ctth(*quick).json == first
    model.write_text(model.read_text().replace("0.7]", "0.75]"))
    assert "model has changed" in ctth(*quick, status=2).err
    assert ctth(*quick, "--fresh").json != first
    assert (tmp_path / "results" / "design" / "old-1-study.sqlite").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("precison = 0.1\n" + DESIGN, "Did you mean 'precision'"),
        (DESIGN + "nme = 1", "'queue.nme'. Did you mean 'name'"),
        (DESIGN + "precision = 0.1", "above the first [section]"),
        ("precision = 'fine'\n" + DESIGN, "precision must be a number"),
        ("version = 9\n" + DESIGN, "Upgrade"),
        (DESIGN.replace("0.6", "1.2"), "capacity is 1"),
        (DESIGN + "= 3", "not valid TOML"),
        (STUDY, "only one, of the sections"),
        (STUDY + "model.function = 'absent.py:f'", "absent.py"),
        (STUDY + "model.function = 'bad.py:simulat'", "Did you mean 'simulate'"),
        (STUDY + "model.function = 'bad.py:simulate'", "ZeroDivisionError at throughput 0.3"),
        (STUDY + "queue.stations = [{ delay = { interval = [2, 1] } }]", "low ≤ high"),
        (STUDY + "[factory]", "--data"),
    ],
)
def test_a_bad_design_exits_2_with_one_message(ctth, write, text, message):
    write("def simulate(throughput, n_jobs, rng): return 1 / 0", "bad.py")
    ran = ctth("run", write(text, "d.toml"), status=2)
    assert message in ran.err and ran.err.count("\n") == 1 and not ran.out


@pytest.mark.slow
def test_fit_plans_runs_and_keeps_names_harmless(ctth, tmp_path):
    first = ctth("fit", "--range", 0.3, 0.8, "--capacity", 1, "--json").json["runs_needed"]
    assert [first[0]["throughput"], first[-1]["throughput"], len(first)] == [0.3, 0.8, 6]
    names = {"A": "../../up", "B": "[bold]\x1b[2J"}
    logged(jobs=5000).with_columns(pl.col("product").replace(names)).write_csv(tmp_path / "log.csv")
    ran = ctth("fit", "log.csv", "--precision", "3%", "--range", 0.3, 0.85, status=3)
    assert "[bold]" in ran.out and "\x1b" not in ran.out + ran.err
    assert 0.85 in pl.read_csv(tmp_path / "results" / "log" / "next-runs.csv")["throughput"]
    assert {each.parent.name for each in tmp_path.rglob("*.png")} == {"log"}
    assert "trust" in ctth("quantiles", "log.csv", "-t", 0.3, "--plot", "cdf.png").out


@pytest.mark.slow
def test_an_overloaded_worst_case_in_a_design(ctth, write):
    service = "{ distribution = 'exponential', mean = { interval = [1.0, 4.0] } }"
    station = f"[[queue.stations]]\nservice = {service}"
    ran = ctth("run", write(STUDY + station, "d.toml"))
    assert "overloaded" in ran.out and "guaranteed" in ran.out
    assert ctth("quote", "results/d", "--json").json["quotes"][0]["worst"] is None
    assert "none in range" in ctth("capacity", "results/d", "-l", 6).out


def test_a_quote_imports_nothing_heavy(mm1, tmp_path):
    mm1.save(tmp_path / "curves.json")
    command = [sys.executable, "-X", "importtime", "-m", "cttH", "quote", tmp_path]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "cttH.metamodel" in imported
    assert not [name for name in ("numba", "matplotlib", "polars", "lmfit") if name in imported]


def test_check_tries_the_starter(ctth):
    ctth("init")
    assert "Cycle time rises" in ctth("check", "design.toml").out
    found = ctth("check", "design.toml", "--json").json
    assert found["seed_repeats"] and found["projected_jobs"] > 0 and not found["warnings"]


def test_capacity_shows_its_interval(ctth, mm1):
    mm1.save("curves.json")
    (answer,) = ctth("capacity", ".", "-l", 10, "--json").json["answers"]
    assert answer["low"] == mm1.max_throughput(10, 0.95, cautious=True)
    assert mm1.interval(answer["high"], 0.95)[0] == pytest.approx(10)
    first = ctth("capacity", ".", "-l", 10).out.splitlines()[0]
    low, high = map(float, re.findall(r"interval ([\d.]+) to ([\d.]+)\)", first)[0])
    assert (
        answer["low"] - 0.01 < low <= answer["low"] < answer["high"] <= high < answer["high"] + 0.01
    )


@pytest.mark.slow
def test_lost_jobs_reach_the_tables_and_the_report(ctth, write, checkout, tmp_path):
    write((checkout / "tests" / "shops.py").read_text(), "shops.py")
    design = "throughput = [0.8, 1.8]\nquantiles = [0.8, 0.95]\nprecision = 0.1\nseed = 1\n"
    ran = ctth("run", write(design + "model.function = 'shops.py:impatient'", "d.toml"))
    assert all(word in ran.out for word in ("Start rate", "Output", "Lost", "none", "spans"))
    (quote,) = ctth("quote", "results/d", "-t", 1.8, "-q", 0.95, "--json").json["quotes"]
    assert quote["lead_time"] is None and quote["note"].startswith("No promise")
    assert quote["output"] == pytest.approx(1.8 * (1 - quote["lost_share"]))
    assert "Output and lost jobs" in (tmp_path / "results/d/report.html").read_text()
    assert "may lose too many" in ctth("compare", "results/d", "results/d", "-l", 5, "-q", 0.9).out
