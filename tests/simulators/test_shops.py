"""What an ordinary shop has, against queueing theory and SimPy."""

from dataclasses import replace

import numpy as np
import pytest
import shops
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cttH
from cttH.common.calendars import Calendar
from cttH.simulators import deterministic, exponential
from cttH.simulators.factory.measuring import measure
from cttH.simulators.factory.model import Alternative, Calendars, Plant, Product, Step, ToolGroup


def expo(mean):
    return f'{{ distribution = "exponential", mean = {mean} }}'


@pytest.fixture
def shop(write):
    def shop(tools, routes, products=None, top=""):
        listed = "\n".join(f"{name} = [{steps}]" for name, steps in routes.items())
        products = products or "\n".join(f"{name} = {{}}" for name in routes)
        text = f'time_unit = "hours"\nrelease = "poisson"\n{top}\n[tools]\n{tools}\n'
        return cttH.Factory.from_toml(
            write(f"{text}[routes]\n{listed}\n[products]\n{products}", "factory.toml")
        )

    return shop


def run(factory, throughput, jobs=300_000):
    return factory(throughput, jobs, np.random.default_rng(0))


def pollaczek_khinchine(rate, mean, square):
    return mean + rate * square / (2 * (1 - rate * mean))


def test_alike_alternatives_are_one_group_of_machines(shop):
    listed = shop("a = {}\nb.count = 2", {"p": f'{{ tool = ["a", "b"], time = {expo(1)} }}'})
    pooled = shop("a.count = 3", {"p": f'{{ tool = "a", time = {expo(1)} }}'})
    assert listed.capacity == pytest.approx(3)
    assert run(listed, 2.4, 5000)["p"] == pytest.approx(run(pooled, 2.4, 5000)["p"])


def flexible_in_simpy(releases, routes, rng):
    """A free machine takes the lot that has waited longest, and a lot the longest idle machine."""
    env, waiting, times = simpy.Environment(), [], {name: [] for name in routes}
    idle = sorted({machine for route in routes.values() for step in route for machine in step})

    def lot(name):
        released = env.now
        for step in routes[name]:
            if machine := next((each for each in idle if each in step), None):
                idle.remove(machine)
            else:
                waiting.append((step, turn := env.event()))
                machine = yield turn
            yield env.timeout(0.2 + rng.exponential(step[machine]))
            if following := next((each for each in waiting if machine in each[0]), None):
                waiting.remove(following)
                following[1].succeed(machine)
            else:
                idle.append(machine)
        times[name].append(env.now - released)

    def source():
        for time in releases:
            yield env.timeout(time - env.now)
            env.process(lot("pq"[rng.integers(2)]))

    env.process(source())
    env.run()
    return times


@pytest.mark.slow
def test_overlapping_alternatives_with_times_of_their_own(shop):
    def step(times):
        (first, mean), *others = times.items()
        listed = ", ".join(f'{{ tool = "{name}", time = {expo(each)} }}' for name, each in others)
        own = f'tool = "{first}", time = {expo(mean)}, lot_setup = 0.2'
        return f"{{ {own}, alternatives = [{listed}] }}"

    routes = {"p": [{"a": 1, "b": 2}, {"c": 0.5}], "q": [{"b": 0.8, "c": 1}, {"a": 0.4, "c": 0.4}]}
    factory = shop(
        "a = {}\nb = {}\nc = {}",
        {name: ", ".join(map(step, each)) for name, each in routes.items()},
    )
    rng = np.random.default_rng(1)
    theirs, ours = (
        flexible_in_simpy(shops.poisson(0.9, 100_000, rng), routes, rng),
        run(factory, 0.9),
    )
    for name in routes:
        assert ours[name].mean() == pytest.approx(np.mean(theirs[name]), rel=0.025)
        assert np.quantile(ours[name], 0.9) == pytest.approx(
            np.quantile(theirs[name], 0.9), rel=0.03
        )


