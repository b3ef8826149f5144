"""Curves from one history, against steady runs of the same line."""

import numpy as np
import polars as pl
import pytest
import shops
from models import logged

import cttH
from cttH.histories.history import is_one_history
from cttH.histories.hours import hours_of
from cttH.histories.twin_kernels import overtaken
from cttH.logs.log import read_log
from cttH.report.kinds import OF_A_HISTORY

pytestmark = pytest.mark.slow
RATES = [0.6, 0.7, 0.8]


def history(line=shops.two_machines, weeks=156, rates=(0.6, 0.7, 0.8, 0.9), seed=0):
    rng = np.random.default_rng(seed)
    release, planned = shops.weekly_releases(rng, weeks, rates)
    finish = line(release, rng)
    finish[finish > release[-1]] = np.nan
    return pl.DataFrame({"release": release, "finish": finish, "planned": planned})


def steady(line, rate):
    rng = np.random.default_rng(1)
    release = shops.poisson(rate, 300_000, rng)
    return np.quantile(line(release, rng) - release, 0.9)


def test_weekly_rates_are_not_taken_for_steady_runs(tmp_path):
    log = history(weeks=626).rename({"planned": "throughput"})
    curves = cttH.fit(log)
    assert curves.throughput_range == (0.6, 0.9) and curves.backtest.reading == "twin"
    truth = np.array([16.9, 18.9, 22.8, 34.4])
    assert curves.quantile(RATES, 0.9) == pytest.approx(truth[:3], rel=0.05)
    low, high = curves.interval(0.9, 0.9)
    assert low < truth[3] < high < 1.5 * low
    assert curves.backtest.kept == pytest.approx({0.9: 0.9, 0.95: 0.95}, abs=0.02)
    curves.save(tmp_path / "curves.json")
    again = cttH.load(tmp_path / "curves.json")
    assert (again.interval(0.9, 0.9), again.backtest.kept) == ((low, high), curves.backtest.kept)
    assert cttH.fit(log, history=False).backtest is None


@pytest.mark.parametrize("line", [shops.side_by_side, shops.two_shifts])
def test_overtaking_and_shifts(line):
    curves = cttH.fit(history(line).drop("planned"))
    truth = [steady(line, rate) for rate in RATES]
    low, high = curves.interval(RATES, 0.9)
    assert curves.quantile(RATES, 0.9) == pytest.approx(truth, rel=0.12)
    assert ((low < truth) & (truth < high)).all()


def test_only_one_clock_with_a_changing_load_is_a_history():
    made = history(weeks=30).rename({"planned": "throughput"})
    years = [made.drop("throughput")[:2000], made.drop("throughput")[2000:]]
    assert all(is_one_history(read_log(each).runs) for each in (made, years))
    in_turn = logged(jobs=3000).with_columns(
        pl.col("release", "finish") + 1e5 * pl.col("throughput")
    )
    assert not any(is_one_history(read_log(each).runs) for each in (logged(jobs=3000), in_turn))


def test_a_machine_that_is_added_half_way_is_flagged():
    def faster_later(release, rng):
        return shops.two_machines(release, rng, np.where(release > 78 * shops.WEEK, 2.0, 1.0))

    curves = cttH.fit(history(faster_later))
    (warning,) = [text for text in curves.warnings if "factory changed" in text]
    assert "faster" in warning and "near time 13," in warning
    after = steady(lambda release, rng: shops.two_machines(release, rng, 2.0), 0.8)
    assert curves.quantile(0.8, 0.9) == pytest.approx(after, rel=0.05)


@pytest.mark.parametrize(
    ("options", "reason"), [({"rates": [0.7]}, "load hardly varied"), ({"weeks": 3}, "too short")]
)
def test_a_history_that_gives_no_curve_gives_a_quote(options, reason):
    curves = cttH.fit(history(**options).drop("planned"))
    assert not curves.depends_on_load and reason in curves.reading[-1]
    low, high = curves.interval(np.mean(curves.throughput_range), 0.9)
    assert low < steady(shops.two_machines, np.mean(curves.throughput_range)) < high


def test_lost_jobs_of_a_history_count():
    log = history().with_columns(lost=pl.int_range(pl.len()) % 50 == 0)
    assert cttH.fit(log).lost_share(0.7) == pytest.approx(0.02, abs=0.005)


def test_the_shipped_history_from_export_to_report(ctth, checkout, tmp_path):
    ran = ctth("fit", checkout / "designs" / "history" / "orders.csv", "--json").json
    assert "one history" in " ".join(ran["reading"]) and ran["backtest"]["jobs"] > 2000
    curves = cttH.load(ran["output"])
    assert curves.converged and not curves.warnings
    longer = curves["gate"].quantile(4, 0.9) - curves["frame"].quantile(4, 0.9)
    assert longer == pytest.approx(2, abs=0.2)
    assert "Plain: kept" in (tmp_path / ran["output"] / "report.html").read_text()
    for kind in OF_A_HISTORY:
        assert curves.plot(kind=kind).has_data()
        with pytest.raises(cttH.InputError, match="a history"):
            cttH.fit(logged()).plot(kind=kind)


def test_a_precision_that_is_asked_for_is_held_to(checkout):
    curves = cttH.fit(checkout / "designs" / "history" / "orders.csv", precision=0.05)
    with pytest.warns(UserWarning, match="The history has no more jobs"):
        curves.quantile(4, 0.9)


def test_the_fab_history(public_data):
    curves = cttH.fit(public_data / "fab-log" / "hvlm-history.csv.gz")
    runs = pl.read_csv(public_data / "fab-log" / "hvlm-fifo.csv")
    for rate in (34.32, 40.04, 45.76):
        for name in ("Lot_3", "Lot_4"):
            lots = runs.filter(pl.col("release").is_between(60, 300), throughput=rate, product=name)
            observed = np.quantile(lots["finish"] - lots["release"], 0.9)
            assert curves[name].quantile(rate, 0.9) == pytest.approx(observed, rel=0.1)


def test_working_hours_and_overtaking_are_read_off_the_times():
    finish = history(shops.two_shifts)["finish"].drop_nans().to_numpy()
    hours = hours_of(finish, "")
    assert (hours.period, hours.share) == pytest.approx((168, 80 / 168), rel=0.01)
    assert np.isclose(hours.clock_time(hours.working_time(finish)), finish).mean() > 0.99
    assert hours_of(history()["release"].to_numpy(), "").period == 0
    ranks = np.random.default_rng(0).permutation(200)
    assert overtaken(ranks).tolist() == [(ranks[:n] > rank).sum() for n, rank in enumerate(ranks)]
