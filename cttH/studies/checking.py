"""A few short runs that find mistakes in a model before a long study is spent on it."""

import time
from typing import Any

import numpy as np

from cttH.metamodel.evidence import QUANTILES, levels_for
from cttH.results.check import Check
from cttH.sequential.calendars import FIRST_LOOK, lengths_to_span
from cttH.sequential.model_checks import pace
from cttH.sequential.placement import FIRST_POINTS
from cttH.sequential.point import Point
from cttH.sequential.run_length import first_length
from cttH.sequential.stages import Run
from cttH.simulators.factory.factory import Factory
from cttH.studies import factories
from cttH.studies.replicate import Simulator, replicate
from cttH.studies.savings import draws_in_use, share_of_jobs, way_to_save_more
from cttH.studies.settings import Settings
from cttH.summaries.checked_draws import faulty_draws
from cttH.summaries.generators import log_of
from cttH.summaries.summary import Replication

_LENGTH = 1000
_LONGER = 4
_ELSEWHERE = 2.5  # a study's jobs, over those that its top throughput would need on its own
_USUAL_RUNS = 25
_SLOW_START = 0.05  # seconds
_SHORTFALL = 0.05
_SHORT_MEMORY = 40  # jobs. Runs of a few thousand measure a longer one only by luck.
# What studies of random lines took, in times the projection.
_IF_SHORT, _IF_LONG = (1 / 2, 4.0), (1 / 3, 50.0)


def check(
    simulate: Simulator,
    throughput: tuple[float, float],
    quantiles: tuple[float, float] = (0.85, 0.95),
    precision: float = 0.05,
    capacity: float | None = None,
    *,
    seed: int | None = None,
    period: float | None = None,
    time_unit: str = "",
) -> Check:
    """Try a simulator with five short runs, and project how long its study would take.

    The runs show whether a seed repeats its run, whether cycle time rises with the start rate, and
    whether the model releases jobs at the rate that it is given.

    Args:
        simulate: The model, as `estimate` takes it.
        throughput: The range (low, high) of start rates. The runs are made at its two ends.
        quantiles: The range of quantiles of the study to project.
        precision: The precision of the study to project.
        capacity: The start rate at which the bottleneck is fully loaded, if it is known.
        seed: The seed from which those of the runs are derived.
        period: The time after which the model's calendar repeats, or 0 if it has no calendar.
        time_unit: The unit of the model's clock, such as "days".

    Returns:
        A `Check`, which can be printed. Its `warnings` list what looks wrong, and its
        `projected_jobs` and `projected_seconds` are a rough size of the study.

    Example:
        print(cttH.check(simulate, throughput=(0.7, 0.95)))
    """
    settings = Settings.among(locals(), simulate)
    limits, unit = settings.limits, settings.goal.time_unit
    (low, high), first = limits.throughput_range, (settings.seed or 0) % 2**30 + 1
    length = max(_LENGTH, *limits.shortest_runs, round((limits.period or 0) * high))
    runs = [Run(low, length, first + each) for each in (0, 0, 1)]
    runs += [Run(high, length, first + 2), Run(high, _LONGER * length, first + 3)]
    made, rows = [], []
    for run in runs:
        start, rng = time.perf_counter(), run.rng()
        made.append(replicate(simulate, run, unit, rng))
        rows.append(_row(made[-1], time.perf_counter() - start))

    repeats = _alike(made[0], made[1])
    rises = rows[-1]["mean"] > 1.05 * max(row["mean"] for row in rows[:3])
    faults = faulty_draws(made[1:])
    points = [Point(each, settings.goal, faults) for each in (made[1:3], made[3:])]
    warnings = factories.warnings_about(simulate, at_its_mix=False)
    # A factory always uses its seed, and its own warning says if nothing in it is random.
    warnings += [] if isinstance(simulate, Factory) else _seed_warnings(points[0], repeats)
    warnings += [*_warnings(points[1], rises), *filter(None, faults.values())]
    jobs = _projected_jobs(points, settings)
    shorter, longer = (row["seconds"] for row in rows[3:])
    # Behind a slow start, the jobs' own time is lost in the noise of about a fiftieth of it.
    per_job = max(longer - shorter, longer / 50) / ((_LONGER - 1) * length)
    to_start = max(shorter - length * per_job, 0)
    seconds = jobs * per_job + _USUAL_RUNS * to_start
    overhead = int(float(f"{to_start / per_job:.1g}")) * (to_start > _SLOW_START)
    low_jobs, high_jobs = _jobs_range(jobs, points[1])
    return Check(
        rows,
        repeats,
        rises,
        jobs,
        seconds,
        warnings,
        unit,
        overhead,
        (low_jobs, high_jobs),
        (seconds + (low_jobs - jobs) * per_job, seconds + (high_jobs - jobs) * per_job),
        draws_in_use(points[1]),
        share_of_jobs(points, settings.goal),
        way_to_save_more(simulate, points[1], log_of(rng)),
    )