def test_capacity_with_alternatives_is_that_of_the_best_split(shop):
    """Half of the lots need b for an hour. The rest take one hour on b, or three on a."""
    flexible = '{ tool = "b", time = 1, alternatives = [{ tool = "a", time = 3 }] }'
    routes = {
        "p": '{ tool = "b", time = 1 }',
        "q": f'{flexible}, {{ tool = ["c", "d"], time = 1 }}',
    }
    factory = shop("a = {}\nb = {}\nc = {}\nd = {}", routes)
    assert factory.capacity == pytest.approx(4 / 3)
    loads = {each.name: each.utilization for each in factory.loads(1)}
    assert loads == pytest.approx({"a": 0.75, "b": 0.75, "c": 0.25, "d": 0.25}, rel=1e-4)


def test_a_closed_alternative_does_not_hold_a_lot_back(shop):
    tools = 'days.calendar = "Mon-Fri 08:00-16:00"\nalways.count = 50'
    factory = shop(tools, {"p": '{ tool = ["days", "always"], time = 0.001 }'})
    assert np.quantile(run(factory, 1, 5000)["p"], 0.999) == pytest.approx(0.001)


def test_a_setup_on_every_lot(shop):
    step = f'{{ tool = "a", time = 0.02, per = "piece", lot_setup = {expo(0.5)} }}'
    factory = shop("a = {}", {"p": step}, "p.pieces = 50")
    assert factory.capacity == pytest.approx(1 / 1.5)
    expected = pollaczek_khinchine(0.45, 1.5, 1.5**2 + 0.25)
    assert run(factory, 0.45)["p"].mean() == pytest.approx(expected, rel=0.015)


def test_first_come_first_served_changes_its_setup_as_the_lots_come(shop):
    setups = ", ".join(f'{{ to = "{name}", time = 1 }}' for name in "abcd")
    routes = {name: f'{{ tool = "press", time = 1, setup = "{name}" }}' for name in "abcd"}
    factory = shop(f"press.setups = [{setups}]", routes, top='dispatch = "fcfs"')
    assert factory.capacity == pytest.approx(4 / 7)
    assert factory.changed(dispatch="fifo").capacity == pytest.approx(1)
    rng = np.random.default_rng(1)
    release, kinds = shops.poisson(0.55, 4_000_000, rng), rng.integers(4, size=4_000_001)
    lindley = shops.served(release, 1.0 + (np.diff(kinds) != 0)) - release
    ours = np.concatenate(list(run(factory, 0.55, 4_000_000).values()))
    assert np.quantile(ours, 0.95) == pytest.approx(np.quantile(lindley, 0.95), rel=0.08)


def test_routes_that_share_their_batches_are_like_one_route(shop):
    def oven(key):
        steps = (
            f'{{ tool = "oven", time = 2, batch = [3, 3]{key} }}, {{ tool = "pack", time = 0.2 }}'
        )
        routes = dict.fromkeys(("common", "rare"), steps)
        return shop("oven = {}\npack.count = 2", routes, "common.share = 95\nrare.share = 5")

    rng = np.random.default_rng(1)
    release = shops.poisson(1.05, 300_000, rng)
    baked = shops.served(release[2::3], np.full(100_000, 2.0)).repeat(3)
    exact = baked + rng.permuted(np.tile([0.2, 0.2, 0.4], (100_000, 1)), axis=1).ravel() - release
    shared = run(oven(', batch_group = "bake"'), 1.05)["rare"]
    assert np.quantile(shared, 0.95) == pytest.approx(np.quantile(exact, 0.95), rel=0.04)
    assert np.quantile(run(oven(""), 1.05)["rare"], 0.95) > 60


