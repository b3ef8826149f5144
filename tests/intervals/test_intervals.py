import itertools
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cttH
from cttH import intervals, simulators
from cttH.intervals import Exponential, Interval, Network, Normal, Source, Station, Triangular
from cttH.simulators.queue_lines import OvertakingLine

ENDS = st.lists(st.integers(-9, 9), min_size=2, max_size=2)
U = np.linspace(0.01, 0.99, 50)


@given(
    ENDS.map(sorted), ENDS.map(sorted), st.sampled_from([operator.add, operator.sub, operator.mul])
)
def test_proper_intervals_have_the_classical_arithmetic(x, y, operation):
    results = [operation(a, b) for a, b in itertools.product(x, y)]
    assert operation(Interval(*x), Interval(*y)) == Interval(min(results), max(results))


@given(ENDS, st.lists(st.sampled_from([1, 2, 4]), min_size=2, max_size=2), st.sampled_from([1, -1]))
def test_the_dual_undoes_an_operation(x, y, sign):
    x, y = Interval(*x), sign * Interval(*y)
    assert x + y - y.dual() == x == x * y / intervals.dual(y)
    assert (x * y).dual() == x.dual() * y.dual()


def test_kauchers_odd_case_and_division_by_zero():
    assert Interval(-1, 2) * Interval(3, -4) == Interval(0, 0)
    with pytest.raises(cttH.InputError, match="zero"):
        np.ones(2) / Interval(-1, 1)


@pytest.mark.parametrize(
    ("bounds", "ordinary", "ranges"),
    [
        (Exponential(rate=(2, 4)), lambda rate: stats.expon(0, 1 / rate), [(2, 4)]),
        (Normal((4, 5), (1, 2)), stats.norm, [(4, 5), (1, 2)]),
        (
            Triangular((0, 1), (2, 3), (3, 7)),
            lambda a, m, b: stats.triang((m - a) / (b - a), a, b - a),
            [(0, 1), (2, 3), (3, 7)],
        ),
    ],
)
def test_variates_and_cdfs_are_scipys_at_the_extreme_corners(bounds, ordinary, ranges):
    corners = [ordinary(*values) for values in itertools.product(*ranges)]
    for ours, theirs in [
        (bounds.quantile(U), [each.ppf(U) for each in corners]),
        (bounds.cdf(8 * U), [each.cdf(8 * U) for each in corners]),
    ]:
        assert ours.low == pytest.approx(np.min(theirs, axis=0))
        assert ours.high == pytest.approx(np.max(theirs, axis=0))


def test_confidence_bounds_are_the_usual_ones():
    data = np.random.default_rng(0).gamma(3, size=40)
    normal = intervals.fit_bounds(data, "normal", "confidence", 0.025)
    assert (normal.mean.low, normal.mean.high) == pytest.approx(
        stats.t.interval(0.95, 39, data.mean(), stats.sem(data))
    )
    mean = intervals.fit_bounds(data, "exponential", "confidence").mean
    assert stats.gamma.cdf(data.sum(), 40, scale=[mean.low, mean.high]) == pytest.approx(
        [0.95, 0.05]
    )


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("exponential", stats.expon()),
        ("normal", stats.norm(9)),
        ("triangular", stats.triang(0.3, 1, 4)),
    ],
)
def test_order_statistic_bounds_bracket_the_estimate(family, truth):
    bounds = intervals.fit_bounds(truth.ppf((np.arange(200) + 0.5) / 200), family, order=60)
    rng, target = np.random.default_rng(1), truth.ppf(59.5 / 200)
    orders = np.array(
        [
            [np.sort(end)[59] for end in (run.low, run.high)]
            for run in (bounds.sample(rng, 200) for _ in range(2000))
        ]
    )
    assert [(orders[:, 0] > target).mean(), (orders[:, 1] < target).mean()] == pytest.approx(
        [0.05, 0.05], abs=0.02
    )


def line(gap, services, servers):
    names = [*map(str, range(len(services))), "exit"]
    stations = {
        names[n]: Station(each, servers[n], names[n + 1]) for n, each in enumerate(services)
    }
    return Network(Source(gap, "0"), stations)


@given(
    st.integers(0, 999),
    st.permutations(
        [
            Exponential((0.5, 0.9)),
            Normal((0.4, 0.7), (0.1, 0.4)),
            Triangular((0, 0.5), (0.3, 0.8), (1, 2)),
        ]
    ),
    st.integers(1, 3),
    st.sampled_from(["lower", "upper"]),
)
def test_complete_intervals_enclose_every_ordinary_run_of_a_line(
    seed, services, last_servers, order
):
    network = line(Exponential((0.9, 1.2)), services, [1, 1, last_servers])
    run = network.simulate(60, seed, order)
    assert run.guaranteed
    for ordinary in network.monte_carlo(5, 60, seed, common=True):
        for name in ("departure", "waiting", "sojourn"):
            assert getattr(ordinary, name) in getattr(run, name) + Interval(-1e-9, 1e-9)


@pytest.mark.parametrize("order", ["lower", "upper", "sampled"])
def test_with_no_width_it_is_the_ordinary_simulator(order):
    gaps, *services = np.random.default_rng(2).exponential([[1], [1.6], [0.8]], (3, 500))
    run = line(intervals.Recorded(gaps), list(map(intervals.Recorded, services)), [2, 1]).simulate(
        500, order=order
    )
    stations = [simulators.Station(servers=2), simulators.Station()]
    expected = OvertakingLine(stations, np.random.default_rng()).release(gaps, services, last=True)
    for times in (run.sojourn.low, run.sojourn.high, run.sound_sojourn.low):
        assert times == pytest.approx(expected)
    assert not run.guaranteed


def test_routing_with_feedback_is_a_jackson_network():
    stations = {"a": Station(Exponential(0.4), to={"a": 0.2, "good": 0.6, "scrap": 0.2})}
    run = Network([Source(Exponential(2), "a")] * 2, stations, ["good", "scrap"]).simulate(20_000)
    assert intervals.mean(run.sojourn).low == pytest.approx(1, rel=0.04)
    assert run.sink.count("scrap") == pytest.approx(10_000, rel=0.03)
    with pytest.raises(cttH.InputError, match="never reach a sink"):
        Network(Source(1, "a"), {"a": Station(1, to="a")})


def test_output_statistics_by_hand():
    data = Interval([1, 4, 6], [2, 3, 10])  # the second is improper
    assert intervals.mean(data) == Interval(10 / 3, 16 / 3)
    assert intervals.data_disparity(data) == pytest.approx((13**2 + 7**2 + 20**2) / 9 / 2)
    assert [intervals.data_range(data, kind) for kind in ("mean", "median", "mode")] == [2, 1, 1]
    assert intervals.nonspecificity(data) == pytest.approx(np.log(20))
    assert intervals.quantile(data, 0.5) == Interval(3, 4)
    assert [line.get_xdata()[-1] for line in intervals.plot_pbox(data).lines] == [6, 10]
