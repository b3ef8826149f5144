"""The factory against queueing theory, hand calculation and SimPy."""

import numpy as np
import pytest
import simpy

import cttH
from cttH.simulators.rules import RULES


def expo(mean):
    return f'{{ distribution = "exponential", mean = {mean} }}'


@pytest.fixture
def factory(write):
    def factory(tools, route, products='p = { route = "r", release = "poisson" }', top=""):
        text = f"{top}\n[tools]\n{tools}\n[routes]\nr = [{route}]\n[products]\n{products}"
        return cttH.Factory.from_toml(write(text, "factory.toml"))

    return factory


def run(factory, throughput, jobs=400_000, seed=0):
    return factory(throughput, jobs, np.random.default_rng(seed))


def test_erlang_c(factory):
    fab = factory("a.count = 3", f'{{ tool = "a", time = {expo(1)} }}')
    waiting = (2**3 / 6 * 3) / (1 + 2 + 2 + 2**3 / 6 * 3)
    assert run(fab, 2)["p"].mean() == pytest.approx(1 + waiting, rel=0.02)
    assert fab.capacity == pytest.approx(3)


def test_a_jackson_network_with_sampling_rework_and_transport(factory):
    route = f"""{{ tool = "a", time = {expo(0.4)}, name = "first" }},
        {{ tool = "b", time = {expo(1)}, sample = 0.5, rework = {{ share = 0.4, to = "first" }} }},
        {{ delay = 3 }}"""
    fab, visits = factory("a = {}\nb = {}", route, top="transport = 0.1"), np.array([1.25, 0.625])
    loads = visits * [0.4, 1]
    expected = (loads / (1 - loads)).sum() + 3 + 0.1 * visits.sum()
    assert run(fab, 1)["p"].mean() == pytest.approx(expected, rel=0.015)
    assert (fab.bottleneck, fab.raw_process_times["p"]) == ("b", pytest.approx(loads.sum() + 3))
    assert [each.utilization for each in fab.simulated_loads(1, 200_000)] == pytest.approx(
        loads[::-1], rel=0.015
    )


@pytest.mark.parametrize(
    ("time", "square"),
    [
        ("1", 1),
        ('{ distribution = "gamma", mean = 1, cv = 1.3 }', 2.69),
        ('{ distribution = "erlang", mean = 1, k = 4 }', 1.25),
        ('{ distribution = "lognormal", mean = 1, cv = 0.8 }', 1.64),
        ('{ distribution = "triangular", low = 0, mode = 0, high = 3 }', 1.5),
    ],
)
def test_mg1_with_breakdowns(factory, time, square):
    """Avi-Itzhak and Naor (1963), model A: it fails whether busy or idle, and work resumes."""
    fab = factory(
        f"a.breakdowns = [{{ uptime = {expo(20)}, repair = 4 }}]",
        f'{{ tool = "a", time = {time} }}',
    )
    completion, second = 1.2, 1.2**2 * square + 16 / 20
    expected = completion + 0.5 * second / (2 * (1 - 0.5 * completion)) + (4 / 24) * 2
    assert run(fab, 0.5)["p"].mean() == pytest.approx(expected, rel=0.025)
    assert fab.capacity == pytest.approx(20 / 24)


def test_non_preemptive_priorities(factory):
    products = """hot = { route = "r", release = "poisson", priority = 1 }
        cold = { route = "r", release = "poisson", share = 3 }"""
    times = run(factory("a = {}", f'{{ tool = "a", time = {expo(1)} }}', products), 0.72)
    assert times["hot"].mean() == pytest.approx(1 + 0.72 / 0.82, rel=0.02)
    assert times["cold"].mean() == pytest.approx(1 + 0.72 / 0.82 / 0.28, rel=0.03)


@pytest.mark.parametrize(("rule", "factor"), [("fifo", 1), ("random", 1 / 0.65), ("lifo", 1 / 0.3)])
def test_the_spread_of_waiting_by_rule(factory, rule, factor):
    waits = run(factory("a = {}", '{ tool = "a", time = 1 }').changed(dispatch=rule), 0.7)["p"] - 1
    assert (waits**2).mean() == pytest.approx(factor * (2 * (0.7 / 0.6) ** 2 + 0.7 / 0.9), rel=0.06)


