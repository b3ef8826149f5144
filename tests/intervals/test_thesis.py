"""The tables of Batarseh (2010)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cttH
from cttH import intervals
from cttH.intervals import Exponential, Interval, Network, Recorded, Source, Station, Transport


@pytest.mark.parametrize(("rate", "printed"), [(8, 0.3628), (9, 0.4732), (9.5, 0.5432)])
@pytest.mark.slow
def test_table_1_1(rate, printed):
    """It counts only the customers who are done by closing time."""
    bank = Network(
        Source(Exponential(rate=rate), "teller"), {"teller": Station(Exponential(rate=10))}
    )
    days = [bank.simulate(until=8, seed=seed) for seed in range(1500)]
    means = [day.sojourn.low[day.departure.low <= 8].mean() for day in days]
    assert np.mean(means) == pytest.approx(printed, abs=3.3 * stats.sem(means))


def test_table_2_1():
    sums = Interval([2, 2, 3, 3], [3, 3, 2, 2]) + Interval([2, 4, 2, 4], [4, 2, 4, 2])
    assert sums == Interval([4, 6, 5, 7], [7, 5, 6, 4])


@pytest.mark.parametrize(
    ("order", "printed"), [(250, (0.102, 0.155)), (500, (0.105, 0.151)), (750, (0.106, 0.150))]
)
def test_table_3_1(order, printed):
    low, high = (
        intervals.exponential_mean_bounds(mean, 1000, order, 0.1) for mean in (0.111, 0.143)
    )
    assert (low[0], high[1]) == pytest.approx(printed, abs=0.001)  # the thesis's step


def test_the_ratios_of_chapter_5():
    """The thesis searches outwards in steps, so its 1.1831 overshoots the root of 1.18296."""
    low, high = intervals.exponential_mean_bounds(1, 1000, 100, 0.05)
    assert (low, high) == pytest.approx((0.8506, 1.1831), abs=2e-4)
    assert stats.binom.sf(99, 1000, 1 - 0.9005 ** (1 / high)) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("ratios", "alpha", "printed"),
    [
        ((0.9, 1.1), 0.1, {300: 433, 350: 418, 400: 448, 450: 488}),
        (
            (0.8, 1.2),
            0.1,
            {70: 143, 80: 105, 90: 106, 100: 112, 110: 120, 120: 129, 130: 138, 140: 147},
        ),
        ((0.8, 1.2), 0.05, {100: 273, 110: 161, 120: 152, 130: 154, 140: 160}),
        ((0.6, 1.4), 0.1, {20: 29, 30: 32, 40: 42, 50: 51, 60: 61, 70: 71, 80: 81, 90: 91}),
        ((0.6, 1.4), 0.05, {30: 46, 40: 45, 50: 53, 60: 62, 70: 72, 80: 82, 90: 91}),
    ],
)
def test_the_lengths_of_appendix_a(ratios, alpha, printed):
    assert {
        order: intervals.replication_length(order, ratios, alpha) for order in printed
    } == printed


@pytest.mark.parametrize(
    ("ratios", "order", "printed"),
    [
        ((0.9, 1.1), 1, 0.271),
        ((0.9, 1.1), 250, 0.888),
        ((0.8, 1.2), 60, 0.882),
        ((0.6, 1.4), 10, 0.811),
    ],
)
def test_the_orders_of_appendix_a_that_are_out_of_reach(ratios, order, printed):
    bounds = Exponential(ratios)
    found = intervals.enclosure_probability(bounds, Exponential(1), 1030, order)
    assert found == pytest.approx(printed, abs=0.001)
    with pytest.raises(cttH.InputError, match="No run length"):
        intervals.replication_length(order, ratios, 0.1)


@given(st.lists(st.integers(0, 9), min_size=4, max_size=4))
def test_table_4_1_against_sampling(ends):
    first, second = Interval(*sorted(ends[:2])), Interval(*sorted(ends[2:]))
    a, b = (
        np.random.default_rng(n).uniform(each.low, each.high, 100_000)
        for n, each in enumerate([first, second])
    )
    assert intervals.chance_before(first, second) == pytest.approx(
        ((a < b) + (a == b) / 2).mean(), abs=0.007
    )


# Table 4-2: the two ends of arrival, the service time, and the lower ends of start and departure.
HAND_SIMULATION = """
15.82 21.09 5.73 15.82 21.54; 30.72 40.96 73.85 30.72 104.57; 61.00 81.33 10.78 104.57 115.35
111.80 149.07 4.80 115.35 120.15; 121.77 162.36 18.96 121.77 140.73
139.83 186.45 14.15 140.73 154.89; 141.64 188.85 58.77 154.89 213.66
147.14 196.19 28.61 213.66 242.27; 164.27 219.03 6.83 242.27 249.09
172.57 230.09 12.49 249.09 261.59; 181.87 242.49 0.04 261.59 261.62
186.55 248.73 3.81 261.62 265.43; 228.16 304.21 0.42 265.43 265.85
231.05 308.07 18.01 265.85 283.86; 232.17 309.56 4.94 283.86 288.80
272.98 363.98 4.69 288.80 293.49; 288.20 384.27 13.04 293.49 306.54
288.82 385.09 1.80 306.54 308.33; 294.51 392.67 16.91 308.33 325.25
297.82 397.09 3.07 325.25 328.32; 312.91 417.22 9.80 328.32 338.12
320.08 426.78 0.77 338.12 338.89; 384.85 513.13 7.23 384.85 392.08
"""


@pytest.mark.parametrize("order", ["lower", "upper"])
def test_table_4_2_as_corrected(order):
    early, late, service, start, departure = (
        np.array(HAND_SIMULATION.replace(";", "").split(), float).reshape(-1, 5).T
    )
    gaps = Interval(np.diff(early, prepend=0), np.diff(late, prepend=0))
    run = Network(
        Source(Recorded(gaps), "teller"), {"teller": Station(Recorded(service))}
    ).simulate(23, order=order)
    assert run.start.low == pytest.approx(start, abs=0.03)
    assert run.departure.low == pytest.approx(departure, abs=0.03)
    assert run.start.high[2] == pytest.approx(114.81)
    assert run.start.high[1:] == pytest.approx(np.maximum(late[1:], run.departure.high[:-1]))
    assert run.sojourn.low[:4] == pytest.approx([5.73, 73.85, 34.02, 4.80], abs=0.02)
    assert (run.arrival + run.sound_sojourn).high == pytest.approx(run.departure.high)


def fleet(checkout, vehicles=8, **options):
    tables = (
        checkout / "designs" / "amhs" / f"{name}.csv" for name in ("bays", "moves", "empty_travel")
    )
    return Transport.from_tables(*tables, vehicles, gap_factor=(0.8506, 1.1831), **options)


@pytest.mark.slow
def test_the_24_bays(checkout):
    found = fleet(checkout).simulate()
    assert len(found.bays) == 22 and not found.warnings
    assert 81.64 in found.response[0]
    assert found.response.low[0] == pytest.approx(76.35, rel=0.1)
    assert found.utilization.low == pytest.approx(0.487, abs=0.03)


def test_the_closest_load_saves_empty_travel_and_too_few_vehicles_are_reported(checkout):
    oldest, closest = (
        fleet(checkout, dispatch=rule).simulate(20) for rule in ("oldest-load", "closest-load")
    )
    assert closest.utilization.high < oldest.utilization.high
    assert "no steady state" in fleet(checkout, 5).simulate(20, order="sampled").warnings[0]


def test_one_vehicle_at_one_bay_is_md1(write):
    tables = [
        "bay,mean_interarrival_s\nA,100",
        "from_bay,to_bay,probability,loaded_s\nA,B,1,40",
        "from_bay,to_bay,empty_s\nB,A,10",
    ]
    found = Transport.from_tables(
        *(write(text, f"{n}.csv") for n, text in enumerate(tables)), 1
    ).simulate(100)
    assert found.response.low[0] == found.response.high[0] == pytest.approx(10 + 25, rel=0.02)
