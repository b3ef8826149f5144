"""What a factory's results say of it, and a planner's tables at the command line."""

import inspect
import json

import pytest

import cttH
from cttH.cli.options import FOR_TABLES
from cttH.designs.design import read_design
from cttH.designs.design_schema import TableKeys
from cttH.simulators.factory import describing

RANDOM = '{ distribution = "exponential", mean = 0.01 }'
ROUTING = """Part,Operation,Work centre,Setup time (min),Run time (min per piece)
pin,10,lathe,30,3
pin,20,"mill 1, mill 2",20,4
cap,10,lathe,30,1.5
"""


def factory_text(routes, tools="press = {}", top='release = "poisson"', pieces=1):
    steps = "\n".join(f"{name} = [{each}]" for name, each in routes.items())
    products = "".join(f"[products.{name}]\npieces = {pieces}\n" for name in routes)
    return f'time_unit = "hours"\n{top}\n[tools]\n{tools}\n[routes]\n{steps}\n{products}'


@pytest.fixture
def shop(write):
    return lambda *parts, **keys: cttH.Factory.from_toml(
        write(factory_text(*parts, **keys), "factory.toml")
    )


@pytest.fixture
def design(write):
    def design(more="", study="utilization = [0.5, 0.7]"):
        text = f'{study}\nseed = 1\nprecision = 0.2\n[factory]\nfile = "factory.toml"\n{more}'
        return write(text, "design.toml")

    return design


@pytest.fixture
def tables(write):
    def tables(pins=200):
        """The lathe takes an hour for a lot of either part."""
        write(ROUTING, "plant/routing.csv")
        rows = f"Part,Lot size,Pieces per week\npin,10,{pins}\ncap,20,1280\n"
        return write(rows, "plant/demand.csv").parent

    return tables


def said(factory):
    return " ".join(describing.description(factory._plant))


def test_lots_that_jump_the_queue_for_their_setup_are_named(shop):
    tools = 'press = { setups = [{ to = "a", time = 1 }, { to = "b", time = 1 }] }'
    press = shop(
        {name: f'{{ tool = "press", time = 1, setup = "{name}" }}' for name in "ab"}, tools
    )
    assert "At press, lots that need no change" in said(press) and '"fcfs"' in said(press)
    assert "setup" not in said(press.changed(dispatch="fcfs"))
    assert "setup" not in said(press.changed(mix={"a": 1}))


@pytest.mark.parametrize(("key", "named"), [("", True), (', batch_group = "all"', False)])
def test_batches_that_never_mix_routes_are_named(shop, key, named):
    oven = shop(dict.fromkeys("ab", f'{{ tool = "press", time = 2, batch = [3, 3]{key} }}'))
    assert ("batch_group" in said(oven)) == named
    assert "batch" not in said(oven.changed(mix={"a": 1}))


@pytest.mark.parametrize(
    ("per", "pieces", "named"),
    [("piece", 100, True), ("each piece", 100, False), ("piece", 1, False)],
)
def test_one_draw_for_all_pieces_is_named(shop, per, pieces, named):
    drill = shop({"a": f'{{ tool = "press", time = {RANDOM}, per = "{per}" }}'}, pieces=pieces)
    assert ('per = "each piece"' in said(drill)) == named
    assert "Poisson" in said(drill) and "times vary" in said(drill)


def test_even_releases_with_fixed_times_get_a_warning(ctth, shop, design):
    shop({"a": '{ tool = "press", time = 1 }'}, top="")
    for command in ("run", "check", "loads"):
        done = ctth(command, design())
        assert "even intervals" in done.out and "times are exact" in done.out
        assert 'release = "poisson"' in done.err and "rng" not in done.err
    from_python = " ".join(cttH.check(read_design(design()).simulate, (0.5, 0.8)).warnings)
    assert "nothing in this factory is random" in from_python and "rng" not in from_python
    curves = cttH.load("results/design")
    assert curves.reading and all(text in repr(curves) for text in curves.reading)
    assert "What was simulated" in curves.report().html


