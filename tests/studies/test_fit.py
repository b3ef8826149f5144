import numpy as np
import polars as pl
import pytest
from models import exact, logged

import cttH


def test_products_and_capacity_from_one_long_run_a_rate():
    curves = cttH.fit(logged(jobs=100_000))
    for each in (curves, curves["A"], curves["B"]):
        assert each.quantile(0.65, 0.9) == pytest.approx(exact(0.65, 0.9), rel=0.04)
    assert curves.capacity == pytest.approx(1, abs=0.04)


def test_throughput_can_be_given_or_measured():
    parts = [each.drop("throughput") for each in logged().partition_by("throughput")]
    expected = cttH.fit(logged()).quantile(0.6, 0.9)
    assert cttH.fit(parts, throughput=[0.3, 0.45, 0.6, 0.7, 0.8]).quantile(0.6, 0.9) == expected
    assert cttH.fit(parts).quantile(0.6, 0.9) == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_making_the_runs_needed_leads_to_the_precision():
    log, seed = logged(jobs=5000).with_columns(replication=0).drop("product"), 0
    for _ in range(4):
        curves = cttH.fit(log, capacity=1)
        assert curves.converged != bool(curves.runs_needed)
        for needed in curves.runs_needed:
            for _ in range(needed.replications):
                run = logged([needed.throughput], needed.run_length, seed := seed + 1)
                log = pl.concat([log, run.with_columns(replication=seed).drop("product")])
    assert seed and curves.converged


def test_two_rates_are_too_few():
    with pytest.raises(cttH.InputError, match="3 or more throughputs"):
        cttH.fit(logged([0.3, 0.5], 2000))


@pytest.mark.parametrize("place", [1, 2, 3])
def test_a_rate_left_out_of_the_fab_log_is_predicted(public_data, place):
    log = pl.read_csv(public_data / "fab-log" / "hvlm-fifo.csv")
    rate = log["throughput"].unique().sort()[place]
    curves = cttH.fit(log.filter(pl.col("throughput") != rate))
    for product in ("Lot_3", "Lot_4"):
        lots = log.filter(pl.col("release").is_between(60, 300), throughput=rate, product=product)
        observed = np.quantile(lots["finish"] - lots["release"], 0.9)
        assert curves[product].quantile(rate, 0.9) == pytest.approx(observed, rel=0.05)


def test_the_overloaded_rate_is_left_out(public_data):
    curves = cttH.fit(sorted((public_data / "fab-log").glob("*.csv")))
    assert curves.throughput_range[1] == 51.48
    assert "57.2 has no steady state" in curves.warnings[0]
