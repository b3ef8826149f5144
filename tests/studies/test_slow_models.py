"""Checks, progress, time limits and interruptions."""

import html
import os
import re
import threading
import time
import warnings
from dataclasses import replace

import numpy as np
import psutil
import pytest
import shops
from models import QUICK, exact, single_server

import cttH
from cttH.report import progress
from cttH.sequential import analysis
from cttH.sequential.planner import Planner


class Clock:
    """Time that passes only as a model simulates, at a thousand jobs a second."""

    def __init__(self, monkeypatch):
        self.now, self.calls = 0.0, []
        for name in ("monotonic", "perf_counter"):
            monkeypatch.setattr(time, name, lambda: self.now)

    def __call__(self, throughput, n_jobs, rng):
        self.now += n_jobs / 1000
        self.calls.append(n_jobs)
        return single_server(throughput, n_jobs, rng)

    fingerprint = "clock"


@pytest.fixture
def slow(monkeypatch):
    return Clock(monkeypatch)


@pytest.mark.parametrize("seconds", [1, 20, 300])
def test_max_time_returns_the_curves_so_far(slow, seconds):
    curves = cttH.estimate(slow, **QUICK | {"precision": 0.005}, max_time=seconds)
    assert not curves.converged and "Raise max_time" in " ".join(curves.warnings)
    assert seconds / 2 < slow.now < seconds + 9 and curves.jobs == sum(slow.calls)
    assert curves.quantile(0.5, 0.8) == pytest.approx(
        exact(0.5, 0.8), rel=0.5 if seconds < 99 else 0.05
    )


@pytest.mark.parametrize("seconds", [150, 250])
def test_max_time_counts_planning_and_the_last_fit_of_every_product(slow, monkeypatch, seconds):
    def costing(function, cost):
        def slowed(*arguments):
            slow.now += cost
            return function(*arguments)

        return slowed

    def five_products(*run):
        times = slow(*run)
        return {name: times[place::5] for place, name in enumerate("ABCDE")}

    monkeypatch.setattr(analysis, "fit_model", costing(analysis.fit_model, 8))
    monkeypatch.setattr(Planner, "plan", costing(Planner.plan, 3))
    settings = QUICK | {"precision": 0.005, "run_length": 2000}
    curves = cttH.estimate(five_products, **settings, max_time=seconds)
    assert len(curves.products) == 5 and 0.8 * seconds < slow.now < 1.1 * seconds


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("jobs", [3000, 16_000])
def test_short_of_jobs_a_study_says_just_that(jobs, seed):
    curves = cttH.estimate(single_server, (0.5, 0.8), seed=seed, max_jobs=jobs)
    told = " ".join([curves.method_reason, *curves.warnings])
    assert "Raise max_jobs" in told and "times the jobs" in told
    assert not re.search("Gaps|jump|More jobs alone|not help", told)


def test_only_a_study_that_ran_its_course_blames_the_curves(mm1):
    assert "More jobs alone" in mm1._findings.shortfall(0.3, floor=0.2)
    assert "times the jobs" in replace(mm1._findings, sound=False).shortfall(0.3, floor=0.2)


def test_ample_time_changes_nothing_and_a_store_keeps_what_a_limit_cut_short(slow, tmp_path):
    assert (
        cttH.estimate(slow, **QUICK, max_time=1e6).history == cttH.estimate(slow, **QUICK).history
    )
    slow.calls.clear()
    cttH.estimate(slow, **QUICK, max_time=70, store=tmp_path / "study")
    resumed = cttH.estimate(slow, **QUICK, store=tmp_path / "study")
    assert resumed.converged and resumed.jobs == sum(slow.calls)


@pytest.mark.slow
def test_max_time_stops_the_workers(tmp_path):
    def hanging(throughput, n_jobs, rng):
        if n_jobs > 5000:
            (tmp_path / str(os.getpid())).touch()
            time.sleep(600)
        return rng.exponential(1, n_jobs)

    # Starting the workers must not use up the time.
    cttH.estimate(lambda *run: single_server(*run), **QUICK, workers=2)
    assert not cttH.estimate(hanging, **QUICK, workers=2, max_time=5).converged
    hung = [int(each.name) for each in tmp_path.iterdir()]
    assert hung and not any(map(psutil.pid_exists, hung))


def test_progress_comes_before_the_first_run_and_moves_with_each(slow, capsys):
    cttH.estimate(slow, **QUICK, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0].startswith("0 s elapsed, stage 1: 0 jobs")
    assert len(lines) > len(slow.calls)
    # The first run may have compiled, so only the second gives a forecast.
    assert "left" not in lines[1] and "at least 17 s left" in lines[2]