def test_a_factory_with_nothing_random_is_not_blamed_for_its_seed(ctth, shop, design):
    times = {f"p{n}": [(7 * n * n + 5 * k) % 37 + 1.3 for k in range(1 + n % 4)] for n in range(20)}
    routes = {
        name: ", ".join(f'{{ tool = "press", time = {time} }}' for time in each)
        for name, each in times.items()
    }
    shop(routes, "press = { count = 5 }", top="")
    for _ in ("afresh", "from the store"):
        study = design(study="utilization = [0.6, 0.9]")
        told = ctth("run", study, "--precision", "1%", "--max-jobs", 200_000, status=2).err
        assert "Nothing in this factory is random" in told and "rng" not in told


def test_where_the_time_goes_agrees_with_queueing_theory(ctth, shop, design, tmp_path):
    steps = '{ tool = "press", time = 0.6, lot_setup = 0.4 }, { tool = "pack", time = 0.2 }'
    shop({"a": f"{steps}, {{ delay = 3 }}"}, "pack = {}\npress = {}")
    found = ctth("loads", design(), "--simulate", "-t", 0.5, "--plot", "p.png", "--json").json
    delay, press, pack = found["breakdown"]["stations"]
    # A lot waits ρ / (2 (1 - ρ)) service times at M/D/1.
    expected = {"waiting": 0.5, "setup": 0.4, "running": 0.6, "closed": 0, "utilization": 0.5}
    assert {name: press[name] for name in expected} == pytest.approx(expected, rel=0.1)
    assert delay["utilization"] is None and pack["share"] == pytest.approx(0.2 / 4.7, rel=0.05)
    assert (tmp_path / "p.png").exists()


def test_simulated_loads_stand_beside_their_own_group(ctth, shop, design):
    """Half-empty batches keep the oven busy, though full ones would leave it nearly idle."""
    steps = '{ tool = "oven", time = 2, batch = [1, 20] }, { tool = "press", time = 0.5 }'
    shop({"a": steps}, "oven = {}\npress = {}")
    press, oven = ctth("loads", design(), "--simulate", "-t", 1, "--json").json["loads"]
    assert press["simulated_utilization"] == pytest.approx(0.5, abs=0.03)
    assert oven["utilization"] < 0.2 and oven["simulated_utilization"] > 0.85


def test_lot_sizes_are_compared_at_the_same_demand(ctth, shop, design):
    """With no setups, half the lot size halves every time and leaves the load as it is."""
    shop({"a": f'{{ tool = "press", time = {RANDOM}, per = "piece" }}'}, pieces=100)
    asked = "[what_if]\nlead_time = 7.5\nlot_sizes = { a = [50] }\nwip_cap = [1]"
    found = ctth(
        "run", design(asked, "throughput = [0.5, 0.85]"), "--precision", "8%", "--json"
    ).json
    rows = {row["scenario"]: row for row in found["ranking"]}
    base, half = rows["baseline"], rows["a in lots of 50"]
    assert [base["value"], half["value"]] == pytest.approx([0.6, 0.8], rel=0.06)
    assert half["lead_time_at_top"] == pytest.approx(base["lead_time_at_top"] / 2, rel=0.12)
    assert half["lots_per_baseline_lot"] == 2 and "same demand" in found["reading"][-1]
    assert any(text.startswith("In WIP cap 1: At most 1 ") for text in found["reading"])
    saved = {name: cttH.load(f"results/design/{row['curves']}") for name, row in rows.items()}
    assert saved["a in lots of 50"].throughput_range == (1.0, 1.7)
    again = cttH.compare({name: saved[name] for name in ("baseline", "a in lots of 50")})
    assert again.capacity(7.5, 0.95)[0].value == pytest.approx(half["value"])


def test_a_surface_takes_the_capacity_of_each_mix_from_the_factory(ctth, shop, write):
    routes = {"a": '{ tool = ["x", "y"], time = 1 }', "b": '{ tool = "x", time = 1 }'}
    shop(routes, "x = {}\ny = {}")
    text = 'utilization = [0.5, 0.8]\n[factory]\nfile = "factory.toml"\n{}\n[mix]\n{}'
    mix = "a = [0.4, 0.8]\nb = [0.2, 0.6]"
    central = read_design(write(text.format("", mix), "mix.toml")).at_one_mix()
    assert central.settings["capacity"] == pytest.approx(2, rel=0.01)
    capped = write(text.format("wip_cap = 4", mix), "mix.toml")
    assert "Under a cap of 4 lots" in ctth("run", capped, status=2).err


