"""Today's quote. In M/M/1, a job that finds n inside takes an Erlang time of n + 1 phases."""

import numpy as np
import polars as pl
import pytest
import shops
from made_up_histories import export
from scipy import stats

import cttH
from cttH.histories.export import Export
from cttH.histories.forward import walk_forward
from cttH.logs.log import log_of_jobs

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def jobs():
    run = shops.one_machine(0.9, 60_000, np.random.default_rng(3))
    return cttH.Jobs(run.release, np.where(run.finish > run.release[-1], np.nan, run.finish))


@pytest.fixture(scope="module")
def curves(jobs):
    return cttH.fit(jobs)


def test_the_quote_follows_the_work_in_process(jobs, curves):
    wip, q = np.array([2, 10, 25, 45]), np.array([[0.9], [0.95]])
    assert curves.today(q, wip) == pytest.approx(stats.gamma(wip + 1).ppf(q), rel=0.07)
    assert curves.today(0.95) == curves.today(0.95, np.isnan(jobs.finish).sum())
    assert (curves.today(q, wip, cautious=True) > curves.today(q, wip)).all()
    with pytest.raises(cttH.InputError, match="negative"):
        curves.today(0.95, -1)


def test_a_constant_load_says_nothing_of_other_loads(curves):
    low, high = curves.interval(0.9, 0.95)
    assert not curves.depends_on_load and low < np.log(20) / 0.1 < high
    with pytest.raises(cttH.InputError, match=r"hardly varied.*rises with the work in process"):
        curves.quantile(0.98, 0.95, extrapolate=True)


def test_the_back_test_shows_the_gain_over_the_plain_quantile(curves):
    test = curves.backtest
    assert test.kept == pytest.approx({0.9: 0.9, 0.95: 0.95}, abs=0.015)
    assert test.mean_quote[0.95] < 0.65 * test.plain_mean_quote[0.95]


def test_the_back_test_has_the_very_quotes_that_the_export_then_gave(jobs):
    walk = walk_forward(whole := Export.of(log_of_jobs(jobs)), lost_are_late=True)
    first = walk.jobs[0]
    finish = jobs.finish[:first]
    then = cttH.fit(
        cttH.Jobs(jobs.release[:first], np.where(finish > jobs.release[first - 1], np.nan, finish))
    )
    wip = whole.wip_found[first : first + 500]
    assert walk.quotes[1, :500] == pytest.approx(then.today(0.95, wip))


def test_steady_runs_have_no_quote_for_today(mm1, samples):
    assert mm1.depends_on_load
    with pytest.raises(cttH.InputError, match="needs a history"):
        mm1.today(0.9)
    with pytest.raises(cttH.InputError, match="Fit the history again"):
        cttH.load(samples / "history-v2.json").today(0.9)


def test_the_command_gives_the_date_to_promise(jobs, ctth):
    export(jobs.release[:8000] / 2, jobs.finish[:8000] / 2).write_csv("orders.csv")
    assert "Promise 20" in ctth("fit", "orders.csv").out
    (row,) = ctth("quote", "results/orders", "--today", "--wip", 20, "-q", 0.95, "--json").json[
        "quotes"
    ]
    assert row["lead_time"] == pytest.approx(stats.gamma(21).ppf(0.95) / 2, rel=0.1)
    last = pl.read_csv("orders.csv", try_parse_dates=True)["finish"].max()
    promised = np.datetime64(last) + np.timedelta64(round(86400 * row["lead_time"]), "s")
    assert row["date"] == str(promised.astype("M8[D]"))
    asked = "quote", "results/orders", "--wip", 20, "--lead-time", row["lead_time"], "--json"
    assert ctth(*asked).json["quotes"][0]["on_time"] == pytest.approx(0.95)
    assert "extrapolated" in ctth("quote", "results/orders", "--wip", 500).out
    assert "no --throughput" in ctth("quote", "results/orders", "--today", "-t", 1, status=2).err


@pytest.mark.parametrize("kind", ["long route", "no queue"])
def test_a_small_product_has_its_own_quote_at_each_work_in_process(kind):
    def history(count, rng):
        release = shops.poisson(0.88, count, rng)
        finish, small = shops.served(release, rng.gamma(2, 0.5, count)), rng.random(count) < 0.1
        own = finish + 15 if kind == "long route" else release + rng.gamma(4, 2, count)
        return release, np.where(small, own, finish), small

    rng = np.random.default_rng(0)
    release, finish, small = history(100_000, rng)
    wip = (np.arange(len(release)) - np.searchsorted(np.sort(finish), release))[small]
    kept = []
    for _ in range(4):
        past = history(4000, rng)
        jobs = cttH.Jobs(*past[:2], product=np.where(past[2], "small", "large"))
        curves = cttH.fit(jobs)
        assert curves._findings.past.follows_wip
        kept.append((finish - release)[small] <= curves["small"].today(0.95, wip))
    thirds = np.array_split(np.mean(kept, axis=0)[np.argsort(wip, kind="stable")], 3)
    assert [each.mean() for each in thirds] == pytest.approx([0.95] * 3, abs=0.03)
