"""Queues and factories on calendars, against hand calculation and queueing theory."""

import numpy as np
import pytest

import cttH
from cttH.simulators import Calendar, Delay, Queue, Station, exponential

pytestmark = pytest.mark.slow
OFFICE = "Mon-Fri 08:00-16:00"


def jobs_of(simulate, throughput, count):
    chunks = simulate.stream(throughput, count, np.random.default_rng(0))
    chunks = [each for each in chunks if isinstance(each, cttH.Jobs)]
    return (
        np.concatenate([getattr(each, end) for each in chunks]) for end in ("release", "finish")
    )


def in_working_time(release, finish, calendar=OFFICE):
    return np.diff(Calendar(calendar).working_time([release, finish]), axis=0)[0]


@pytest.fixture
def factory(write):
    def factory(top, tools, route):
        text = f"""time_unit = "hours"\n{top}\n[tools]\n{tools}\n[routes]\np = [{route}]
            [products.p]\nrelease = "poisson"\n"""
        return cttH.Factory.from_toml(write(text, "factory.toml"))

    return factory


def test_in_working_time_a_shop_on_one_shift_is_mm1(factory):
    time = '{ distribution = "exponential", mean = 0.5 }'
    hours = f'calendar = "{OFFICE}"\nrelease_calendar = "{OFFICE}"'
    for shop in (
        Queue(Station(exponential(0.5)), calendar=OFFICE, release_calendar=OFFICE),
        factory(hours, "a = {}", f'{{ tool = "a", time = {time} }}'),
    ):
        assert (shop.capacity, shop.period) == pytest.approx((2 * 40 / 168, 168))
        release, finish = jobs_of(shop, 0.6 * shop.capacity, 200_000)
        assert len(release) / release[-1] == pytest.approx(0.6 * shop.capacity, rel=0.01)
        assert np.quantile(in_working_time(release, finish), [0.5, 0.9]) == pytest.approx(
            np.log([2, 10]) / 0.8, rel=0.03
        )
        for times in (release, finish):
            assert ((times % 24 >= 8) & (times % 24 <= 16) & (times % 168 < 120)).all()


def test_each_station_keeps_its_own_hours_and_a_delay_never_pauses(factory):
    tools = f'a.calendar = "{OFFICE}"\nb.calendar = "22:00-06:00"'
    route = '{ tool = "a", time = 3 }, { delay = 5 }, { tool = "b", time = 2 }'
    line = Queue(Station(3, calendar=OFFICE), Delay(5), Station(2, calendar="22:00-06:00"))
    first, second = Calendar(OFFICE), Calendar("22:00-06:00")
    for shop in (line, factory("", tools, route)):
        release, finish = jobs_of(shop, 0.05, 500)
        a = b = 0.0
        for released, finished in zip(release, finish, strict=True):
            a = first.clock_time(first.working_time(max(a, released)) + 3)
            b = second.clock_time(second.working_time(max(b, a + 5)) + 2)
            assert finished == pytest.approx(b)


def test_a_tool_runs_on_unattended_but_waits_for_its_operators(factory):
    crew = f'[operators]\ncrew = {{ count = 1, calendar = "{OFFICE}" }}'
    route, office = '{ tool = "a", time = 10 }', Calendar(OFFICE)
    shop = factory(crew, 'a = { load = 1, unload = 0.5, operators = "crew" }', route)
    release, finish = jobs_of(shop, 0.01, 300)
    free = 0.0
    for released, finished in zip(release, finish, strict=True):
        loaded = office.clock_time(office.working_time(max(free, released)) + 1)
        free = office.clock_time(office.working_time(loaded + 10) + 0.5)
        assert finished == pytest.approx(free)
    attended = factory(crew, 'a = { attended = true, operators = "crew" }', route)
    assert attended.capacity == pytest.approx(40 / 168 / 10)


def test_a_calendar_that_never_closes_changes_nothing(checkout, write):
    path = checkout / "designs" / "factories" / "small-fab.toml"
    plain = cttH.Factory.from_toml(path)
    always = cttH.Factory.from_toml(write('calendar = "24/7"\n' + path.read_text(), "open.toml"))
    assert always.capacity == pytest.approx(plain.capacity)
    assert always.fingerprint != plain.fingerprint
    runs = [
        each(0.7 * plain.capacity, 20_000, np.random.default_rng(0)) for each in (plain, always)
    ]
    for name in plain.mix:
        assert runs[1][name].mean() == pytest.approx(runs[0][name].mean(), rel=0.01)


def test_computed_loads_match_simulated_ones(checkout):
    shop = cttH.Factory.from_toml(checkout / "designs" / "factories" / "shift-shop.toml")
    rate = 0.7 * shop.capacity
    simulated = {each.name: each for each in shop.simulated_loads(rate, 50_000)}
    for load in shop.loads(rate):
        assert simulated[load.name].availability == pytest.approx(load.availability, rel=0.02)
        assert simulated[load.name].utilization == pytest.approx(load.utilization, rel=0.05)


def test_hours_that_never_meet_are_refused(factory):
    crew = '[operators]\ncrew = { calendar = "Sat" }'
    with pytest.raises(cttH.InputError, match="never open while its operators are in"):
        factory(
            crew, f'a = {{ operators = "crew", calendar = "{OFFICE}" }}', '{ tool = "a", time = 1 }'
        )
    with pytest.raises(cttH.InputError, match="calendar"):
        Queue(Station(), calendar=OFFICE).exact_quantile(0.1, 0.9)
