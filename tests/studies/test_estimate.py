import numpy as np
import pytest
from models import QUICK, exact, lindley, numbers_of, single_server

import cttH
from cttH.simulators import Delay, Queue, Station, lognormal


@pytest.mark.slow
def test_intervals_cover_over_independent_studies():
    rates, covered = np.array([[0.4], [0.6], [0.8]]), []
    for seed in range(25):
        curves = cttH.estimate(single_server, (0.4, 0.8), capacity=1, seed=seed)
        low, high = curves.interval(rates, [0.85, 0.95])
        covered.append((low <= exact(rates, [0.85, 0.95])) & (exact(rates, [0.85, 0.95]) <= high))
    assert np.mean(covered) >= 0.87


def test_it_stops_at_the_precision_in_the_users_units():
    curves = cttH.estimate(lambda x, n, rng: single_server(x, n, rng, 0.02), (25, 42), seed=1)
    places = np.linspace(25, 42, 100)[:, None], [0.85, 0.95]
    assert curves.converged and curves.history[-1].jobs == curves.jobs
    assert 0.02 < (2 * curves.standard_error(*places) / curves.quantile(*places)).max() <= 0.0501
    assert curves.quantile(*places) == pytest.approx(exact(*places, 0.02), rel=0.07)
    assert curves.capacity == pytest.approx(50, rel=0.03)


def test_every_simulated_job_is_counted_and_the_budget_holds():
    asked = []

    def counted(throughput, n_jobs, rng):
        asked.append(n_jobs)
        return single_server(throughput, n_jobs, rng)

    curves = cttH.estimate(counted, (0.7, 0.95), capacity=1, max_jobs=400_000, seed=1)
    assert curves.jobs == sum(asked) <= 400_000
    assert not curves.converged and "budget" in " ".join(curves.warnings)


@pytest.mark.parametrize("budget", [1000, 5000, 50_000])
def test_even_a_tiny_budget_gives_curves(budget):
    curves = cttH.estimate(single_server, (0.5, 0.8), max_jobs=budget, seed=1)
    assert curves.jobs <= budget and not curves.converged


def test_chunks_and_lists_give_the_same_answer():
    def chunks(*arguments):
        yield from np.array_split(single_server(*arguments), 7)

    expected = cttH.estimate(single_server, **QUICK)
    assert numbers_of(cttH.estimate(lambda *run: list(single_server(*run)), **QUICK)) == numbers_of(
        expected
    )
    assert cttH.estimate(chunks, **QUICK).quantile(0.5, 0.9) == pytest.approx(
        expected.quantile(0.5, 0.9), rel=0.02
    )


def test_products_have_their_own_curves_and_a_rare_one_stops_nothing():
    def mixed(*run):
        times = single_server(*run)
        return {"quick": times[::2], "slow": 10 + times[1::2], "rare": times[:1]}

    curves = cttH.estimate(mixed, **QUICK)
    assert curves.converged and "'rare' has too few jobs" in " ".join(curves.warnings)
    assert curves["slow"].quantile(0.5, 0.9) == pytest.approx(10 + exact(0.5, 0.9), rel=0.03)
    assert curves["quick"].wip(0.5) == pytest.approx(0.5, rel=0.06)


def test_batching_makes_a_u_shaped_curve():
    def batched(throughput, n_jobs, rng):
        return single_server(throughput, n_jobs, rng) + 4 / throughput

    curves, rates = (
        cttH.estimate(batched, (0.1, 0.85), capacity=1, seed=2),
        np.linspace(0.1, 0.85, 16),
    )
    assert curves.quantile(rates, 0.9) == pytest.approx(exact(rates, 0.9) + 4 / rates, rel=0.05)
    assert curves.max_throughput(exact(0.8, 0.9) + 5, 0.9) == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("time", [0.0, 3.0])
@pytest.mark.parametrize("method", ["auto", "gengamma", "cornish-fisher"])
def test_no_variance_is_valid(time, method):
    curves = cttH.estimate(lambda x, n, rng: np.full(n, time), method=method, **QUICK)
    assert curves.converged
    assert curves.interval(0.4, 0.85) == pytest.approx((time, time))
    assert curves.on_time(0.4, time) == 1


