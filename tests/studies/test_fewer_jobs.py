"""Controls that follow the state, and runs that are dear to start."""

import re
import time

import numpy as np
import pytest
import shops
from models import exact, logged, numbers_of

import cttH
from cttH.simulators import Queue
from cttH.summaries.draws import WorkInProcess

ASKED = {"throughput": (0.6, 0.9), "capacity": 1, "period": 0, "seed": 1}


@pytest.mark.parametrize("method", ["direct", "gengamma"])
@pytest.mark.slow
def test_draws_save_most_of_the_jobs(method):
    plain = cttH.estimate(shops.with_draws, **ASKED, method=method, controls=False)
    curves = cttH.estimate(shops.with_draws, **ASKED, method=method)
    assert curves.converged and curves.jobs < plain.jobs / 2.5
    assert curves.quantile([0.6, 0.9], 0.95) == pytest.approx(exact([0.6, 0.9], 0.95), rel=0.06)
    assert curves.mean(0.9) == pytest.approx(10, rel=0.05)


@pytest.mark.slow
def test_draws_work_by_product_in_any_order_and_from_a_store(tmp_path):
    def simulate(throughput, n_jobs, rng):
        jobs, order = shops.with_draws(throughput, n_jobs, rng), rng.permutation(n_jobs)
        draws = {name: (values[order], mean) for name, (values, mean) in jobs.draws.items()}
        product = rng.choice(["A", "B"], n_jobs, p=[0.8, 0.2])
        return cttH.Jobs(jobs.release[order], jobs.finish[order], product, draws=draws)

    curves = cttH.estimate(simulate, **ASKED, store=tmp_path / "study")
    assert curves.jobs < 1e6 and not curves.warnings
    assert curves["B"].quantile(0.9, 0.9) == pytest.approx(exact(0.9, 0.9), rel=0.06)
    again = cttH.estimate(simulate, **ASKED, store=tmp_path / "study")
    assert numbers_of(again) == numbers_of(curves)


def claiming(name, values_of):
    def simulate(throughput, n_jobs, rng):
        jobs = shops.with_draws(throughput, n_jobs, rng)
        return cttH.Jobs(jobs.release, jobs.finish, draws={name: values_of(jobs, throughput)})

    return simulate


@pytest.mark.parametrize(
    ("simulate", "fault"),
    [
        (lambda *run: shops.with_draws(*run, mean=1.02), "'work'.*stated mean"),
        (claiming("time", lambda jobs, x: (jobs.finish - jobs.release, 1 / (1 - x))), "'time'"),
        (claiming("old", lambda jobs, _: (np.roll(jobs.draws["work"][0], 3), 1)), "'old'.*depends"),
    ],
)
@pytest.mark.slow
def test_a_draw_that_cannot_serve_is_dropped(simulate, fault):
    curves = cttH.estimate(simulate, **ASKED | {"throughput": (0.5, 0.8)})
    assert any(re.search(fault, text) for text in curves.warnings)
    assert curves.quantile(0.8, 0.9) == pytest.approx(exact(0.8, 0.9), rel=0.07)


def test_work_in_process_is_counted_at_the_release_before():
    rng = np.random.default_rng(0)
    release, inside = rng.exponential(1, 300).cumsum(), rng.exponential(5, 300)
    expected = [0, *(np.sum((release < at) & (release + inside >= at)) for at in release[:-1])]
    counter = WorkInProcess()
    parts = [
        counter.before(release[each], inside[each]) for each in np.split(np.arange(300), [7, 90])
    ]
    assert np.concatenate(parts).tolist() == expected


@pytest.mark.parametrize("simulate", [Queue.named("M/M/1"), shops.bare(shops.one_machine)])
@pytest.mark.slow
def test_dear_runs_are_few_and_long(simulate):
    curves = cttH.estimate(simulate, (0.7, 0.9), seed=1, run_overhead=50_000)
    runs = [each for stage in curves.history for each in stage.runs]
    assert curves.converged and len(curves.history) <= 6
    assert sum(each.replications for each in runs) <= 40
    assert curves.quantile(0.9, 0.95) == pytest.approx(exact(0.9, 0.95), rel=0.07)


def test_fit_asks_for_one_run_at_a_rate_and_a_longer_one_where_runs_are_dear():
    log = logged(jobs=10_000).drop("product")
    usual, dear = (
        cttH.fit(log, precision=0.02, run_overhead=each).runs_needed for each in (0, 10**5)
    )
    assert {each.replications for each in usual + dear} == {1}
    assert min(each.run_length for each in usual) < 10**5 <= min(each.run_length for each in dear)


def test_check_suggests_the_overhead_of_a_slow_start():
    def slow(*run):
        time.sleep(0.1)
        return shops.one_machine(*run)

    found = cttH.check(slow, (0.5, 0.8))
    assert found.run_overhead > 0 and f"run_overhead = {found.run_overhead}" in repr(found)


def test_a_moment_method_allows_for_its_distance_from_the_direct_curves(mm1):
    rates = np.array([point.throughput for point in mm1.design_points])
    gengamma, direct = (mm1.with_method(each) for each in ("gengamma", "direct"))
    distance = np.abs(gengamma.quantile(rates, 0.95) - direct.quantile(rates, 0.95))
    allowed = mm1._model.biases["gengamma"](rates, np.full(len(rates), 0.95))
    most = mm1.precision / 4 * direct.quantile(rates, 0.95)
    assert allowed == pytest.approx(np.minimum(distance / 2**0.5, most)) and allowed.all()
