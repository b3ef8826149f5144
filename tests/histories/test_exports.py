"""What real exports are like. Each has no queue unless it says so, and its truth is known."""

import numpy as np
import polars as pl
import pytest
import shops
from made_up_histories import export, releases, without_a_queue
from scipy import stats

import cttH

pytestmark = pytest.mark.slow


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def said(curves):
    return " ".join(curves.reading)


def assert_flat(curves):
    assert not curves.depends_on_load and curves.capacity == np.inf and curves.converged
    low, high = curves.quantile(curves.throughput_range, 0.95)
    assert low == high == curves.today(0.95)


@pytest.mark.parametrize("heavy_tails", [False, True])
def test_bursts_of_short_jobs_are_a_change_of_mix(rng, heavy_tails):
    long = releases(rng, [15] * 180)
    short = releases(rng, rng.choice([0, 0, 20, 60, 150], 45).repeat(4))
    slow = (
        rng.lognormal(-1, 2, len(long)).clip(0, 5) if heavy_tails else rng.uniform(1, 3, len(long))
    )
    release, times = np.r_[long, short], np.r_[slow, rng.exponential(0.02, len(short))]
    curves = cttH.fit(export(release, release + times))
    assert_flat(curves)
    assert curves.today(0.95) == pytest.approx(np.quantile(times, 0.95), rel=0.05)
    assert "change of mix" in said(curves) and "no limit up to its highest load" in said(curves)
    assert curves.max_throughput(5, 0.95, extrapolate=True) == curves.throughput_range[1]
    with pytest.raises(cttH.InputError, match="No start rate"):
        curves.max_throughput(0.1, 0.95)


def test_growth_is_no_congestion(rng):
    release = releases(rng, np.linspace(0.4, 3, 3000))
    slow_year = np.where((release > 1825) & (release < 2190), 1.3, 1)
    curves = cttH.fit(export(release, release + slow_year * rng.gamma(3, 33, len(release))))
    assert_flat(curves)
    assert "Growth is not congestion" in said(curves)


def test_an_export_that_leaves_out_the_open_orders(rng):
    release = np.floor(releases(rng, np.linspace(2, 12, 1100)))
    finish = release + np.floor(rng.gamma(3, 33, len(release)))
    curves = cttH.fit(export(release[finish < 1100], finish[finish < 1100], dates_only=True))
    assert_flat(curves)
    truth = np.quantile(finish - release, 0.95)
    assert np.quantile((finish - release)[finish < 1100], 0.95) < 0.97 * truth
    assert curves.today(0.95) == pytest.approx(truth, rel=0.03)
    assert "leaves out the jobs that are still open" in said(curves)
    assert not curves.warnings


def test_dates_alone_give_whole_days(rng):
    release = np.floor(releases(rng, rng.uniform(3, 12, 24).repeat(30)))
    days = rng.choice(6, len(release), p=[0.2, 0.1, 0.3, 0.2, 0.13, 0.07]) + 2
    curves = cttH.fit(export(release, release + days, dates_only=True))
    assert curves.quantile(6, [0.9, 0.95]).tolist() == [6, 7]
    assert curves.on_time(6, [6, 6.99, 7]) == pytest.approx([0.93, 0.93, 1], abs=0.01)
    assert cttH.fit(export(release, release + days, True), time_unit="hours").today(0.9) == 144


def test_ties_do_not_hide_a_queue(rng):
    release = releases(rng, np.repeat([50, 70, 100, 60, 104, 80, 55, 95, 65, 102, 75, 90], 30))
    finish = 2 + shops.served(release, rng.exponential(1 / 110, len(release)))
    curves = cttH.fit(export(release, finish, dates_only=True))
    assert curves.depends_on_load and curves.capacity == pytest.approx(110, rel=0.05)
    assert curves.quantile([55, 103], 0.9).tolist() == [2, 3]
    assert 55 < curves.max_throughput(2, 0.9) == curves.max_throughput(2.9, 0.9) < 103


