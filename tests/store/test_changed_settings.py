"""A setting that is changed on a store gives what it gives in a fresh study."""

import sqlite3
from contextlib import closing

import numpy as np
import polars as pl
import pytest
import shops
from models import exact, single_server

import cttH
from cttH.studies.settings import KEYS

pytestmark = pytest.mark.slow

FIRST = {"throughput": (0.3, 0.6), "quantiles": (0.8, 0.9), "precision": 0.1, "seed": 3}
WEEK = 20_000.0


def closed_at_the_weekend(throughput, n_jobs, rng):
    """Short runs end before the last quarter of the week, in which jobs take 50 longer."""
    release = shops.poisson(throughput, n_jobs, rng)
    times = single_server(throughput, n_jobs, rng) + 50 * (release % WEEK > 0.75 * WEEK)
    return cttH.Jobs(release, release + times)


def learning(throughput, n_jobs, rng):
    """Its first 10,000 jobs are slow, and short runs of it look steady."""
    return single_server(throughput, n_jobs, rng) + 20 * (np.arange(n_jobs) < 10_000)


def with_scrap(throughput, n_jobs, rng):
    jobs = shops.with_draws(throughput, n_jobs, rng)
    products, lost = rng.choice(["A", "B"], n_jobs, p=[0.9, 0.1]), rng.random(n_jobs) < 0.05
    return cttH.Jobs(jobs.release, jobs.finish, products, lost)


def with_units(throughput, n_jobs, rng):
    times = single_server(throughput, n_jobs, rng)
    return pl.DataFrame({"product": "A", "cycle time (hours)": times})


NO_CALENDAR = {"period": 0}
# Each is a model, the settings of the stored study, and the change.
CHANGES = [
    (closed_at_the_weekend, {"max_jobs": 20_000}, {"period": WEEK, "max_jobs": None}),
    (closed_at_the_weekend, NO_CALENDAR, {"period": WEEK}),
    (closed_at_the_weekend, {"period": 24}, {"period": WEEK}),
    (closed_at_the_weekend, {"period": WEEK, "max_jobs": 20_000}, {"max_jobs": None}),
    (closed_at_the_weekend, {"period": WEEK}, {"period": None}),
    (closed_at_the_weekend, NO_CALENDAR, {"run_length": 200_000}),
    (closed_at_the_weekend, {"run_length": 1000}, {"run_length": 200_000}),
    (closed_at_the_weekend, {"run_length": 200_000}, {"run_length": 1000}),
    (closed_at_the_weekend, {"run_length": 1000}, {"run_length": None, "time_unit": "minutes"}),
    (learning, NO_CALENDAR, {"warm_up": 12_000}),
    (with_units, NO_CALENDAR | {"time_unit": "hours"}, {"time_unit": "minutes"}),
    (with_scrap, NO_CALENDAR, {"lost": "ignore"}),
    (with_scrap, NO_CALENDAR | {"products": ["A"]}, {"products": ["B"]}),
    (shops.with_draws, NO_CALENDAR, {"controls": False}),
    (single_server, NO_CALENDAR, {"throughput": (0.4, 0.8)}),
    (single_server, NO_CALENDAR, {"quantiles": (0.5, 0.98)}),
    (single_server, NO_CALENDAR, {"precision": 0.04}),
    (single_server, NO_CALENDAR, {"capacity": 1, "exponent": 1}),
    (single_server, NO_CALENDAR, {"method": "gengamma"}),
    (single_server, NO_CALENDAR, {"seed": 4}),
    (single_server, NO_CALENDAR, {"batch": 16, "run_overhead": 5000, "throughput_unit": "lots"}),
]


def test_every_setting_is_changed():
    assert {name for *_, change in CHANGES for name in change} == set(KEYS)


@pytest.mark.parametrize(("model", "stored", "change"), CHANGES)
def test_a_changed_setting_gives_what_a_fresh_study_gives(tmp_path, model, stored, change):
    store, settings = tmp_path / "study.sqlite", FIRST | stored | change
    cttH.estimate(model, **FIRST | stored, store=store)
    reused, fresh = cttH.estimate(model, **settings, store=store), cttH.estimate(model, **settings)
    asked = np.linspace(*settings["throughput"], 4)[:, None], settings["quantiles"]
    # Theory, where there is one, has no error of its own to add to the comparison.
    expected = exact(*asked) if model is single_server else fresh.quantile(*asked)
    assert reused.quantile(*asked) == pytest.approx(expected, rel=settings["precision"])
    assert reused.converged or not fresh.converged


def test_runs_that_do_not_suit_are_kept_for_a_study_that_they_do(tmp_path):
    store, made = tmp_path / "study.sqlite", []

    def counted(*run):
        made.append(run)
        return single_server(*run)

    counted.fingerprint = "counted"
    settings = FIRST | {"run_length": 3000, "store": store}
    for period in (0, 24):
        cttH.estimate(counted, **settings, period=period)
    with closing(sqlite3.connect(store)) as database:
        assert database.execute("SELECT count(*) FROM replications").fetchone() == (len(made),)
    made.clear()
    for period in (0, 24):
        cttH.estimate(counted, **settings | {"precision": 0.2}, period=period)
    assert not made