def _row(made: Replication, seconds: float) -> dict[str, Any]:
    lost = made.losses.get(None)
    return {
        "throughput": made.throughput,
        "seed": made.seed,
        "jobs_asked": made.jobs_asked,
        "jobs_returned": made.cost,
        "jobs_lost": round(lost.jobs.sum()) if lost else 0,
        "span": made.cost / (made.pace.rate if made.pace else made.throughput),
        "mean": float(made.overall.jobs @ made.overall.moments[:, 0] / max(made.jobs, 1)),
        "seconds": seconds,
    }


def _alike(first: Replication, second: Replication) -> bool:
    return np.array_equal(first.overall.moments, second.overall.moments)


def _seed_warnings(low: Point, repeats: bool) -> list[str]:
    found = []
    if not repeats:
        found.append(
            "The same seed gave two different runs, so a study could not be repeated or resumed "
            "exactly. Draw every random number from rng, or seed your library from it."
        )
    if _alike(*low.replications):
        found.append(
            "Two seeds gave the same run, and a study refuses a random model that ignores its "
            "seed. Draw the model's random numbers from the rng that it is given."
        )
    return found


def _warnings(high: Point, rises: bool) -> list[str]:
    found, longest = [], high.replications[-1]
    if not rises:
        found.append(
            "The mean cycle time does not rise over the range. Unless the load is light or jobs "
            "wait for batches, check that the mean time between releases is 1 / throughput."
        )
    if wrong := pace.wrong_pace(high):
        found.append(str(pace.refusal(high, wrong)))
    elif longest.pace is None and longest.cost < (1 - _SHORTFALL) * (longest.jobs_asked or 0):
        found.append(
            f"Only {longest.cost:,} of {longest.jobs_asked:,} jobs came back. Unless the rest are "
            "the model's own warm-up, return cttH.Jobs(release, finish, lost=lost), so that lost "
            "and unfinished jobs count."
        )
    if high.is_empty:
        found.append("Hardly any job finished in these runs. A study will make them longer.")
    elif high.memory.growing:
        found.append(
            f"Cycle times keep growing at start rate {high.throughput:g}. Either that rate "
            "overloads the factory, or the factory takes longer to fill than these short runs "
            "last."
        )
    return found


def _projected_jobs(points: list[Point], settings: Settings) -> int:
    goal, limits, top = settings.goal, settings.limits, points[-1]
    jobs = FIRST_POINTS * first_length(top.throughput, goal, limits)
    jobs += int(lengths_to_span(points, limits, goal.time_unit)[0]) + FIRST_LOOK
    if not top.is_empty and (evidence := top.evidence()):
        level = np.searchsorted(levels_for(goal.quantile_range), goal.quantile_range[1])
        column = QUANTILES.start + int(level)
        error = np.sqrt(evidence.variances[column]) / (evidence.estimates[column] or np.inf)
        jobs += int(_ELSEWHERE * evidence.jobs * (2 * min(error, 0.5) / goal.precision) ** 2)
    return _rounded(jobs)


def _jobs_range(jobs: int, top: Point) -> tuple[int, int]:
    """Short runs miss the longest busy spells, so a study takes more far oftener than less."""
    short = not top.is_empty and top.memory.correlation_time < _SHORT_MEMORY
    least, most = _IF_SHORT if short else _IF_LONG
    return _rounded(least * jobs), _rounded(most * jobs)


def _rounded(jobs: float) -> int:
    return int(float(f"{jobs:.1g}"))
