import numpy as np
import pytest
from scipy import stats

import cttH
from cttH import simulators
from cttH.simulators import Delay, Queue, Station
from cttH.simulators.rules import RULES


def run(queue, throughput=0.7, jobs=600_000):
    return queue(throughput, jobs, np.random.default_rng(0))


def test_exact_quantiles_are_the_textbooks():
    assert Queue.named("M/M/1").exact_quantile(0.9, 0.95) == pytest.approx(10 * np.log(20))
    assert Queue.named("M/M/1", 5).exact_quantile(0.8, 0.9) == pytest.approx(
        stats.gamma.ppf(0.9, 5) * 5
    )
    root = 0.5
    for _ in range(500):
        root = np.exp(-(1 - root) / 0.8)
    assert Queue.named("D/M/1").exact_quantile(0.8, 0.9) == pytest.approx(np.log(10) / (1 - root))


@pytest.mark.parametrize(
    "queue",
    [*map(Queue.named, ["M/E2/1", "D/E2/1", "D/M/1"]), Queue(Station(), Delay(20), Station())],
)
def test_simulation_meets_the_exact_quantiles(queue):
    q = [0.5, 0.95]
    assert np.quantile(run(queue), q) == pytest.approx(queue.exact_quantile(0.7, q), rel=0.025)


@pytest.mark.parametrize(
    "service",
    [
        simulators.deterministic(),
        simulators.gamma(1, 0.6),
        simulators.lognormal(1, 1.2),
        simulators.uniform(0.5, 1.5),
        simulators.triangular(0.2, 0.6, 2.2),
    ],
)
def test_pollaczek_khinchine(service):
    expected = 1 + 0.7 * (1 + service.cv**2) / (2 * 0.3)
    assert run(Queue(Station(service))).mean() == pytest.approx(expected, rel=0.025)


@pytest.mark.slow
def test_two_servers():
    assert run(Queue.named("M/M/2"), 1.4).mean() == pytest.approx(1 / (1 - 0.7**2), rel=0.02)


@pytest.mark.parametrize(("rule", "factor"), [("fifo", 1), ("random", 1 / 0.65), ("lifo", 1 / 0.3)])
def test_blind_rules_keep_the_mean_and_change_the_spread(rule, factor):
    """The second moment of waiting, from Takács (1963)."""
    waits = run(Queue.named("M/D/1", dispatch=rule)) - 1
    mean = 0.7 / (2 * 0.3)
    assert waits.mean() == pytest.approx(mean, rel=0.02)
    assert (waits**2).mean() == pytest.approx(factor * (2 * mean**2 + 0.7 / 0.9), rel=0.05)


def test_shortest_processing_time_follows_phipps():
    size = np.linspace(0, 30, 30_001)
    load = 0.7 * (1 - np.exp(-size) * (1 + size))
    wait = (0.7 / (1 - load) ** 2 * np.exp(-size)).sum() * 0.001
    assert run(Queue.named("M/M/1", dispatch="spt")).mean() == pytest.approx(1 + wait, rel=0.02)


@pytest.mark.parametrize("rule", RULES)
def test_every_job_comes_back_even_under_overload(rule):
    assert len(run(Queue.named("M/M/1", 2, rule), 1.2, 1000)) == 1000


def test_bad_queues():
    with pytest.raises(cttH.InputError, match="M/M/1"):
        Queue.named("MG1x")
    with pytest.raises(cttH.InputError, match="lifo"):
        Station(dispatch="lilo")
