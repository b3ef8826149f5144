"""Draws that cttH finds by itself, and those of the built-in simulators."""

import drawing
import numpy as np
import pytest
import shops
from models import exact, numbers_of

import cttH
from cttH.metamodel.evidence import QUANTILES
from cttH.sequential.point import Point
from cttH.sequential.stages import Run
from cttH.simulators import Queue
from cttH.studies.replicate import replicate
from cttH.studies.settings import goal_among
from cttH.summaries.checked_draws import faulty_draws
from cttH.summaries.found_draws import GAPS, noted_draws
from cttH.summaries.generators import log_of

ASKED = {"throughput": (0.5, 0.8), "capacity": 1, "period": 0, "seed": 1}


def usable_draws(simulate, throughput=0.8, jobs=20_000):
    run = replicate(simulate, Run(throughput, jobs, 1))
    return sorted(set(run.draws) - set(faulty_draws([run])))


def variance_share(simulate, throughput, jobs, period=None):
    """Of the highest quantile in one run, with its draws over without them."""
    run = replicate(simulate, Run(throughput, jobs, 1, period))
    used, unused = (Point([run], goal_among({}), each).evidence() for each in ((), run.draws))
    place = QUANTILES.start + len(used.resolution) // 2
    return used.variances[place] / unused.variances[place]


def test_each_draw_goes_to_the_job_after_the_release_that_it_followed():
    rng = Run(0.5, 300, 1).rng()
    release, works = [7.0], []
    for _ in range(300):
        gap = rng.standard_exponential() / 0.5
        works.append(rng.uniform(0, 2) - 1)
        release.append(release[-1] + gap)
    ((name, sums),) = noted_draws(log_of(rng), np.array(release), 0.5)
    assert "uniform" in name and sums == pytest.approx([0, *works])


@pytest.mark.parametrize(
    ("simulate", "count"),
    [
        (drawing.simpy_line, 3),
        (lambda *run: drawing.simpy_line(*run, python=True), 3),
        (lambda *run: drawing.simpy_line(*run, breakdowns=True), 5),
        (drawing.arrays_in_advance, 0),
        (drawing.day_by_day, 0),
        (drawing.redrawn_until_positive, 1),
        (drawing.mean_by_the_queue, 1),
        (drawing.two_sources, 3),
    ],
)
def test_the_draws_that_are_found_beside_the_gaps(simulate, count):
    found = usable_draws(simulate)
    assert GAPS in found and len(found) == count + 1


@pytest.mark.parametrize(
    "releases",
    [
        lambda x, n, rng: np.arange(n) / x,
        lambda x, n, rng: (np.arange(n) + rng.random(n)) / x,
        lambda x, n, rng: np.repeat(shops.poisson(x / 4, n // 4, rng), 4),
        lambda x, n, rng: shops.on_the_clock(shops.poisson(x * 168 / 40, n, rng), 8),
        lambda x, n, rng: shops.poisson(0.95 * x, n, rng),
    ],
    ids=["even", "jittered", "in fours", "in office hours", "too slow"],
)
def test_gaps_that_cannot_serve_are_dropped_in_silence(releases):
    def simulate(throughput, n_jobs, rng):
        release = releases(throughput, n_jobs, rng)
        return cttH.Jobs(release, shops.served(release, rng.exponential(1, n_jobs)))

    run = replicate(simulate, Run(0.8, 20_000, 1))
    assert faulty_draws([run]) == dict.fromkeys(run.draws)


@pytest.mark.parametrize("name", drawing.AWKWARD)
@pytest.mark.slow
def test_awkward_models_get_the_right_answer_and_no_warning(name):
    curves = cttH.estimate(drawing.AWKWARD[name], **ASKED)
    assert curves.converged and not curves.warnings
    assert curves.quantile([0.5, 0.8], 0.95) == pytest.approx(exact([0.5, 0.8], 0.95), rel=0.07)


@pytest.mark.slow
def test_a_study_that_is_told_its_runs_uses_their_draws_too():
    # At a coarser precision the long runs that every study makes would hide the saving.
    asked = ASKED | {"precision": 0.025}
    with cttH.Study(**asked) as study:
        while runs := study.ask():
            for run in runs:
                study.tell(run, drawing.job_by_job(run.throughput, run.n_jobs, run.rng()))
        told = study.curves()
    assert numbers_of(told) == numbers_of(cttH.estimate(drawing.job_by_job, **asked))
    assert told.jobs < cttH.estimate(drawing.job_by_job, **asked, controls=False).jobs / 2


@pytest.mark.parametrize(
    ("simulate", "throughput", "period"),
    [
        (lambda: Queue.named("M/M/1", 5), 0.85, None),
        (lambda: Queue.named("M/M/2", 2, calendar="Mon-Sun 06:00-22:00"), 1.15, 24),
        (drawing.rare_long_repairs, 0.7, None),
        (lambda: drawing.rare_long_repairs(last_step=", scrap = 0.01"), 0.7, None),
        (lambda: drawing.rare_long_repairs('calendar = "Mon-Fri 00:00-24:00"'), 0.5, 168),
    ],
    ids=["tandem", "queue with nights", "repairs", "with scrap", "with weekends"],
)
@pytest.mark.slow
def test_built_in_draws_explain_most_of_the_error(simulate, throughput, period):
    assert variance_share(simulate(), throughput, 400_000, period) < 0.5


@pytest.mark.parametrize("settings", ["", 'calendar = "Mon-Fri 06:00-22:00"'])
@pytest.mark.slow
def test_a_factory_s_draws_have_the_mean_zero_at_every_backlog(settings):
    factory = drawing.rare_long_repairs(settings)
    chunks = factory.stream(0.75 * factory.capacity, 1_000_000, np.random.default_rng(0))
    draws = [getattr(each, "own_draws", None) or getattr(each, "draws", None) for each in chunks]
    for name in ("net work", "long stops"):
        values, states = np.hstack([each[name] for each in draws if each])
        for part in np.array_split(values[np.argsort(states)], 5):
            assert abs(part.sum()) < 4 * np.sqrt(part @ part)


def with_own_generator(throughput, n_jobs, rng):
    return drawing.job_by_job(throughput, n_jobs, np.random.default_rng(rng.integers(2**31)))


@pytest.mark.parametrize(
    ("simulate", "draws", "advice"),
    [
        (drawing.job_by_job, 2, ""),
        (Queue.named("M/M/1"), 1, ""),
        (shops.bare(drawing.job_by_job), 0, "return cttH.Jobs"),
        (drawing.arrays_in_advance, 1, "hand over the arrays"),
        (with_own_generator, 1, "take the model's random numbers from rng"),
        (drawing.station_by_station, 1, "draw each gap"),
    ],
)
def test_check_names_the_draws_and_what_would_save_more(simulate, draws, advice):
    found = cttH.check(simulate, (0.5, 0.8), seed=1)
    assert len(found.draws) == draws and all(name in repr(found) for name in found.draws)
    assert found.to_save_more.startswith(advice) and bool(found.to_save_more) == bool(advice)
    assert advice or found.share_of_jobs < 0.7
