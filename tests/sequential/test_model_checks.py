"""What a bare list of cycle times hides, and the slips that a study notices."""

import numpy as np
import pytest
import shops
from models import QUICK, single_server

import cttH

ASKED = {"quantiles": (0.8, 0.95), "seed": 1}


def said(curves):
    return " ".join(curves.warnings)


def test_jobs_that_find_no_room_are_missed():
    curves = cttH.estimate(shops.bare(shops.room_for(3)), (0.6, 0.95), capacity=1, **ASKED)
    assert not curves.converged and "go missing" in said(curves) and "cttH.Jobs" in said(curves)
    assert "times the jobs" not in said(curves) and curves.jobs < 200_000
    assert curves.output(0.95) == pytest.approx(0.73, abs=0.015)
    assert curves.wip(0.95) == pytest.approx(1.44, abs=0.05)
    assert curves.on_time(0.95, 6) == pytest.approx(0.75, abs=0.02)


def test_a_backlog_outside_conwip_is_missed():
    curves = cttH.estimate(shops.bare(shops.conwip), (0.5, 0.9), **ASKED)
    assert not curves.converged and "can be kept up" in said(curves)
    assert curves.output(0.9) == pytest.approx(2 / 3, abs=0.015)
    with pytest.raises(cttH.SimulationError, match=r"released 0\.6.*CONWIP"):
        cttH.estimate(shops.conwip, (0.5, 0.9), **ASKED)


def after(hours):
    def simulate(*run):
        jobs = shops.one_machine(*run)
        return (jobs.finish - jobs.release)[
            (jobs.release > hours) & (jobs.finish < run[1] / run[0])
        ]

    return simulate


@pytest.mark.parametrize(
    "simulate",
    [
        lambda *run: single_server(*run)[500:],
        lambda x, n, rng: single_server(x, n, rng)[n // 5 :],
        lambda x, n, rng: single_server(x, n, rng)[max(600, n // 10) :],
        lambda x, n, rng: single_server(x, n + 300, rng),
        after(0),
        after(1500),
    ],
)
def test_a_models_own_warm_up_trips_nothing(simulate):
    curves = cttH.estimate(simulate, **QUICK, capacity=1)
    assert curves.converged and not curves.warnings


def test_a_constant_yield_gets_a_note():
    curves = cttH.estimate(lambda x, n, rng: single_server(x, n, rng)[rng.random(n) < 0.9], **QUICK)
    assert curves.converged and "alike at every start rate" in said(curves)


@pytest.mark.parametrize(
    ("change", "slip"),
    [(lambda x: 0.5, "ignores the throughput"), (lambda x: 0.3 / x, "between releases")],
)
def test_a_curve_that_does_not_rise_names_the_slip(change, slip):
    curves = cttH.estimate(
        lambda x, *run: single_server(change(x), *run), (0.5, 0.9), capacity=1, period=0, **ASKED
    )
    assert slip in said(curves)


def test_growth_under_a_small_budget_is_called_an_overload():
    curves = cttH.estimate(single_server, (0.5, 1.2), max_jobs=400_000, **ASKED)
    assert not curves.converged and "looks overloaded at start rate 1.2" in said(curves)
    assert "max_jobs" not in said(curves) and "over 100%" in repr(curves)


def test_a_study_that_more_jobs_cannot_help_ends_early():
    def rough(throughput, n_jobs, rng):
        return rng.gamma(400, 1 / 400, n_jobs) * (2 + np.sin(1e4 * throughput))

    curves = cttH.estimate(rough, **QUICK, period=0)
    assert not curves.converged and "ore jobs" in said(curves) and curves.jobs < 5e6
    assert "times the jobs" not in said(curves)
