import numpy as np
import pytest
from models import exact, logged, single_server
from scipy import stats

import cttH
from cttH.simulators import Queue


@pytest.mark.slow
def test_intervals_cover_despite_correlation():
    covered = []
    for seed in range(30):
        times = single_server(0.7, 30_000, np.random.default_rng(seed))
        found = cttH.estimate_quantiles(times, 0.9, batches=10)
        covered.append(
            [low <= exact(0.7, 0.9) <= high for low, high in map(found.interval, found.methods[:2])]
        )
    assert (np.mean(covered, axis=0) >= 0.85).all()


def test_under_lifo_only_order_statistics_are_trusted():
    times = Queue.named("M/M/1", dispatch="lifo")(0.8, 300_000, np.random.default_rng(0))
    found = cttH.estimate_quantiles(times)
    assert found.trusted == ("order-statistics",)
    assert "not monotone" in found.verdicts["cornish-fisher"]
    assert len(found.plot().lines) == len(found.methods) == 7


def test_the_grouped_interval_is_that_of_the_paper():
    runs = np.random.default_rng(1).gamma(5, size=(20, 2000))
    z = stats.norm.ppf(0.9)
    skew, kurt = stats.skew(runs, axis=1, bias=False), stats.kurtosis(runs, axis=1, bias=False)
    x = z + (z * z - 1) * skew / 6 + (z**3 - 3 * z) * kurt / 24 - (2 * z**3 - 5 * z) * skew**2 / 36
    groups = (runs.mean(axis=1) + runs.std(axis=1, ddof=1) * x).reshape(4, 5).mean(axis=1)
    found = cttH.estimate_quantiles(runs, 0.9, group_size=5, warm_up=0).interval("cornish-fisher")
    assert np.ravel(found) == pytest.approx(
        stats.t.interval(0.95, 3, groups.mean(), stats.sem(groups))
    )


def test_a_log_gives_one_rate_and_product():
    found = cttH.estimate_quantiles(logged(), 0.5, throughput=0.3, product="B")
    assert found.quantile() == pytest.approx(exact(0.3, 0.5), rel=0.05)
    assert found.jobs < 10_500


def test_zeros_and_thin_tails_are_mentioned():
    times = np.random.default_rng(2).exponential(1, 2000).round(1)
    warnings = " ".join(cttH.estimate_quantiles(times, 0.999).warnings)
    assert "zero" in warnings and "Too few observations" in warnings


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (np.ones(500), {"q": 95}, "0.95"),
        (np.ones(500), {"terms": 8}, "at most 7"),
        (np.ones(500), {"group_size": 3}, "whole groups"),
        (np.ones(500), {"power": "boxcox"}, "box-cox"),
        (np.ones(5), {}, "5 usable jobs"),
        (-np.ones(500), {}, "negative"),
        (np.arange(5000.0), {}, "no steady state"),
        (logged(jobs=100), {}, "Choose one"),
    ],
)
def test_bad_input(times, options, message):
    with pytest.raises(cttH.Error, match=message):
        cttH.estimate_quantiles(times, **options)
