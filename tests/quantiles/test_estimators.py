import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cttH.quantiles import cornish_fisher, extremes, gengamma, lambda_distribution, power
from cttH.quantiles.k_statistics import k_statistics

Q = np.array([0.1, 0.5, 0.9, 0.99])


def moments(distribution):
    mean, variance, skewness, kurtosis = distribution.stats("mvsk")
    return np.array([mean, variance**0.5, skewness, kurtosis])


@pytest.mark.parametrize(
    "truth",
    [stats.expon(), stats.gamma(5), stats.lognorm(0.5), stats.weibull_min(3), stats.invgamma(9)],
)
def test_the_generalized_gamma_recovers_its_special_cases(truth):
    assert gengamma.match(moments(truth)).quantile(Q) == pytest.approx(truth.ppf(Q), rel=1e-4)


@given(st.floats(4, 30), st.floats(1.2, 3), st.sampled_from([-1, 1]))
def test_it_finds_scipys_parameters_for_both_signs(a, k, sign):
    found = gengamma.match(moments(stats.gengamma(a, sign * k, scale=7))).stacy_parameters()
    assert found == pytest.approx((a, 7, sign * k), rel=1e-3)


def test_k_statistics_are_scipys_and_unbiased():
    values = np.random.default_rng(0).gamma(2, size=50)
    assert k_statistics(values)[:4] == pytest.approx([stats.kstat(values, n) for n in (1, 2, 3, 4)])
    p = 0.3  # over every sample of six from a Bernoulli distribution, whose cumulants are known
    samples = np.array(list(itertools.product([0.0, 1.0], repeat=6)))
    chances = np.where(samples, p, 1 - p).prod(axis=1)
    fifth = p * (1 - p) * (1 - 2 * p) * (1 - 12 * p * (1 - p))
    assert chances @ [k_statistics(each)[4] for each in samples] == pytest.approx(fifth)


def test_four_terms_on_the_exponential():
    """Bekki et al. (2010): within 5% above the 0.45 quantile, and poor in the lower tail."""
    q = np.arange(1, 100) / 100
    errors = np.abs(cornish_fisher.match(np.array([1, 1, 2, 6])).quantile(q) / -np.log1p(-q) - 1)
    assert errors[q > 0.45].max() < 0.05 < errors[q < 0.1].max()


def test_four_terms_on_the_tandem():
    """Bekki et al. (2010): within 1.5% from 0.30 to 0.98."""
    q, truth = np.arange(30, 99) / 100, stats.gamma(5, scale=10)
    assert cornish_fisher.match(moments(truth)).quantile(q) == pytest.approx(
        truth.ppf(q), rel=0.015
    )


def test_each_order_of_terms_comes_closer_for_a_gamma():
    truth = stats.gamma(30)
    shape = np.append(moments(truth), 24 / 30**1.5)
    errors = [
        np.abs(cornish_fisher.expanded(shape, Q, n) - truth.ppf(Q)).max() for n in (1, 2, 4, 7)
    ]
    assert (np.diff(np.log10(errors)) < -0.7).all()


@given(st.floats(-3, 6), st.floats(-1, 60))
def test_the_check_of_monotony_agrees_with_a_fine_grid(skewness, kurtosis):
    expansion, q = (
        cornish_fisher.match(np.array([0, 1, skewness, kurtosis])),
        np.linspace(0.2, 0.99, 4000),
    )
    assert expansion.is_monotone(0.2, 0.99) == (np.diff(expansion.quantile(q)) >= 0).all()
    assert (np.diff(expansion.rising_quantile(q, 0.2)) >= -1e-12).all()


@pytest.mark.parametrize(
    ("location", "scale", "threshold", "printed"),
    [
        (0, 1, 0, [1.31, 1.04, 0.52, -0.35, -5.32]),
        (1, 0.75, 1, [0.18, -0.07, -0.33, -0.58, -0.43]),
        (3, 1, 1, [-1.30, -1.02, -0.38, 0.69, 0.42]),
        (1, 1.5, 1, [2.14, -0.04, -2.27, -3.94, 14.19]),
    ],
)
def test_the_size_of_the_errors_in_table_3_of_2006(location, scale, threshold, printed):
    """The paper's are from samples. Exact moments put its first row up to a third lower."""
    q, truth = (
        np.array([0.5, 0.6, 0.7, 0.8, 0.99]),
        stats.lognorm(scale, threshold, np.exp(location)),
    )
    powers = truth.ppf((np.arange(10**6) + 0.5) / 10**6) ** -0.25
    shape = np.array([powers.mean(), powers.std(), stats.skew(powers), stats.kurtosis(powers)])
    errors = 100 * (power.match(shape).quantile(q) / truth.ppf(q) - 1)
    assert np.abs(errors) == pytest.approx(np.abs(printed), rel=0.35, abs=0.3)


def test_box_cox_is_scipys():
    times = 1 + np.random.default_rng(1).lognormal(1, 1.5, 20_000)
    assert power.box_cox_power(times) == pytest.approx(stats.boxcox(times)[1], abs=0.002)


def test_the_lambda_distribution_gives_the_published_normal_and_the_uniform():
    normal = lambda_distribution.match(np.array([0.0, 1, 0, 0]))
    assert (normal.r * normal.w, normal.w) == pytest.approx((0.1349, 0.5), abs=1e-3)
    uniform = lambda_distribution.match(moments(stats.uniform()))
    assert uniform.quantile(Q) == pytest.approx(Q, abs=2e-3)


@pytest.mark.parametrize(
    "truth", [stats.expon(), stats.gamma(5), stats.logistic(20), stats.lognorm(0.4)]
)
def test_it_needs_no_starting_point(truth):
    fitted = lambda_distribution.match(moments(truth))
    assert fitted.exact
    assert fitted.quantile(Q[1:]) == pytest.approx(truth.ppf(Q[1:]), rel=0.03)


def test_maxima_and_minima_mend_the_tails():
    times, truth = np.random.default_rng(2).exponential(1, 10**6), stats.expon()
    for q in (0.05, 0.99):
        plain = cornish_fisher.match(moments(truth)).quantile(np.array(q))
        assert abs(extremes.quantile(times, q, 4) - truth.ppf(q)) < abs(plain - truth.ppf(q)) / 2
