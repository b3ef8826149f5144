"""The generators that note their draws are the usual ones in every other way."""

import copy
import pickle
import random

import numba
import numpy as np
import pytest
from scipy import stats

import cttH
from cttH.sequential.stages import Run
from cttH.summaries import generators
from cttH.summaries.generators import log_of

NUMPY_CALLS = {
    "random": (),
    "uniform": (1, 4),
    "exponential": (3,),
    "standard_exponential": (),
    "gamma": (2, 3),
    "standard_gamma": (2.5,),
    "normal": (5, 2),
    "standard_normal": (),
    "lognormal": (1, 0.5),
    "triangular": (1, 2, 7),
    "weibull": (1.5,),
    "beta": (2, 5),
    "poisson": (3,),
    "binomial": (10, 0.3),
    "geometric": (0.2,),
    "integers": (2, 7),
}
PYTHON_CALLS = {
    "random": (),
    "uniform": (1, 4),
    "expovariate": (0.5,),
    "gammavariate": (2, 3),
    "gauss": (5, 2),
    "normalvariate": (5, 2),
    "lognormvariate": (1, 0.5),
    "triangular": (1, 7, 2),
    "weibullvariate": (3, 1.5),
    "betavariate": (2, 5),
    "randint": (2, 7),
}


def noting(seed=1):
    return Run(0.5, 100, seed).rng()


def assert_noted_with_the_right_mean(rng, values):
    (line,) = log_of(rng).lines()
    assert line.count == len(values)
    assert line.deviation[-1] == pytest.approx(np.sum(values) - len(values) * line.mean)
    assert abs(np.mean(values) - line.mean) < 4 * np.std(values) / len(values) ** 0.5


@pytest.mark.parametrize("method", generators._NUMPY_MEANS)
def test_numpy_draws_are_unchanged_and_noted(method):
    rng, plain = noting(), np.random.default_rng(1)
    values = [getattr(rng, method)(*NUMPY_CALLS[method]) for _ in range(20_000)]
    expected = [getattr(plain, method)(*NUMPY_CALLS[method]) for _ in range(20_000)]
    assert values == expected and type(values[0]) is type(expected[0])
    assert_noted_with_the_right_mean(rng, values)


@pytest.mark.parametrize("method", generators._PYTHON_MEANS)
def test_python_draws_are_unchanged_and_noted(method):
    draw, plain = cttH.Random(rng := noting()), random.Random()
    plain.setstate(draw.getstate())
    values = [getattr(draw, method)(*PYTHON_CALLS[method]) for _ in range(20_000)]
    assert values == [getattr(plain, method)(*PYTHON_CALLS[method]) for _ in range(20_000)]
    assert_noted_with_the_right_mean(rng, values)


@pytest.mark.parametrize(
    "call",
    [
        lambda rng: rng.exponential(scale=2),
        lambda rng: rng.gamma(scale=0.5, shape=4),
        lambda rng: rng.exponential(2, 1)[0],
        lambda rng: rng.exponential([2])[0],
        lambda rng: rng.integers(5),
        lambda rng: rng.integers(1, 3, endpoint=True),
        lambda rng: 2 * stats.expon.rvs(random_state=rng) / 2,
    ],
)
def test_other_ways_to_ask_for_one_draw(call):
    rng = noting()
    assert_noted_with_the_right_mean(rng, [call(rng) for _ in range(2000)])


def test_arrays_and_draws_with_no_known_mean_are_left_out():
    rng = noting()
    rng.exponential(1, 50), rng.uniform([0, 1], [2, 3]), rng.pareto(1), rng.standard_cauchy()
    rng.exponential(np.inf), rng.lognormal(0, 40)
    assert log_of(rng).lines() == [] and log_of(rng).array_draws == 52


def test_it_works_with_scipy_numba_pickle_and_spawn():
    @numba.njit
    def compiled(rng):
        return rng.exponential(2.0)

    def uses(rng):
        copies = pickle.loads(pickle.dumps(rng)), copy.deepcopy(rng)
        return [
            compiled(rng),
            stats.lognorm(0.5).rvs(random_state=rng),
            rng.choice(["a", "b"], p=[0.3, 0.7]),
            np.random.default_rng(rng).random(),
            *(each.normal() for each in (*copies, *rng.spawn(2))),
        ]

    assert isinstance(rng := noting(), np.random.Generator)
    assert uses(rng) == uses(np.random.default_rng(1))
    assert [each.count for each in log_of(rng).lines() if each.name.startswith("normal")] == [2]


def test_random_is_a_whole_random_with_or_without_a_log():
    def uses(draw):
        deck = list(range(9))
        draw.shuffle(deck)
        copied = pickle.loads(pickle.dumps(draw))
        first = deck, draw.choice("abc"), draw.choices("abc", [1, 2, 3]), draw.paretovariate(2)
        draw.seed(5)
        return first, draw.random(), copied.random()

    plain = random.Random()
    plain.setstate(cttH.Random(noting()).getstate())
    assert uses(cttH.Random(noting())) == uses(cttH.Random(np.random.default_rng(1))) == uses(plain)
    assert cttH.Random(noting(1)).random() != cttH.Random(noting(2)).random()
    with pytest.raises(cttH.InputError, match=r"cttH\.Random\(rng\)"):
        cttH.Random(5)


def test_the_log_stays_small_and_keeps_its_totals():
    rng, total = noting(), 0.0
    for mean in np.linspace(1, 2, 300_000).tolist():
        total += rng.exponential(mean) - mean
    log = log_of(rng)
    (line,) = log.lines()
    assert line.mean is None and line.deviation[-1] == pytest.approx(total)
    assert len(line.deviation) <= 2**16 + 1 and len(log.calls) <= 2**12


def test_without_controls_the_generator_is_plain():
    seen = set()

    def simulate(throughput, n_jobs, rng):
        seen.add(type(rng))
        return cttH.simulators.Queue.named("M/M/1")(throughput, n_jobs, rng)

    cttH.estimate(simulate, (0.3, 0.5), precision=0.2, seed=1, controls=False)
    assert seen == {np.random.Generator}