@pytest.mark.parametrize("pieces", [4, 100, 1000])
def test_a_draw_for_each_piece_adds_up_to_an_erlang_time(shop, pieces):
    step = f'{{ tool = "a", time = {expo(1 / pieces)}, per = "each piece" }}'
    factory = shop("a.count = 99", {"p": step}, f"p.pieces = {pieces}")
    erlang = stats.gamma(pieces, scale=1 / pieces)
    assert stats.kstest(run(factory, 0.8, 20_000)["p"], erlang.cdf).pvalue > 0.001
    expected = pollaczek_khinchine(0.8, 1, 1 + 1 / pieces)
    queue = factory.changed(tools={"a": 1})
    assert run(queue, 0.8)["p"].mean() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("pieces", "square"),
    [("[50, 50, 200]", 1.5), ('{ distribution = "gamma", mean = 100, cv = 0.5 }', 1.25)],
)
def test_lot_sizes_that_vary(shop, pieces, square):
    factory = shop(
        "a = {}", {"p": '{ tool = "a", time = 0.01, per = "piece" }'}, f"p.pieces = {pieces}"
    )
    assert factory.capacity == pytest.approx(1, rel=0.002)
    expected = pollaczek_khinchine(0.7, 1, square)
    assert run(factory, 0.7)["p"].mean() == pytest.approx(expected, rel=0.02)


def test_a_smaller_lot_size_keeps_the_share_of_the_pieces(shop):
    routes = dict.fromkeys("pq", '{ tool = "a", time = 0.01, per = "piece", lot_setup = 1 }')
    halved = shop("a = {}", routes, "p.pieces = 100\nq.pieces = 100").changed(lot_sizes={"p": 50})
    assert halved.mix == pytest.approx({"p": 2 / 3, "q": 1 / 3})
    assert halved.capacity == pytest.approx(1 / (2 / 3 * 1.5 + 1 / 3 * 2))


def test_scrapped_lots_are_lost_and_load_no_later_step(shop):
    first = f'{{ tool = "a", time = {expo(0.5)}, scrap = 0.2, rework = {{ share = 0.25 }} }}'
    factory = shop("a = {}\nb = {}", {"p": f'{first}, {{ tool = "b", time = {expo(1)} }}'})
    # A lot does the first step 1/(1 − 0.8 × 0.25) times, and passes it with the chance 0.75.
    assert [each.utilization for each in factory.loads(1)] == pytest.approx([0.75, 0.625])
    chunks = [
        each
        for each in factory.stream(1, 200_000, np.random.default_rng(0))
        if hasattr(each, "lost")
    ]
    lost = sum(each.lost.sum() for each in chunks if each.lost is not None)
    assert lost / 200_000 == pytest.approx(0.25, abs=0.004)
    inside = sum((each.finish - each.release).sum() for each in chunks) / 200_000
    assert inside == pytest.approx(0.625 / 0.375 + 0.75 / 0.25, rel=0.03)


def test_a_cap_on_the_work_in_process(shop):
    """With n lots, a closed line of k exponential machines makes n/(n + k − 1) of their rate."""
    route = ", ".join(f'{{ tool = "{name}", time = {expo(1)} }}' for name in "abc")
    line = shop("a = {}\nb = {}\nc = {}", {"p": route}, top="wip_cap = 4")
    assert line.capacity == pytest.approx(4 / 6, rel=0.01) and "cap of 4" in line.bottleneck
    assert line.changed(wip_cap=12).capacity == pytest.approx(12 / 14, rel=0.01)
    assert line.changed(wip_cap=0).capacity == 1
    # With one lot inside, the whole line is one server, and the time counts from the order.
    single = line.changed(wip_cap=1)
    expected = pollaczek_khinchine(0.25, 3, 12)
    assert run(single, 0.25)["p"].mean() == pytest.approx(expected, rel=0.025)
    stays = {each.name: each.total for each in measure(single, 0.25, 300_000, 0).stays}
    assert stays == pytest.approx(
        {**dict.fromkeys("abc", 1), "(outside, for the cap)": expected - 3}, rel=0.04
    )


def test_where_the_lead_time_goes(shop):
    step = f'{{ tool = "a", time = {expo(0.75)}, lot_setup = 0.25 }}, {{ delay = 2 }}'
    machine, moves = measure(shop("a = {}", {"p": step}), 0.6, 300_000, 0).stays
    waiting = pollaczek_khinchine(0.6, 1, 1 + 0.75**2) - 1
    found = machine.waiting, machine.setup, machine.running, machine.closed, moves.total
    assert found == pytest.approx((waiting, 0.25, 0.75, 0, 2), rel=0.025)
    # A lot that comes in the 16 closed hours of a day waits for half of them.
    days = shop(
        'a = { count = 99, calendar = "Mon-Sun 08:00-16:00" }',
        {"p": '{ tool = "a", time = 0.001 }'},
    )
    assert measure(days, 1, 100_000, 0).stays[0].closed == pytest.approx(16 / 24 * 8, rel=0.02)


