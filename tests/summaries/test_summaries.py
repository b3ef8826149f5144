import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

from cttH.summaries.autocorrelation import memory_of
from cttH.summaries.logged import complete_jobs
from cttH.summaries.moments import standardised
from cttH.summaries.streaming import InvalidTimesError, Summariser, summarise
from cttH.summaries.summary import Replication, stacked

LEVELS = np.array([0.01, 0.5, 0.9, 0.999])


def whole(summary):
    return summary.regrouped(np.array([0, len(summary.jobs)]))


def shape_of(values):
    return [values.mean(), values.std(), stats.skew(values), stats.kurtosis(values)]


@given(st.integers(0, 10**6), st.integers(40, 90_000), st.integers(1, 9))
def test_any_chunking_gives_scipys_moments(seed, size, chunks):
    rng = np.random.default_rng(seed)
    times = rng.lognormal(0, rng.uniform(0.1, 1.5), size) * 10.0 ** rng.integers(-4, 6)
    summariser = Summariser()
    for chunk in np.split(times, np.sort(rng.integers(0, size, chunks - 1))):
        summariser.add(chunk)
    merged = whole(summariser.summary())
    assert merged.jobs[0] == merged.histogram.counts.sum() == size
    assert standardised(merged.moments[0]) == pytest.approx(shape_of(times), rel=1e-7)
    assert standardised(merged.power_moments[0]) == pytest.approx(shape_of(times**-0.25), rel=1e-6)


def test_a_large_mean_costs_no_digits():
    noise = np.random.default_rng(0).exponential(1, 100_000)
    found = standardised(whole(summarise(1e7 + noise)).moments[0])
    assert found[1:] == pytest.approx(shape_of(noise)[1:], rel=1e-5)


@pytest.mark.parametrize("offset", [0, 1000])
def test_merged_histograms_resolve_wide_and_narrow_distributions(offset):
    rng = np.random.default_rng(1)
    parts = [rng.exponential(scale, 100_000) for scale in (1, 5)]
    merged = stacked([summarise(offset + part) for part in parts]).histogram.quantile(LEVELS)
    assert merged - offset == pytest.approx(np.quantile(parts, LEVELS), rel=0.01, abs=0.01)


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-1, "negative"), (np.inf, "infin")])
def test_what_is_no_time_is_refused(value, word):
    with pytest.raises(InvalidTimesError, match=word):
        summarise(np.array([1.0, value, 2.0]))


@pytest.mark.parametrize("start", [-0.8, 3.0])
def test_a_transient_in_either_direction_is_cut(start):
    jobs = np.arange(64_000)
    times = np.random.default_rng(2).gamma(9, 1, len(jobs)) * (1 + start * np.exp(-jobs / 2000))
    memory = memory_of([Replication(1, summarise(times))], None, 0.0)
    assert 8000 <= memory.warm_up <= 32_000 and memory.long_enough


def test_growth_is_told_from_noise():
    noise = np.random.default_rng(3).exponential(1, 20_000)
    level, rising = (
        memory_of([Replication(1, summarise(noise + np.linspace(0, rise, len(noise))))], None, 0.05)
        for rise in (0, 3)
    )
    assert level.long_enough and not level.growing
    assert rising.growing and not rising.long_enough


def test_a_log_is_cut_before_slow_jobs_go_missing():
    release, times = np.arange(1000.0), np.tile([1.0, 200.0], 500)
    logged = release + times <= 1000
    kept = complete_jobs(release[logged], times[logged])
    assert times[logged].mean() < 90
    assert times[logged][:kept].mean() == pytest.approx(100.5, abs=0.3)


@pytest.mark.parametrize(("wave", "long_enough"), [(0.003, True), (0.05, False)])
def test_a_slow_wave_is_let_pass_only_if_it_cannot_matter(wave, long_enough):
    course = 40 * (1 + wave * np.sin(np.linspace(0, 9, 200_000)))
    run = Replication(1.0, summarise(np.random.default_rng(0).normal(course, 2)))
    memory = memory_of([run], None, 0.05)
    assert memory.correlation > 0.8 and memory.long_enough == long_enough


def test_the_correlation_time_of_an_autoregression():
    noise = np.random.default_rng(0).normal(size=(8, 200_000))
    runs = [Replication(1.0, summarise(100 + each)) for each in lfilter([1], [1, -0.9], noise)]
    assert memory_of(runs, None, 0.0).correlation_time == pytest.approx(1.9 / 0.1, rel=0.3)