def test_a_factory_that_has_become_quicker(rng):
    release = releases(rng, [2] * 550 + [6] * 550)
    finish = release + rng.lognormal(np.log(np.where(release < 550, 30, 3)), 2.0)
    jobs = export(release, np.where(finish < 1100, finish, np.nan))
    for curves in (cttH.fit(jobs), cttH.fit(jobs, since="2024-07-05")):
        assert curves.quantile(6, [0.5, 0.95], True) == pytest.approx([3, 80.5], rel=0.15)
        assert "released from 2024-07-0" in said(curves) and not curves.warnings


@pytest.mark.parametrize("days", [30, 800])
def test_an_export_that_was_chosen_by_finish_date(rng, days):
    release = releases(rng, [3000 // days + 5] * 1800)
    finish = release + rng.lognormal(np.log(5), 1.4, len(release))
    chosen = (finish > 1800 - days) & (finish < 1800)
    curves = cttH.fit(export(release[chosen], finish[chosen]))
    assert "chosen by finish date" in said(curves)
    rate = 3000 // days + 5
    assert curves.quantile(rate, [0.5, 0.95], True) == pytest.approx([5, 50], rel=0.1)
    low, high = curves.interval(rate, 0.95)
    assert 40 < low < 50 < high < 62


def test_jobs_that_nobody_closed_are_set_aside(rng):
    release = np.floor(releases(rng, np.linspace(6, 2, 2800)))
    finish = release + np.floor(rng.lognormal(0, 2, len(release)))
    forgotten = rng.random(len(release)) < 0.4 * release / release[-1]
    curves = cttH.fit(export(release, np.where(forgotten | (finish > 2799), np.nan, finish), True))
    assert_flat(curves)
    assert curves.today(0.95) == pytest.approx(26.8, rel=0.12) and curves.lost_share(4) == 0
    counted = int(said(curves).split("never closed: ")[1].split(", or")[0].replace(",", ""))
    assert counted == pytest.approx(forgotten.sum(), rel=0.1)
    assert "never closed grows with time" in curves.warnings[0]


def test_rare_products_share_a_quote(rng):
    release = releases(rng, [20] * 300)
    rare = rng.random(len(release)) < 0.4
    names = np.where(rare, rng.integers(1, 600, len(release)), 0).astype(str)
    times = rng.exponential(np.where(rare, 3, 1))
    curves = cttH.fit(export(release, release + times, product=names))
    assert set(curves.products) == set(names) and len(curves.products) > 500
    first, second = np.unique(names[rare])[:2]
    assert curves[first].today(0.9) == curves[second].today(0.9) == pytest.approx(6.9, rel=0.07)
    assert curves["0"].today(0.9) == pytest.approx(2.3, rel=0.07)
    assert curves.to_frame()["product"].n_unique() == 3


def test_thirty_jobs_get_an_answer_and_a_report(rng, ctth):
    release = np.arange(30) + rng.random(30)
    export(release, release + (times := rng.gamma(4, 0.5, 30))).write_csv("few.csv")
    ran = ctth("fit", "few.csv")
    assert "from 2023-01-02 to 2023-01-31" in ran.out and "converged" not in ran.out + ran.err
    curves = cttH.load("results/few")
    assert curves.today(0.9) == pytest.approx(np.quantile(times, 0.9), rel=1e-4)
    assert curves.today(0.99, cautious=True) > curves.today(0.99) > times.max()
    assert "NOT converged" in ctth("fit", "few.csv", "--precision", "5%", status=3).out
    assert "at least 20" in ctth("fit", "few.csv", "--since", "2023-01-20", status=2).err
    assert "such as 2025-01-31" in ctth("fit", "few.csv", "--since", "May", status=2).err


def test_a_short_history_of_long_jobs_says_that_the_finished_ones_are_the_quick_ones(rng):
    release = releases(rng, [6] * 45)
    finish = release + rng.normal(30, 8, len(release)).clip(1)
    curves = cttH.fit(export(release, np.where(finish < 45, finish, np.nan)))
    assert curves.today(0.95, cautious=True) > stats.norm(30, 8).ppf(0.95) - 1


def test_intervals_cover_the_true_quantile():
    truth, covered = stats.lognorm(0.8).ppf(0.9), []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        release = shops.poisson(3, int(rng.integers(30, 400)), rng)
        curves = cttH.fit(
            {"release": release, "finish": release + rng.lognormal(0, 0.8, len(release))}
        )
        low, high = curves.interval(curves.throughput_range[0], 0.9)
        covered.append(low <= truth <= high)
    assert np.mean(covered) > 0.9


@pytest.mark.parametrize("seed", range(6))
def test_seasons_growth_and_bursts_are_no_queue(seed):
    assert not cttH.fit(without_a_queue(seed)).depends_on_load


def test_lost_jobs_count_as_late_on_flat_curves(rng):
    release = releases(rng, [10] * 400)
    jobs = export(release, release + rng.exponential(1, len(release))).with_columns(
        lost=pl.int_range(pl.len()) % 12 == 0
    )
    late, ignored = cttH.fit(jobs), cttH.fit(jobs, lost="ignore")
    assert late.today(0.95) == np.inf and "8.3% of the jobs are lost" in late.warnings[0]
    assert late.today(0.825) == pytest.approx(ignored.today(0.9), rel=0.02)
    assert ignored.today(0.9) == pytest.approx(np.log(10), rel=0.06)


def test_no_public_history_has_a_capacity(public_data):
    for path in sorted((public_data / "histories").glob("*.csv.gz")):
        assert not cttH.fit(path).depends_on_load, path.name


@pytest.mark.parametrize("trouble", ["stall", "slowdown"])
def test_trouble_that_shows_only_in_the_open_jobs(rng, trouble):
    release = releases(rng, [5] * 600)
    times = rng.gamma(4, 2.5, len(release))
    usual = cttH.fit(export(release, np.where(release + times < 600, release + times, np.nan)))
    assert not usual.warnings and usual.today(0.95, cautious=True) < 22
    finish = release + times * np.where(release > 570, 3 if trouble == "slowdown" else 1, 1)
    end = 580 if trouble == "stall" else 600
    curves = cttH.fit(export(release, np.where(finish < end, finish, np.nan)))
    assert "are still open, where these quotes would leave" in " ".join(curves.warnings)
    assert curves.today(0.95, cautious=True) > 40


def test_a_rare_product_that_is_far_slower_is_named(rng):
    release = releases(rng, [5] * 600)
    new = (release > 540) & (rng.random(len(release)) < 0.08)
    finish = release + rng.gamma(4, 2.5, len(release)) * np.where(new, 6, 1)
    jobs = export(release, np.where(finish < 600, finish, np.nan), product=np.where(new, "N", "A"))
    assert "too short for 'N'" in " ".join(cttH.fit(jobs).warnings)


def test_a_planned_order_does_not_move_today(rng):
    release = np.append(releases(rng, [5] * 300), 400)
    finish = release + rng.gamma(4, 2.5, len(release))
    curves = cttH.fit(export(release, np.where(finish < 300, finish, np.nan)))
    assert "taken to be planned" in curves.warnings[0] and "never closed" not in said(curves)


def test_no_promise_falls_on_a_weekend(rng, ctth):
    """The export ends on a Friday afternoon, and jobs take two working hours."""
    worked = np.append(np.sort(rng.uniform(0, 1198, 900)), 1199)
    release, finish = (shops.on_the_clock(each, 8) / 24 + 1 / 3 for each in (worked, worked + 2))
    export(release, np.where(finish < release[-1], finish, np.nan)).write_csv("log.csv")
    assert "Promise 2023-07-31." in ctth("fit", "log.csv", "-q", 0.9).out
    ran = ctth("fit", "log.csv", "--calendar", "Mon-Fri 08:00-16:00", "--since", "2023-03-01")
    assert "Promise 2023-07-31." in ran.out and "from 2023-03-01 to 2023-07-28" in ran.out
