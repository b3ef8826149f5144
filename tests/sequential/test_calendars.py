"""Runs that all start on Monday must not agree that there is no weekend."""

import numpy as np
import pytest
import shops
from models import QUICK, exact, single_server

import cttH
from cttH.sequential.stages import Run
from cttH.studies.replicate import replicate

ASKED = {"throughput": (70, 110), "quantiles": (0.8, 0.95), "precision": 0.1, "seed": 1}
WEEKEND = shops.bare(shops.weekend)


def weekend_quantile(throughput, q):
    """In the fluid limit, the delay falls evenly from 48 hours until the backlog is gone."""
    return 48 - (1 - q) * 168 * (1 - throughput / 200)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("simulate", "told"),
    [
        (WEEKEND, {}),
        (WEEKEND, {"time_unit": "hours"}),
        (WEEKEND, {"period": 168}),
        (shops.weekend, {"period": 168}),
    ],
)
def test_the_weekend_is_seen(simulate, told):
    curves, rates = cttH.estimate(simulate, **ASKED, **told), np.array([[70], [100]])
    assert curves.converged and curves.run_span[0] > 8 * 168
    assert curves.quantile(rates, [0.8, 0.95]) == pytest.approx(
        weekend_quantile(rates, np.array([0.8, 0.95])), rel=0.04
    )
    assert any("follow a calendar" in text for text in curves.warnings) == ("period" not in told)


def test_a_period_cuts_every_segment_on_whole_cycles():
    made = replicate(lambda *run: shops.weekend(*run, speed=20), Run(10, 36 * 1680, 1, period=168))
    weeks = made.overall.jobs / 1680
    assert weeks == pytest.approx(weeks.round(), abs=0.12)
    assert made.overall.moments[:, 0] == pytest.approx(made.overall.moments[:, 0].mean(), rel=0.25)


def test_runs_span_whole_cycles():
    curves = cttH.estimate(single_server, **QUICK, period=100)
    cycles = [
        each.run_length / each.throughput / 100 for stage in curves.history for each in stage.runs
    ]
    assert cycles == pytest.approx(np.round(cycles), abs=0.1) and min(cycles) > 32


@pytest.mark.parametrize("precision", [0.1, 0.02])
def test_runs_are_few_and_nearly_all_their_jobs_count(precision):
    curves = cttH.estimate(single_server, **QUICK | {"precision": precision})
    runs = sum(each.replications for stage in curves.history for each in stage.runs)
    assert curves.converged and runs <= 30
    assert sum(point.jobs for point in curves.design_points) > 0.9 * curves.jobs
    assert curves.quantile(0.5, 0.9) == pytest.approx(exact(0.5, 0.9), rel=precision)


@pytest.mark.slow
def test_a_shutdown_beyond_the_pilot_runs_is_seen():
    def with_shutdown(throughput, n_jobs, rng):
        release = shops.poisson(throughput, n_jobs, rng)
        return single_server(throughput, n_jobs, rng) + 100 * (release % 40_000 > 32_000)

    curves = cttH.estimate(with_shutdown, **QUICK | {"quantiles": (0.9, 0.95)})
    assert curves.quantile([0.3, 0.45, 0.6], 0.9) == pytest.approx(
        100 + exact([0.3, 0.45, 0.6], 0.5), rel=0.03
    )


@pytest.mark.parametrize(
    ("told", "warning", "converged"),
    [
        ({"time_unit": "hours", "run_length": 2000}, "a weekend would go unseen", True),
        ({"period": 168, "max_jobs": 60_000}, "cycles of the period", False),
    ],
)
def test_runs_that_cannot_span_a_week_say_so(told, warning, converged):
    curves = cttH.estimate(WEEKEND, **ASKED, **told)
    assert warning in " ".join(curves.warnings) and curves.converged == converged
    assert "spans" in repr(curves)
