import numpy as np
import polars as pl
import pytest
import shops
from models import QUICK, exact, numbers_of
from scipy import stats

import cttH

ASKED = {"quantiles": (0.8, 0.95), "seed": 1, "period": 0}


def on_time_with_room_for(places, throughput, lead_time):
    """A job that finds k inside takes k + 1 exponential times."""
    chances = shops.exact_room_for(places, throughput)[:-1]
    return chances @ stats.gamma.cdf(lead_time, np.arange(1, places + 1))


def test_room_for_three():
    curves = cttH.estimate(shops.room_for(3), (0.6, 0.95), capacity=1, **ASKED)
    chances = shops.exact_room_for(3, 0.95)
    assert curves.converged and "no lead time can be promised to 95%" in " ".join(curves.warnings)
    assert curves.lost_share(0.95) == pytest.approx(chances[3], abs=0.01)
    assert curves.output(0.95) == pytest.approx(0.95 * (1 - chances[3]), rel=0.015)
    assert curves.wip(0.95) == pytest.approx(chances @ np.arange(4), rel=0.03)
    assert curves.on_time(0.95, 6) == pytest.approx(on_time_with_room_for(3, 0.95, 6), abs=0.01)
    assert curves.quantile(0.95, 0.8) == curves.standard_error(0.95, 0.8) == np.inf
    rate = curves.max_throughput(6, 0.8)
    assert on_time_with_room_for(3, rate, 6) == pytest.approx(0.8, abs=0.01)
    with pytest.raises(cttH.InputError, match="Too many are lost"):
        curves.max_throughput(1000, 0.95)
    with pytest.raises(cttH.InputError, match="cannot count lost jobs as late"):
        curves.with_method("gengamma")


def scrapping(share):
    def simulate(throughput, n_jobs, rng):
        jobs = shops.one_machine(throughput, n_jobs, rng)
        product = rng.choice(["fragile", "sturdy"], n_jobs)
        lost = (rng.random(n_jobs) < share) & (product == "fragile")
        return cttH.Jobs(jobs.release, jobs.finish, product, lost)

    return simulate


def test_scrap_is_late_unless_it_is_ignored(tmp_path):
    late, ignored = (
        cttH.estimate(scrapping(0.04), **QUICK, period=0, lost=each) for each in ("late", "ignore")
    )
    assert late["fragile"].quantile(0.5, 0.9) == pytest.approx(exact(0.5, 0.9 / 0.96), rel=0.07)
    assert late["sturdy"].quantile(0.5, 0.9) == pytest.approx(exact(0.5, 0.9), rel=0.07)
    assert ignored["fragile"].quantile(0.5, 0.9) == pytest.approx(exact(0.5, 0.9), rel=0.07)
    assert late["fragile"].on_time(0.5, 1000) == pytest.approx(0.96, abs=0.005)
    assert late["fragile"].quantile(0.5, 0.98, extrapolate=True) == np.inf
    for curves in (late, ignored):
        assert curves["fragile"].output(0.5) == pytest.approx(0.25 * 0.96, rel=0.03)
        assert curves.lost_share(0.5) == pytest.approx(0.02, rel=0.15)
        assert curves.wip(0.5) == pytest.approx(1, rel=0.06)  # scrap takes its turn too
    late.save(tmp_path / "curves.json")
    assert numbers_of(cttH.load(tmp_path)) == numbers_of(late)


def test_jobs_that_never_finish_count_as_lost():
    def forgetful(*run):
        jobs = scrapping(0.2)(*run)
        return cttH.Jobs(jobs.release, np.where(jobs.lost, np.nan, jobs.finish))

    curves = cttH.estimate(forgetful, **QUICK, period=0)
    assert curves.lost_share(0.5) == pytest.approx(0.1, rel=0.1)
    assert "never finished" in " ".join(curves.warnings)


def test_a_log_has_its_lost_jobs_too():
    runs = {
        rate: shops.room_for(6)(rate, 30_000, np.random.default_rng(1))
        for rate in (0.5, 0.7, 0.8, 0.9)
    }
    log = pl.concat(
        pl.DataFrame(
            {"throughput": rate, "release": each.release, "finish": each.finish, "lost": each.lost}
        )
        for rate, each in runs.items()
    )
    assert cttH.fit(log).lost_share(0.8) == pytest.approx(shops.exact_room_for(6, 0.8)[-1], rel=0.1)
    assert "were lost" in " ".join(cttH.estimate_quantiles(log, throughput=0.8).warnings)


@pytest.mark.slow
def test_reneging_in_ciw_matches_theory_and_a_model_of_our_own():
    settings = {"quantiles": 0.7, "precision": 0.15, "run_length": 2000, "seed": 1}
    models = shops.impatient_in_ciw, shops.impatient
    theirs, ours = (cttH.estimate(each, (1, 1.8), **settings) for each in models)
    for curves in (theirs, ours):
        assert curves.lost_share([1.2, 1.7]) == pytest.approx(
            shops.exact_impatient([1.2, 1.7]), rel=0.12
        )
    assert theirs.wip(1.5) == pytest.approx(ours.wip(1.5), rel=0.06)