@pytest.mark.parametrize("rule", ["edd", "critical-ratio"])
def test_due_date_rules_favour_the_urgent(factory, rule):
    products = "\n".join(
        f'{name} = {{ route = "r", release = "poisson", due = {due} }}'
        for name, due in (("soon", 1), ("late", 999))
    )
    times = run(factory(f'a.dispatch = "{rule}"', '{ tool = "a", time = 1 }', products), 0.8)
    assert times["soon"].mean() == pytest.approx(1 + 0.4 / 0.6, rel=0.02)


def test_littles_law(checkout):
    fab = cttH.Factory.from_toml(checkout / "designs" / "factories" / "small-fab.toml")
    shift, counts, times = fab._shift(22.0, np.random.default_rng(0)), [], []
    for lots in range(100, 60_000, 20):  # Poisson releases see the time average
        times += [chunk.times for chunk in shift.until_released(lots, 10**9)]
        counts.append(len(shift.fab.lots) - shift.state["free_lots"] - 1)
    last_step = (0.6 * 480 + 0.4 * 240) / 1440  # a lot's record is free once that has begun
    assert np.mean(counts) == pytest.approx(
        22 * (np.concatenate(times).mean() - last_step), rel=0.02
    )


@pytest.mark.parametrize(
    ("tools", "route", "rate", "times", "capacity"),
    [
        (
            "a = { load = 1, unload = 2 }",
            '{ tool = "a", time = 1, per = "piece" }',
            0.1,
            [7],
            1 / 7,
        ),
        ("a.load = 1", '{ tool = "a", time = 3, per = "piece", interval = 1 }', 0.2, [7], 1 / 4),
        ("a = {}", '{ tool = "a", time = 9, interval = 2 }', 0.4, [9], 1 / 2),
        ("a = {}", '{ tool = "a", time = 2, batch = [12, 16] }', 1, [4, 3, 2], 2),
        (
            "a.maintenance = [{ every_pieces = 8, duration = 4 }]",
            '{ tool = "a", time = 1 }',
            0.25,
            [2, 1],
            1 / 3,
        ),
        (
            "a.maintenance = [{ every = 8, duration = 2 }]",
            '{ tool = "a", time = 1 }',
            0.25,
            [3, 1],
            3 / 4,
        ),
    ],
)
def test_timing_by_hand(factory, tools, route, rate, times, capacity):
    fab = factory(tools, route, 'p = { route = "r", pieces = 4 }')
    assert list(run(fab, rate, 12)["p"][6:]) == pytest.approx(times * (6 // len(times)))
    assert fab.capacity == pytest.approx(capacity)


def test_one_operator_makes_three_attended_tools_one_server(factory):
    tools = 'a = { count = 3, operators = "crew", attended = true }'
    fab = factory(tools, f'{{ tool = "a", time = {expo(1)} }}', top="operators.crew = 1")
    assert run(fab, 0.6)["p"].mean() == pytest.approx(2.5, rel=0.03)
    assert (fab.bottleneck, fab.changed(tools={"crew": "+1"}).capacity) == ("crew", 2)


def test_a_tool_waits_to_be_unloaded(factory):
    tools = 'a = { count = 2, operators = "crew", load = 1, unload = 3 }'
    fab = factory(tools, '{ tool = "a", time = 5 }', 'p.route = "r"', "operators.crew = 1")
    assert list(run(fab, 2, 2)["p"]) == [9, 11.5]


def test_a_dedicated_lot_waits_for_its_tool(factory):
    route = '{ tool = "a", time = 0, name = "mask" }, { delay = 500 }, { tool = "a", time = 1%s }'
    free, bound = (
        run(factory("a.count = 4", route % key), 2, 50_000)["p"].mean()
        for key in ("", ', same_tool_as = "mask"')
    )
    assert bound > free + 0.1


def test_minimum_runs_save_setups(factory):
    def setups(min_run):
        listed = ", ".join(f'{{ to = "{name}", time = 1, min_run = {min_run} }}' for name in "xyz")
        route = ", ".join(
            f'{{ tool = "a", time = 1, setup = "{name}" }}, {{ delay = {expo(9)} }}'
            for name in "xyz"
        )
        fab = factory(f"a = {{ count = 4, setups = [{listed}] }}", route)
        return fab.simulated_loads(0.5)[0].utilization * 4 / 1.5 - 1

    assert setups(10) < 0.12 < setups(1)


def simpy_fab(throughput, jobs, rng):
    """An oven for two or three lots, then one tool that keeps its setup while it can."""
    env, done = simpy.Environment(), {"x": [], "y": []}
    oven, press, bells = [], [], {}

    def ring(name):
        if name in bells:
            bells.pop(name).succeed()

    def source():
        while True:
            yield env.timeout(rng.exponential(1 / throughput))
            oven.append((env.now, "x" if rng.random() < 0.7 else "y"))
            ring("oven")

    def bake():
        while True:
            ready = [kind for _, kind in oven if sum(other == kind for _, other in oven) >= 2]
            if not ready:
                yield bells.setdefault("oven", env.event())
                continue
            batch = [lot for lot in oven if lot[1] == ready[0]][:3]
            oven[:] = [lot for lot in oven if lot not in batch]
            yield env.timeout(rng.uniform(1.5, 2.5))
            press.extend(batch)
            ring("press")

    def stamp(setup=None):
        while True:
            if not press:
                yield bells.setdefault("press", env.event())
            lot = next((each for each in press if each[1] == setup), press[0])
            press.remove(lot)
            change = {("x", "y"): 1.0, ("y", "x"): 0.4}.get((setup, setup := lot[1]), 0)
            yield env.timeout(change + rng.exponential(0.6))
            done[setup].append(env.now - lot[0])

    for process in (source, bake, stamp):
        env.process(process())
    env.run(jobs / throughput)
    return done


def test_batching_and_setups_against_simpy(write):
    baking = '{ distribution = "uniform", low = 1.5, high = 2.5 }'
    bake = f'{{ tool = "oven", time = {baking}, batch = [2, 3] }}'
    text = """[tools]
        oven = {}
        press.setups = [{ from = "x", to = "y", time = 1 }, { from = "y", to = "x", time = 0.4 }]
        [routes]
    """
    for kind in "xy":
        text += f'{kind} = [{bake}, {{ tool = "press", time = {expo(0.6)}, setup = "{kind}" }}]\n'
    text += (
        '[products]\nx = { share = 7, release = "poisson" }\ny = { share = 3, release = "poisson" }'
    )
    ours = run(cttH.Factory.from_toml(write(text, "fab.toml")), 0.9)
    theirs = simpy_fab(0.9, 80_000, np.random.default_rng(1))
    for kind in "xy":
        assert np.quantile(ours[kind], [0.5, 0.9]) == pytest.approx(
            np.quantile(theirs[kind], [0.5, 0.9]), rel=0.03
        )


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("rate", [0.5, 25, 40])
def test_every_lot_comes_back_and_a_seed_repeats(checkout, rule, rate):
    fab = cttH.Factory.from_toml(checkout / "designs" / "factories" / "small-fab.toml").changed(
        dispatch=rule
    )
    first, second = (np.concatenate(list(run(fab, rate, 1500).values())) for _ in range(2))
    assert len(first) == 1500 and (first == second).all()


def test_scenarios_share_random_numbers(factory):
    fab = factory(
        "a.count = 50\nb.count = 50",
        f'{{ tool = "a", time = {expo(1)} }}, {{ tool = "b", time = {expo(1)} }}',
    )
    changed = fab.changed(tools={"a": 60}, dispatch="lifo")
    assert run(fab, 1, 1000)["p"] == pytest.approx(run(changed, 1, 1000)["p"])


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ('{ tool = "ovem", time = 1 }', "Did you mean 'oven'"),
        ('{ tool = "oven", time = 1, batch = [3, 2] }', "can never form"),
        ('{ tool = "oven", time = 1, rework = { share = 1 } }', "Rework has no end"),
        ('{ tool = "oven", time = 1, setup = "hot" }', "no time for the setup"),
        ('{ tool = "oven", time = -1 }', "negative"),
        ('{ tool = "oven" }', "a tool and a time"),
    ],
)
def test_a_broken_model_is_refused_with_file_and_row(factory, route, message):
    with pytest.raises(
        cttH.InputError, match=rf"factory.toml, row 6, step 2 of route r: .*{message}"
    ):
        factory("oven = {}", f"{{ delay = 1 }},\n{route}")
