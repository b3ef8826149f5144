"""Surfaces, against two machines whose quantiles are known for every mix."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shops
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import cttH
from cttH.mixes import trend
from cttH.mixes.places import Space
from cttH.mixes.region import checked_region
from cttH.mixes.stations import from_capacity, from_loads

MIX = {"A": (0.2, 0.8), "B": (0.2, 0.8)}
QUICK = {"mix": MIX, "utilization": (0.4, 0.7), "precision": 0.15, "period": 0, "seed": 2}
QUICK |= {"loads": shops.SEPARATE}
HALF = {"A": 0.5, "B": 0.5}
LEAD = -np.log(0.05)


def numbers_of(surface):
    return surface.at(HALF).to_frame().rows(), surface.jobs, surface.history, surface.warnings


def test_it_follows_the_crease_where_the_bottleneck_moves(two_machines):
    assert two_machines.converged and not two_machines.warnings
    misses, covered = [], []
    for share in np.linspace(0.2, 0.8, 13):
        curves = two_machines.at({"A": share, "B": 1 - share})
        assert curves.capacity == pytest.approx(1 / max(share, 0.6 * (1 - share)))
        rates = np.linspace(*curves.throughput_range, 4)
        for name, exact in shops.exact_separate(
            {"A": share * rates, "B": (1 - share) * rates}, 0.92
        ).items():
            low, high = curves[name].interval(rates, 0.92)
            misses += list(curves[name].quantile(rates, 0.92) / exact - 1)
            covered += list((low <= exact) & (exact <= high))
    assert np.abs(misses).max() < 0.05 and np.mean(covered) > 0.85
    assert [two_machines.bottleneck({"A": a, "B": 1}) for a in (0.59, 0.61)] == ["press", "lathe"]


def test_the_curves_at_a_mix_answer_draw_and_save(two_machines, tmp_path):
    curves = two_machines.at({"A": 3, "B": 1})
    assert curves.products == ("A", "B") and curves.design_points == []
    assert curves["A"].mean(0.8) == pytest.approx(1 / (1 - 0.6), rel=0.04)
    assert curves["B"].wip(0.8) == pytest.approx(0.12 / 0.88, rel=0.04)
    assert curves["A"].on_time(0.8, 2.0) == pytest.approx(1 - np.exp(-0.8), abs=0.03)
    assert curves["A"].max_throughput(8, 0.95) == pytest.approx((1 - LEAD / 8) / 0.75, rel=0.03)
    assert "section" in curves.report().html and curves.plot(kind="quotes").has_data()
    curves.save(tmp_path / "curves.json")
    assert cttH.load(tmp_path).to_frame().equals(curves.to_frame())
    assert cttH.compare([curves, two_machines.at(HALF)]).lead_time(1.05, 0.9)[0].high < 0
    for needs_runs in (
        curves.fit_report,
        curves.plot_diagnostics,
        lambda: curves.with_method("auto"),
    ):
        with pytest.raises(cttH.InputError, match="section through a surface"):
            needs_runs()


@pytest.mark.slow
def test_the_curves_follow_the_surface_over_a_wide_range():
    wide = QUICK | {"utilization": (0.1, 0.97), "max_jobs": 500_000}
    surface = cttH.estimate_surface(shops.separate_machines, **wide)
    findings, utilization = surface._findings, np.linspace(0.1, 0.97, 50)
    places = findings.space.at_utilization(np.tile([0.4, 0.6], (50, 1)), utilization)
    expected = findings.lead_times(findings.sheet("B"), places, 0.92, None)
    found = surface.at({"A": 0.4, "B": 0.6})["B"].quantile(places.throughput, 0.92)
    assert found == pytest.approx(expected, rel=3e-4)


def test_the_curves_at_a_mix_end_where_the_study_does(two_machines):
    curves = two_machines.at(HALF)["A"]
    with pytest.raises(cttH.InputError, match="does not extrapolate"):
        curves.quantile(0.9 * curves.capacity, 0.9, extrapolate=True)
    assert curves.max_throughput(100, 0.9, extrapolate=True) == curves.throughput_range[1]


def test_a_quote_and_a_capacity_name_the_bottleneck(two_machines):
    plan = two_machines.quote({"A": 0.45, "B": 1.2}, 0.9)
    assert plan.lead_times == pytest.approx(shops.exact_separate(plan.starts, 0.9), rel=0.05)
    assert (plan.bottleneck, plan.loads) == ("press", pytest.approx({"press": 0.72, "lathe": 0.45}))
    assert two_machines.quote(plan.mix, 0.9, throughput=1.65).lead_times == pytest.approx(
        plan.lead_times
    )
    most = two_machines.capacity(HALF, {"A": 10})
    assert most.starts["A"] == pytest.approx(1 - LEAD / 10, rel=0.02)
    assert most.limits == ["the promise of A"] and "at lathe" in repr(most)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda surface: surface.at({"A": 0.9, "B": 0.1}), "'A' is 90% .* 20% to 80%"),
        (lambda surface: surface.at({"A": 1, "b": 1}), "Did you mean 'B'"),
        (lambda surface: surface.at([0.5, 0.5]), "by product"),
        (lambda surface: surface.quote({"A": 1, "B": 1}), "100.0% of the capacity of lathe"),
        (lambda surface: surface.quote({"A": 0.6, "B": 0.6}, 0.5), "outside the studied range"),
        (lambda surface: surface.capacity(HALF, 1), "Product 'A': No start rate"),
        (lambda surface: surface.best_plan({"B": 1}), "No plan keeps .* 'B'. The shortest"),
        (lambda surface: surface.best_plan({"A": 3.9, "B": 2.2}), "no plan keeps them all at once"),
        (lambda surface: surface.best_plan(9, demand={"A": (0.75, None)}), "bounds on demand"),
        (lambda surface: surface.best_plan(9, demand={"A": 0.2, "B": 0.2}), "only 20% of the"),
        (lambda surface: surface.best_plan(9, margins={"A": 1}), "margins has none for B"),
    ],
)
def test_a_question_beyond_the_study_is_refused(two_machines, question, message):
    with pytest.raises(cttH.InputError, match=message):
        question(two_machines)


def test_the_best_plan_is_the_one_that_theory_gives(two_machines):
    asked = {"lead_times": {"A": 9, "B": 6}, "margins": {"A": 3, "B": 1}, "confirm": False}
    plan = two_machines.best_plan(**asked)
    assert plan.starts == pytest.approx({"A": 1 - LEAD / 9, "B": 1 / 0.6 - LEAD / 6}, rel=0.025)
    assert plan.earnings == pytest.approx(3 * plan.starts["A"] + plan.starts["B"])
    assert plan.limits == ["the promise of A", "the promise of B"] and plan.confirmed is None
    cautious = two_machines.best_plan(**asked, cautious=True)
    assert 0.95 * plan.earnings < cautious.earnings < plan.earnings
    assert 8.98 < cautious.intervals["A"][1] <= 9
    capped = two_machines.best_plan(**asked, demand={"B": 0.5})
    assert capped.starts == pytest.approx({"A": plan.starts["A"], "B": 0.5}, rel=0.02)
    assert capped.starts["B"] <= 0.5 and "the demand for B" in capped.limits


@pytest.mark.slow
def test_a_direct_run_moves_a_plan_where_the_surface_is_wrong():
    slowdown = [1.0]

    def simulate(*run):
        return {name: slowdown[0] * each for name, each in shops.separate_machines(*run).items()}

    surface = cttH.estimate_surface(simulate, **QUICK | {"precision": 0.08})
    before = surface.best_plan({"A": 8}, cautious=True)
    slowdown[0] = 1.25
    plan = surface.best_plan({"A": 8}, cautious=True)
    assert before.confirmed and plan.confirmed and plan.direct_run["A"][0] <= 8
    assert 1.25 * shops.exact_separate(plan.starts, 0.95)["A"] == pytest.approx(7.8, rel=0.08)
    slowdown[0] = 5
    hopeless = surface.best_plan({"A": 8})
    assert hopeless.confirmed is False and "broke the promise of A" in hopeless.warnings[-1]


@pytest.mark.slow
def test_a_product_that_need_not_be_made_is_dropped_with_its_promise():
    surface = cttH.estimate_surface(
        shops.separate_machines, **QUICK | {"mix": {"A": (0, 0.6), "B": (0.4, 1)}}
    )
    plan = surface.best_plan({"A": 1, "B": 5})
    assert plan.confirmed and list(plan.direct_run) == ["B"]
    assert plan.starts == pytest.approx({"A": 0, "B": 1 / 0.6 - LEAD / 5}, rel=0.08)
    rare = surface.at({"A": 0.001, "B": 0.999})
    assert rare.products == ("B",) and "only 0.1% of this mix" in rare.warnings[0]


@pytest.mark.slow
def test_it_resumes_and_is_the_same_on_any_workers(tmp_path):
    calls, store = [], tmp_path / "study"

    def simulate(throughput, n_jobs, rng, mix):
        calls.append(n_jobs)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return shops.separate_machines(throughput, n_jobs, rng, mix)

    simulate.fingerprint = "1"
    with pytest.raises(KeyboardInterrupt):
        cttH.estimate_surface(simulate, **QUICK, store=store)
    resumed = cttH.estimate_surface(simulate, **QUICK, store=store)
    assert sum(calls) - calls[29] == pytest.approx(resumed.jobs, rel=1e-3)
    with ThreadPoolExecutor(3) as threads:
        for where in ({"workers": 2}, {"executor": threads}):
            again = cttH.estimate_surface(shops.separate_machines, **QUICK, **where)
            assert numbers_of(again) == numbers_of(resumed)
    assert again.best_plan({"A": 8}).direct_run
    finer = cttH.estimate_surface(simulate, **QUICK | {"precision": 0.1}, store=store)
    assert finer.converged and sum(calls) - calls[29] == pytest.approx(finer.jobs, rel=1e-3)


def test_a_saved_surface_gives_the_same_answers(two_machines, tmp_path):
    two_machines.save(path := tmp_path / "surface.json")
    for saved in (cttH.load(tmp_path), pickle.loads(pickle.dumps(two_machines))):
        assert numbers_of(saved) == numbers_of(two_machines)
        with pytest.raises(cttH.InputError, match="no simulator"):
            saved.best_plan(9, confirm=True)
    record = json.loads(path.read_text())
    for change, message in [({"version": 2}, "Upgrade"), ({"sheets": [{}]}, "damaged")]:
        path.write_text(json.dumps(record | change))
        with pytest.raises(cttH.InputError, match=message):
            cttH.load(path)


@pytest.mark.slow
def test_a_capacity_function_is_enough():
    capacity = lambda mix: shops.line_capacity(mix, shops.SEPARATE)  # noqa: E731
    surface = cttH.estimate_surface(
        shops.separate_machines, **QUICK | {"loads": None}, capacity=capacity
    )
    plan = surface.quote({"A": 0.7, "B": 0.7})
    assert surface.converged and plan.bottleneck is None
    assert plan.lead_times == pytest.approx(shops.exact_separate(plan.starts, 0.95), rel=0.15)


@pytest.mark.slow
def test_a_factory_knows_its_loads(checkout):
    fab = cttH.Factory.from_toml(checkout / "designs" / "factories" / "small-fab.toml")
    surface = cttH.estimate_surface(fab, dict.fromkeys(fab.mix, (0.3, 0.7)), (0.6, 0.8), seed=1)
    mix = {"logic": 0.35, "sensor": 0.65}
    changed, curves = fab.changed(mix=mix), surface.at(mix)
    assert (
        curves.capacity == pytest.approx(changed.capacity)
        and surface.bottleneck(mix) == changed.bottleneck
    )
    for name, times in changed(24, 60_000, np.random.default_rng(0)).items():
        assert curves[name].quantile(24, 0.95) == pytest.approx(np.quantile(times, 0.95), rel=0.05)


def scrapping(share):
    def simulate(throughput, n_jobs, rng, mix):
        jobs = shops.one_machine(throughput, n_jobs, rng)
        product = rng.choice(list(mix), n_jobs, p=list(mix.values()))
        return cttH.Jobs(
            jobs.release, jobs.finish, product, (product == "A") & (rng.random(n_jobs) < share)
        )

    return simulate


@pytest.mark.slow
def test_lost_jobs_count_as_late_and_too_many_stop_the_study():
    settings = QUICK | {"loads": {"machine": {"A": 1, "B": 1}}, "precision": 0.08}
    curves = cttH.estimate_surface(scrapping(0.012), **settings).at(HALF)
    assert curves.converged and "are lost" in curves.warnings[0]
    assert curves["A"].lost_share(0.6) == pytest.approx(0.012, rel=0.15)
    assert curves["A"].quantile(0.6, 0.95) == pytest.approx(
        -np.log(1 - 0.95 / 0.988) / 0.4, rel=0.06
    )
    lossy = cttH.estimate_surface(scrapping(0.1), **settings)
    assert not lossy.converged and "lost='ignore'" in lossy.warnings[0]
    ignored = cttH.estimate_surface(scrapping(0.1), **settings, lost="ignore").at(HALF)["A"]
    assert ignored.converged and ignored.output(0.6) == pytest.approx(0.27, rel=0.02)


@pytest.mark.slow
def test_jumps_and_budgets_are_not_passed_off_as_precise():
    def shifts(throughput, n_jobs, rng, mix):
        jobs = shops.day_shift(throughput, n_jobs, rng)
        return cttH.Jobs(
            jobs.release, jobs.finish, rng.choice(list(mix), n_jobs, p=list(mix.values()))
        )

    settings = {"loads": {"shop": {"A": 2.1, "B": 2.1}}, "period": shops.WEEK, "seed": 1}
    jumpy = cttH.estimate_surface(shifts, MIX, (0.5, 0.9), (0.8, 0.95), **settings)
    assert not jumpy.converged and "jump" in jumpy.warnings[0]
    short = cttH.estimate_surface(
        shops.separate_machines, **QUICK | {"precision": 0.02}, max_jobs=200_000
    )
    assert not short.converged and short.jobs <= 201_000 and "max_jobs" in short.warnings[0]
    with pytest.warns(UserWarning, match="not converged"):
        short.quote({"A": 0.5, "B": 0.5})


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (
            lambda *run, mix: shops.separate_machines(*run, HALF),
            "asked for the mix .* returned A 50%",
        ),
        (lambda *run, mix: shops.one_machine(*run), "no products"),
        (lambda *run, mix: {"a": np.ones(run[1])}, "Did you mean 'A'"),
        (shops.one_machine, r"simulate\(throughput, n_jobs, rng, mix\)"),
    ],
)
def test_a_model_that_does_not_follow_the_mix_is_refused(simulate, message):
    with pytest.raises(cttH.Error, match=message):
        cttH.estimate_surface(simulate, **QUICK)


@pytest.mark.slow
def test_campaigns_of_one_product_are_no_fault():
    def campaigns(throughput, n_jobs, rng, mix):
        jobs, product = (
            shops.one_machine(throughput, n_jobs, rng),
            rng.choice(list(mix), n_jobs, p=list(mix.values())),
        )
        return cttH.Jobs(jobs.release, jobs.finish, product.repeat(100)[:n_jobs])

    surface = cttH.estimate_surface(campaigns, **QUICK | {"loads": {"machine": {"A": 1, "B": 1}}})
    assert surface.at(HALF)["B"].quantile(0.6, 0.95) == pytest.approx(LEAD / 0.4, rel=0.15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mix": {"A": (0, 1)}}, "2 to 10 products"),
        ({"mix": dict.fromkeys(range(11), (0, 1))}, "2 to 10 products"),
        ({"mix": {"A": (0.6, 0.8), "B": (0.6, 0.8)}}, "No mix lies within"),
        ({"mix": {"A": (0.2, 0.8), "B": 0.5}}, "one mix only"),
        ({"mix": {"A": (20, 80), "B": (20, 80)}}, "within 0 to 1"),
        ({"utilization": (0.5, 1.1)}, "utilization"),
        ({"loads": None}, "Give loads"),
        ({"loads": {"lathe": {"A": 1}}}, "'B' takes no time"),
        ({"loads": {"lathe": {"A": 1, "B": -1}}}, "negative"),
        ({"loads": None, "capacity": 1.0}, "function"),
        ({"loads": None, "capacity": lambda mix: mix["C"]}, "raised KeyError"),
        ({"products": ["C"]}, "not in the mix"),
    ],
)
def test_bad_settings_name_their_cause(change, message):
    with pytest.raises(cttH.InputError, match=message):
        cttH.estimate_surface(shops.separate_machines, **QUICK | change)


@given(st.integers(2, 10), st.integers(0, 10**6))
def test_spread_mixes_lie_within_any_bounds(count, seed):
    rng = np.random.default_rng(seed)
    middle = rng.dirichlet(np.full(count, 3))
    lows, highs = (
        middle * rng.choice([0, 0.5, 0.9], count),
        np.minimum(middle * rng.uniform(1.1, 3, count), 1),
    )
    region = checked_region(dict(enumerate(zip(lows, highs, strict=True))), (0.6, 0.9))
    mixes = region.spread(12)
    assert region.holds(mixes).all() and (mixes > 0).all() and mixes.sum(axis=1) == pytest.approx(1)


def test_a_capacity_function_gives_back_its_stations_or_is_interpolated():
    region = checked_region(shops.ANY_MIX, (0.6, 0.9))
    found = from_capacity(shops.line_capacity, region).loads
    assert np.array(sorted(found.tolist())) == pytest.approx(
        np.array(sorted(from_loads(shops.LINE, region).loads.tolist())), rel=1e-5
    )

    def with_setups(mix):
        return shops.line_capacity(mix) * (0.8 + 0.2 * sum(each**2 for each in mix.values()))

    stations, mixes = (
        from_capacity(with_setups, region),
        0.1 + 0.7 * np.random.default_rng(0).dirichlet([1] * 3, 50),
    )
    exact = [with_setups(region.named(each)) for each in mixes]
    assert stations.slack < 0.05 and stations.capacity(mixes) == pytest.approx(
        exact, rel=stations.slack
    )


def test_the_slopes_of_the_trend_are_its_derivatives():
    region = checked_region(shops.ANY_MIX, (0.6, 0.9))
    places = Space.of(region, from_loads(shops.LINE, region)).at_utilization(region.spread(5), 0.8)
    parameters, starts = np.random.default_rng(0).normal(0.5, 0.3, 10), places.throughput
    numeric = approx_fprime(parameters, lambda each: trend.log_trend(each, places, starts)[0], 1e-7)
    assert trend.log_trend(parameters, places, starts)[1] == pytest.approx(numeric, abs=1e-5)