def test_waiting_times_with_many_zeros():
    def waits(throughput, n_jobs, rng):
        services = rng.exponential(1, n_jobs)
        return lindley(rng.exponential(1 / throughput, n_jobs), services) - services

    curves = cttH.estimate(lambda *run: waits(*run).round(9).clip(0), (0.5, 0.8), seed=1)
    assert curves.quantile(0.6, 0.9) == pytest.approx(np.log(0.6 / 0.1) / 0.4, rel=0.05)


@pytest.mark.parametrize(
    "queue",
    [
        Queue.named("M/M/1", dispatch="lifo"),
        Queue.named("M/M/1", dispatch="spt"),
        Queue(Station(lognormal(1, 2))),
    ],
)
def test_auto_avoids_the_methods_that_are_wrong(queue):
    curves = cttH.estimate(queue, (0.5, 0.75), (0.5, 0.95), seed=1)
    direct = np.quantile(queue(0.7, 3_000_000, np.random.default_rng(0)), [0.5, 0.9])
    assert curves.method == "direct" and "cornish-fisher is off by" in curves.method_reason
    assert curves.quantile(0.7, [0.5, 0.9]) == pytest.approx(direct, rel=0.05)
    forced = curves.with_method("cornish-fisher")
    assert not forced.converged and "off the histograms by" in " ".join(forced.warnings)


def test_the_power_method_holds_behind_a_long_delay():
    queue = Queue(Station(), Delay(20))
    curves = cttH.estimate(queue, (0.5, 0.8), method="power-cornish-fisher", seed=1)
    assert curves.quantile(0.7, 0.9) == pytest.approx(queue.exact_quantile(0.7, 0.9), rel=0.03)


def test_controls_narrow_the_errors_and_a_wrong_one_is_not_used():
    def controlled(throughput, n_jobs, rng, expected=1.0):
        services = rng.exponential(1, n_jobs)
        times = lindley(rng.exponential(1 / throughput, n_jobs), services)
        return times, cttH.Control("service", services.mean(), expected)

    def work(curves):
        return curves.jobs * curves.standard_error(0.6, 0.8) ** 2

    settings = QUICK | {"precision": 0.015, "capacity": 1, "exponent": 1, "period": 0}
    assert work(cttH.estimate(controlled, **settings)) < work(
        cttH.estimate(controlled, **settings, controls=False)
    )
    wrong = cttH.estimate(lambda *run: controlled(*run, expected=1.1), **QUICK)
    assert "'service'" in " ".join(wrong.warnings)
    assert wrong.quantile(0.5, 0.9) == pytest.approx(exact(0.5, 0.9), rel=0.08)


def test_runs_that_are_too_short_are_not_vouched_for():
    curves = cttH.estimate(
        single_server, (0.7, 0.9), precision=0.3, capacity=1, run_length=1000, seed=1
    )
    assert not curves.converged
    assert any("too short" in text or "Warm-up is left in" in text for text in curves.warnings)


@pytest.mark.parametrize(
    ("simulate", "options", "message"),
    [
        (lambda *_: 1 / 0, {}, r"ZeroDivisionError at throughput 0.3, .* seed \d+"),
        (lambda *_: None, {}, "nothing"),
        (lambda *_: [], {}, "no cycle times"),
        (lambda *_: [1.0, np.nan] * 50, {}, r"NaN.* seed \d+"),
        (lambda *_: [-1.0] * 50, {}, "negative"),
        (lambda x, n, _: single_server(x, n, np.random.default_rng(1)), {}, "same cycle times"),
        (lambda *_: 4.2, {}, "only 1 cycle time"),
        (single_server, {"capacity": 0.6}, "capacity is 0.6"),
        (single_server, {"throughput": (0.7, 1.1)}, "no steady state at throughput 1.1"),
        (single_server, {"quantiles": (85, 95)}, "0.85"),
        (single_server, {"method": "gengama"}, "gengamma"),
        (single_server, {"products": ["A"]}, "no products"),
    ],
)
def test_bad_input_names_the_cause(simulate, options, message):
    with pytest.raises(cttH.Error, match=message):
        cttH.estimate(simulate, **QUICK | options)


def test_short_runs_that_end_before_anything_random_are_not_taken_for_copies():
    def fixed_at_first(throughput, n_jobs, rng):
        times = single_server(throughput, n_jobs, rng)
        times[:5000] = single_server(throughput, 5000, np.random.default_rng(1))[:n_jobs]
        return times

    curves = cttH.estimate(fixed_at_first, (0.3, 0.6), seed=1)
    assert curves.quantile(0.5, 0.9) == pytest.approx(np.log(10) / 0.5, rel=0.05)
