"""The planner on made-up summaries, with no simulator."""

import numpy as np
import pytest
from scipy.signal import lfilter

import cttH
from cttH.metamodel.precision import Precision
from cttH.sequential.calendars import FIRST_LOOK
from cttH.sequential.model_checks.pace import other_unit, wrong_pace
from cttH.sequential.needs import _cheapest_jobs
from cttH.sequential.planner import Planner
from cttH.sequential.point import Point
from cttH.studies.settings import Settings
from cttH.summaries.streaming import summarise
from cttH.summaries.summary import Pace, Replication

RATES = (0.5, 0.58, 0.66, 0.73, 0.79, 0.85)


def planner(**given):
    settings = Settings.among({"throughput": (0.5, 0.85), "period": 0} | given)
    return Planner(settings.goal, settings.limits)


def points(planning, lengths=(20_000,), **at_the_top):
    """Independent times, and at the top rate those that `times` makes of other arguments."""
    rng = np.random.default_rng(0)

    def times(jobs, cv=0.3, memory=0.0, drift=0.0):
        noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=jobs))
        return np.exp(cv * noise) + drift * np.arange(jobs)

    def run(rate, jobs):
        made = times(jobs, **at_the_top if rate == RATES[-1] else {}) / (1 - rate)
        return Replication(rate, summarise(made), jobs_asked=jobs)

    return [Point([run(rate, jobs) for jobs in lengths], planning.goal) for rate in RATES]


def planned(planning, made):
    plan = planning.plan(made, sum(point.jobs for point in made))
    return plan, {each.throughput: (each.replications, each.run_length) for each in plan.runs}


def test_the_first_stage_is_short_and_covers_the_whole_range():
    plan, runs = planned(planner(), [])
    assert len(runs) == 6 and (min(runs), max(runs)) == (0.5, 0.85)
    assert sum(each.jobs for each in plan.runs) < 20_000


def test_precise_points_end_the_study_and_a_plan_depends_on_the_runs_alone():
    planning = planner()
    made = points(planning)
    plan, runs = planned(planning, made)
    assert not runs and not plan.cut_short and plan.precision < 0.05
    finer = planner(precision=0.003)
    assert planned(finer, made)[1] == planned(finer, made)[1] != {}


def test_a_run_is_a_part_of_what_its_point_needs():
    """The 0.95 quantile of n lognormal times has the relative error 2.11·σ/√n."""
    planning = planner(precision=0.004)
    _, runs = planned(planning, points(planning))
    needed = (2 * 2.11 * 0.3 / 0.004) ** 2 - 20_000
    assert runs[0.85][0] == 1 and needed / 4 < runs[0.85][1] < needed


def test_correlated_segments_ask_for_a_longer_run():
    planning = planner(precision=0.2)
    _, runs = planned(planning, points(planning, [5000], cv=1.0, memory=0.998))
    assert runs[0.85][0] == 1 and runs[0.85][1] >= 20_000


def test_without_a_period_the_lowest_rate_looks_for_a_calendar():
    planning = planner(period=None)
    assert planned(planning, points(planning, [3000]))[1][0.5][1] >= FIRST_LOOK
    by_seconds = planner(period=None, time_unit="seconds")
    assert planned(by_seconds, points(by_seconds))[1][0.5][1] >= 0.5 * 14 * 86400


def test_growth_is_settled_first_and_then_refused():
    planning = planner(precision=0.003)
    assert planned(planning, points(planning, drift=1e-3))[1] == {0.85: (1, 80_000)}
    with pytest.raises(cttH.Error, match=r"no steady state at throughput 0\.85"):
        planned(planning, points(planning, [17_000, 70_000, 280_000], drift=1e-3))


def test_a_budget_cuts_every_run_alike_and_then_says_that_it_is_spent():
    free, tight = planner(precision=0.003), planner(precision=0.003, max_jobs=200_000)
    wanted, cut = (planned(each, points(each))[1] for each in (free, tight))
    assert 79_000 < sum(length for _, length in cut.values()) <= 80_000
    assert np.ptp([cut[rate][1] / wanted[rate][1] for rate in cut]) < 0.01
    spent = planner(precision=0.003, max_jobs=120_000)
    assert "Raise max_jobs" in planned(spent, points(spent))[0].cut_short


@pytest.mark.slow
def test_runs_that_each_draw_their_own_inputs_are_many():
    def own_speed(throughput, n_jobs, rng):
        return rng.lognormal(0, 0.1) * rng.gamma(25, 0.04, n_jobs) / (1 - throughput)

    curves = cttH.estimate(own_speed, (0.3, 0.6), 0.9, seed=0, period=0)
    rng = np.random.default_rng(0)
    truth = np.quantile(rng.lognormal(0, 0.1, 10**6) * rng.gamma(25, 0.04, 10**6), 0.9) / 0.4
    assert curves.converged and curves.design_points[-1].replications >= 8
    assert curves.quantile(0.6, 0.9) == pytest.approx(truth, rel=0.06)


def test_a_place_that_seems_beyond_the_reach_of_more_jobs_still_gets_some():
    """Such a place lies beside a jump, where its error shrinks with more jobs after all."""
    kept, allowed = np.full(3, 1000.0), 0.05**2
    sampling = np.array([[0.1, 0.0, 0.0], [0.0, 0.0, 0.1]]) * allowed
    curves = Precision(sampling, np.array([0.0, 0.95]) * allowed, np.ones(2))
    jobs = _cheapest_jobs(curves, kept, allowed)
    assert jobs[:2].tolist() == [1000, 1000] and 2000 <= jobs[2] < 2300


@pytest.mark.parametrize(("errors_apart", "factor"), [(4.5, 60), (6, None)])
def test_a_clock_in_another_unit_is_off_by_one_factor_at_every_rate(errors_apart, factor):
    def point(rate, ratio, error):
        pace = Pace(rate * ratio, rate * error, logged=True)
        return Point([Replication(rate, summarise(np.ones(64)), pace=pace)], planner().goal)

    assert other_unit([point(0.5, 60, 0.4), point(0.8, 60 + errors_apart, 0.6)]) == factor


def test_the_highest_rate_gets_a_long_run_even_with_no_calendar():
    planning = planner(period=0)
    assert planned(planning, points(planning, [3000]))[1][0.85][1] >= FIRST_LOOK


def test_one_run_at_an_odd_rate_beside_a_right_one_is_chance():
    def point(*ratios):
        paces = [Pace(0.5 * ratio, 0.002, logged=False) for ratio in ratios]
        runs = [Replication(0.5, summarise(np.ones(64)), pace=each) for each in paces]
        return Point(runs, planner().goal)

    assert wrong_pace(point(1.04, 1.0)) is None
    assert wrong_pace(point(1.04, 1.04)).rate == wrong_pace(point(1.04)).rate == 0.52