@pytest.mark.parametrize(
    ("tools", "step", "top", "cause"),
    [
        ("a.buffer = 3", "", "", "finite buffers.*Python function"),
        ("a = {}", ', components = ["x"]', "", "assembly.*Python function"),
        ("a.breakdowns = [{ uptime = 9, repair = 1, crew = 1 }]", "", "", "repair crews"),
        ("a = {}", ', alternatives = [{ tool = "z" }]', "", "no tool group 'z'"),
        (
            'a = {}\nb.dispatch = "spt"',
            ', alternatives = [{ tool = "b" }]',
            "",
            "one dispatch rule",
        ),
        ("a = {}", ', batch_group = "x"', "", "needs a batch"),
        ("a = {}", ", batch = [4, 4]", "wip_cap = 3", "Raise the cap"),
        ("a = {}", ", scrap = 5", "", "scrapped share"),
    ],
)
def test_what_cannot_be_simulated_is_refused(shop, tools, step, top, cause):
    with pytest.raises(cttH.InputError, match=cause):
        shop(tools, {"p": f'{{ tool = "a", time = 1{step} }}'}, top=top)


def test_a_machine_may_be_called_assembly_and_a_stalled_shop_is_named(shop):
    routes = dict.fromkeys("pq", '{ tool = "assembly", time = 1, batch = [3, 3] }')
    with pytest.raises(cttH.InputError, match="comes to a stop"):
        _ = shop("assembly = {}", routes, top="wip_cap = 4").capacity


def random_shop(rng):
    names, products = list("abcd")[: rng.integers(2, 5)], list("pqr")[: rng.integers(1, 4)]

    def step():
        first, *others = rng.permutation(names)[: rng.integers(1, 4)].tolist()
        time, setup = exponential(rng.uniform(0.02, 0.1)), deterministic(rng.uniform(0, 0.5))
        ways = tuple(Alternative(each, time.scaled(rng.uniform(1, 1.3)), setup) for each in others)
        plain = Step(first, time, True, alternatives=ways, lot_setup=setup)
        return replace(plain, each_piece=rng.random() < 0.5, scrap=rng.choice([0, 0.1]))

    days = {name: Calendar("Mon-Fri 06:00-22:00") for name in names if rng.random() < 0.2}
    return Plant(
        {name: ToolGroup(name, 1, "fcfs") for name in names},
        {name: tuple(step() for _ in range(rng.integers(1, 5))) for name in products},
        tuple(Product(name, name, 1, 10, poisson=True, lot_sizes=(5, 15)) for name in products),
        {},
        {},
        "hours",
        calendars=Calendars(days),
        wip_cap=[None, 6][rng.integers(2)],
    )


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_random_shops_keep_littles_law_and_run_one_lot_on_a_machine(seed):
    factory = cttH.Factory(plant := random_shop(np.random.default_rng(seed)))
    shift = factory._shift(0.6 * factory.capacity, np.random.default_rng(0))
    shift.state["measuring"], times = 1, []
    for released in range(100, 3001, 100):
        times += [
            each.finish - each.release if isinstance(each, cttH.Jobs) else each.times
            for each in shift.until_released(released, 3000)
        ]
        assert shift.state["inside"] <= (plant.wip_cap or np.inf)
        # `worked` is the time in which a machine held any lot. Two at once would count only once.
        groups = shift.fab.groups
        assert groups["worked"] == pytest.approx(groups["setting_up"] + groups["running"])
    for each in shift.until_finished(3000, 3000):
        times.append(each.finish - each.release if isinstance(each, cttH.Jobs) else each.times)
    # Each lot's time is counted twice: from its two ends, and as its share of each queue's area.
    area = shift.fab.groups["stayed"].sum() + shift.state["outside"]
    assert np.concatenate(times).sum() == pytest.approx(area)
