"""Quantiles that jump: shifts, long repairs, whole days and many zeros."""

import numpy as np
import pytest
import shops
from hypothesis import given
from hypothesis import strategies as st
from models import numbers_of

import cttH
from cttH.metamodel.rational import Axis
from cttH.metamodel.share_regression import fit_shares
from cttH.metamodel.tallies import pooled_shares

ASKED = {"quantiles": (0.8, 0.95), "seed": 1, "period": 0}
LEVELS = np.array([0.8, 0.9, 0.95])


@pytest.fixture(scope="module")
def day_shift():
    return cttH.estimate(shops.bare(shops.day_shift), (0.24, 0.43), **ASKED)


def good_quotes(curves, simulate, rate, jobs):
    """Right in time, or else in the share that is late. The slack is for the direct run's error."""
    times, quotes = simulate(rate, jobs, np.random.default_rng(0)), curves.quantile(rate, LEVELS)
    late = (times[:, None] > quotes).mean(axis=0)
    return (np.abs(quotes / np.quantile(times, LEVELS) - 1) < 0.06) | (
        np.abs(late / (1 - LEVELS) - 1) < 0.12
    )


@pytest.mark.parametrize("rate", [0.3, 0.377, 0.42])
def test_a_day_shift(day_shift, rate):
    assert day_shift.converged and day_shift.jobs < 4e6
    assert good_quotes(day_shift, shops.bare(shops.day_shift), rate, 3_000_000).all()


def test_on_a_jump_the_interval_spans_the_gap_and_says_so(day_shift):
    rate = day_shift.max_throughput(10, 0.8)
    low, high = day_shift.interval(rate, 0.8)
    assert low < 8 and high > 16 and day_shift.quantile(rate, 0.8, cautious=True) == high
    assert day_shift.on_time(rate, 10) == pytest.approx(0.8, abs=1e-4)
    assert day_shift.max_throughput(10, 0.8, cautious=True) < rate
    notes = day_shift.to_frame([0.24, rate], 0.8)["note"].to_list()
    assert notes[0] == "" and notes[1].startswith("On a jump")
    assert "sit on a jump" in " ".join(day_shift.warnings)


@given(st.floats(0.24, 0.43))
def test_percentiles_never_cross_and_lie_in_their_intervals(day_shift, rate):
    q = np.linspace(0.01, 0.999, 120)
    times, (low, high) = day_shift.quantile(rate, q, True), day_shift.interval(rate, q, 0.95, True)
    assert (np.diff(times) >= 0).all() and (low <= times).all() and (times <= high).all()
    assert (day_shift.on_time(rate, times) >= q - 1e-9).all()


def test_saved_shares_answer_alike_and_compare(day_shift, tmp_path):
    day_shift.save(tmp_path / "curves.json")
    loaded = cttH.load(tmp_path)
    assert numbers_of(loaded) == numbers_of(day_shift) and "late share" in loaded.fit_report()
    comparison = cttH.compare([day_shift, loaded])
    for (change,) in (comparison.lead_time(0.3, 0.9), comparison.capacity(20, 0.9)):
        assert change.low < change.difference == 0 < change.high


def test_whole_days_give_whole_quotes():
    curves = cttH.estimate(shops.whole_days, (0.5, 0.85), **ASKED)
    # A job takes over d days if it takes 2(d + 1) process times.
    exact = np.ceil(-np.log1p(-LEVELS) / (2 * (1 - 0.62)) - 1)
    quotes = curves.quantile(0.62, LEVELS)
    assert curves.converged and (quotes == quotes.round()).all()
    # Two days are kept by 89.8%, so at 0.9 either side of that jump is a good quote.
    late = np.exp(-2 * (1 - 0.62) * (quotes + 1))
    assert ((quotes == exact) | (np.abs(late / (1 - LEVELS) - 1) <= 0.05)).all()
    assert curves.quantile(0.85, LEVELS) == pytest.approx([5, 7, 9], abs=1)
    assert curves.on_time(0.7, [0, 2, 2.9]) == pytest.approx(
        -np.expm1([-0.6, -1.8, -1.8]), abs=0.015
    )


def test_a_quantile_that_leaves_zero_within_the_range():
    def waits(throughput, n_jobs, rng):
        release, work = shops.poisson(throughput, n_jobs, rng), rng.exponential(1, n_jobs)
        return (shops.served(release, work) - work - release).round(6).clip(0)

    curves = cttH.estimate(waits, (0.1, 0.6), **ASKED)
    assert curves.converged and curves.quantile(0.15, 0.8) == 0
    assert curves.quantile(0.5, 0.9) == pytest.approx(np.log(5) / 0.5, rel=0.06)


@pytest.mark.slow
def test_long_repairs():
    simulate = shops.bare(shops.long_repairs)
    curves = cttH.estimate(simulate, (0.47, 0.84), **ASKED)
    assert curves.converged and curves.quantile(0.8, LEVELS) == pytest.approx(
        [75, 188, 285], rel=0.12
    )
    assert good_quotes(curves, simulate, 0.5, 10_000_000).all()


def test_a_narrow_distribution_that_moves_as_a_whole_keeps_its_quantile_curves():
    def two_products(throughput, n_jobs, rng):
        return (
            rng.normal(1, 0.01, n_jobs)
            * np.where(rng.random(n_jobs) < 0.88, 10, 13)
            / (1 - throughput)
        )

    curves = cttH.estimate(two_products, (0.3, 0.8), **ASKED | {"quantiles": (0.8, 0.94)})
    assert curves.converged and "late share" not in curves.fit_report()
    assert curves.quantile(0.55, 0.94) == pytest.approx(13 / 0.45, rel=0.01)


def test_share_curves_cover_binomial_shares_that_include_zeros():
    x, between, rng = np.linspace(0.5, 0.9, 6), np.linspace(0.7, 0.9, 7), np.random.default_rng(0)

    def truth(rates):
        return np.exp(-(1 - rates[:, None]) * [5, 12, 30] * (1 + rates[:, None]) / 2)

    covered, jobs = [], np.full(20, 500.0)
    for _ in range(40):
        pooled = [
            pooled_shares(rng.binomial(500, p, (20, 3)).astype(float), jobs, 1.0) for p in truth(x)
        ]
        low, high = fit_shares(Axis(0.5, 0.9, 1), x, np.full(6, 1e4), pooled).bounds(between, 0.975)
        covered.append((low <= truth(between)) & (truth(between) <= high))
    assert 0.92 < np.mean(covered) < 0.999


def test_no_late_job_in_ten_thousand_rules_out_a_late_share_of_a_percent():
    x, jobs = np.linspace(0.5, 0.9, 6), np.full(20, 500.0)
    rng = np.random.default_rng(0)
    pooled = [
        pooled_shares(rng.binomial(500, p, (20, 1)).astype(float), jobs, 1.0)
        for p in (0, 0, 0, 0, 0.001, 0.2)
    ]
    high = fit_shares(Axis(0.5, 0.9, 1), x, np.full(6, 1e4), pooled).bounds(x[:4], 0.975)[1]
    assert high.max() < 0.01