def test_progress_ticks_during_a_run_and_ever_more_rarely_in_a_file(slow):
    shown = []
    ticker = progress._Ticker(shown.append, sparingly=True)
    ticker.show(progress.Status([], 0, 1, 0.0, 25.0, True))
    for _ in range(3600):
        slow.now += 1
        ticker.tick()
    assert [(each.elapsed, each.left) for each in shown[1:4]] == [(10, 15), (20, 5), (30, None)]
    assert len(shown) < 50 and shown[-1].elapsed > 3200


def test_progress_ticks_without_a_word_from_the_study(slow, monkeypatch):
    ticked, threads = threading.Event(), threading.active_count()
    monkeypatch.setattr(progress, "_SECONDS_A_TICK", 0.001)
    with progress._ticking(lambda status: status.elapsed == 7 and ticked.set()) as show:
        show(progress.Status([], 0, 1, 0.0, None, False))
        slow.now += 7
        assert ticked.wait(60)
    assert threading.active_count() <= threads


def test_the_curves_outlive_an_interruption():
    calls = []

    def interrupted(*run):
        if len(calls) == 14:
            raise KeyboardInterrupt
        calls.append(run[1])
        return single_server(*run)

    with pytest.raises(KeyboardInterrupt, match=r"sys.last_value.curves") as caught:
        cttH.estimate(interrupted, **QUICK | {"precision": 0.01})
    curves = caught.value.curves
    assert not curves.converged and curves.jobs == sum(calls)
    assert curves.quantile(0.5, 0.9) == pytest.approx(exact(0.5, 0.9), rel=0.1)


def test_a_quote_from_unconverged_curves_warns_once(mm1):
    curves = cttH.estimate(lambda *run: {"A": single_server(*run)}, **QUICK, max_jobs=3000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        mm1.quantile(0.7, 0.9), repr(curves), curves._repr_html_(), curves.plot()
        assert not caught
        curves["A"].quantile(0.5, 0.9), curves.max_throughput(99, 0.9), curves.on_time(0.5, 3)
    (warning,) = caught
    assert "not converged" in str(warning.message) and warning.filename == __file__


def test_reports_display_in_a_notebook(mm1):
    assert repr(mm1.fit_report()) == mm1.fit_report() and "\n" in mm1.fit_report()
    (page,) = re.findall('<iframe srcdoc="([^"]*)"', mm1.report()._repr_html_())
    assert html.unescape(page).startswith("<!doctype html>")


def test_check_shows_a_sound_model_and_projects_its_study(slow):
    found = cttH.check(slow, (0.5, 0.85))
    assert found.seed_repeats and found.cycle_time_rises and not found.warnings
    assert sum(slow.calls) == sum(run["jobs_returned"] for run in found.runs) <= 8000
    assert found.runs[0]["span"] == 2000 and "Time spanned" in repr(found)
    assert found.projected_seconds == pytest.approx(found.projected_jobs / 1000)
    assert 0.2 < found.projected_jobs / cttH.estimate(slow, (0.5, 0.85), seed=1).jobs < 5


@pytest.mark.parametrize(("top", "wide"), [(0.6, False), (0.95, True)])
def test_check_gives_a_range_that_is_wide_where_the_memory_is_long(slow, top, wide):
    jobs = cttH.estimate(single_server, (0.4, top), seed=1).jobs
    for seed in (10, 20, 30):
        found = cttH.check(slow, (0.4, top), seed=seed)
        fewest, most = found.jobs_range
        assert fewest <= jobs <= most and fewest < found.projected_jobs < most
        assert found.seconds_range == pytest.approx((fewest / 1000, most / 1000))
        assert f"{fewest:,} to {most:,} jobs" in repr(found)
        assert ("too short to show" in repr(found)) == wide


@pytest.mark.parametrize(
    ("simulate", "warning"),
    [
        (lambda x, n, _: single_server(x, n, np.random.default_rng()), "two different runs"),
        (lambda x, n, _: single_server(x, n, np.random.default_rng(1)), "Two seeds"),
        (lambda x, *run: single_server(0.3 / x, *run), "does not rise"),
        (lambda x, *run: shops.one_machine(0.5, *run), "asked for 0.9"),
        (lambda x, *run: single_server(1.5 * x, *run), "keep growing"),
        (shops.bare(shops.room_for(3)), "came back"),
    ],
)
def test_check_names_each_slip(simulate, warning):
    assert warning in " ".join(cttH.check(simulate, (0.5, 0.9)).warnings)