def test_tables_are_studied_around_todays_demand(ctth, tables, tmp_path):
    done = ctth("run", tables(), "--precision", "20%", "--seed", 1)
    assert done.out.startswith("At today's demand of 0.5 lots per hour, 95% of all jobs finish")
    for text in ("How the tables were read", "0.5 (today)", "Poisson", "(fcfs)", "By product"):
        assert text in done.out
    detailed = ctth("run", tables(), "--precision", "20%", "--seed", 1, "--details")
    for text in ("Where the lead time goes at 0.5 ", "Products: lead time", "The routing: "):
        assert text in detailed.out and text not in done.out
    curves = cttH.load("results/plant")
    assert curves.throughput_range == (0.35, 0.85)
    assert "today's demand" in [each.get_label() for each in curves.plot().lines]
    assert 'id="breakdown"' in curves.report().html and "(today)" in curves.report().html
    assert (tmp_path / "results/plant/stations.png").exists()
    (tmp_path / "again.toml").write_text(curves._findings.origin.design)
    assert ctth("loads", "again.toml", "--json").json["demand"] == 0.5


def test_a_demand_over_capacity_is_said_plainly(ctth, tables):
    done = ctth("run", tables(pins=2000), "--precision", "20%", "--seed", 1, "--json")
    assert "157% of the capacity of 1, which is set by lathe" in done.err
    assert max(row["throughput"] for row in done.json["quotes"]) == 0.85


def test_tables_may_be_files_in_any_order_or_named_by_a_design(ctth, tables, write):
    folder = tables()
    routing, demand = folder / "routing.csv", folder / "demand.csv"
    design = write('[factory]\ntables = "../plant/routing.csv"', "designs/plant.toml")
    ways = [[routing, demand], [demand, routing], [design, "--demand", "plant/demand.csv"]]
    for way in ways:
        found = ctth("loads", *way, "--time-unit", "days", "--json").json
        assert [found["capacity"], found["demand"]] == pytest.approx([24, 12])
    assert "How the tables were read" in ctth("check", folder).out


def test_a_question_about_the_tables_is_answered_by_its_flag(ctth, write):
    routing = write(ROUTING.replace("(min)", "").replace("(min per piece)", "per piece"), "r.csv")
    for command in ("run", "check", "loads"):
        assert "--data-unit" in ctth(command, routing, status=2).err
    assert ctth("loads", routing, "--data-unit", "minutes", "--json").json["demand"] is None


def test_the_options_of_tables_are_refused_for_other_designs(ctth, shop, design):
    shop({"a": '{ tool = "press", time = 1 }'})
    assert "--per is for a planner's" in ctth("run", design(), "--per", "lot", status=2).err
    assert "factory.per says how" in ctth("run", design('per = "lot"'), status=2).err


def test_every_option_of_the_tables_has_a_flag_and_a_key():
    names = set(inspect.signature(cttH.Factory.from_tables).parameters) - {"routing"}
    assert names == set(FOR_TABLES) == {*TableKeys.model_fields, "time_unit"}


@pytest.mark.slow
def test_many_parts_keep_the_output_short(ctth, write, tmp_path):
    parts = range(30)
    routing = "".join(f"p{n},10,m{n % 15},20,{1 + n % 4}\n" for n in parts)
    write(ROUTING.splitlines(keepends=True)[0] + routing, "plant/routing.csv")
    demand = "".join(f"p{n},10,{2000 // (n + 2)}\n" for n in parts)
    write(f"Part,Lot size,Pieces per week\n{demand}", "plant/demand.csv")
    done = ctth("run", "plant", "--precision", "20%", "--seed", 1, "--details")
    assert len(done.out.splitlines()) < 80 and done.err.count("warning") < 8
    assert "The 10 largest of 30 products" in done.out and "(3 others)" in done.out
    assert len(list(tmp_path.glob("results/plant/*.png"))) == 6
    saved = json.loads((tmp_path / "results/plant/curves.json").read_text())
    assert saved["goal"]["products"] == ["p0", "p1", "p2", "p3", "p4"]


def test_the_starter_tables_and_the_shipped_shop_can_meet_their_demand(ctth, checkout):
    ctth("init", "--tables", "mine")
    for tables in ("mine", checkout / "designs/pump-shop-what-if.toml"):
        found = ctth("loads", tables, "--json").json
        assert 0.5 < found["demand"] / found["capacity"] < 0.8 and not found["warnings"]
    assert "exists already" in ctth("init", "--tables", "mine", status=2).err
