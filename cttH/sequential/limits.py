"""What the user or the simulator has fixed about a study's runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cttH.common import checks
from cttH.common.errors import InputError
from cttH.metamodel.goal import Goal, checked_range
from cttH.sequential.placement import FIRST_POINTS
from cttH.summaries.batches import FEWEST_BATCHES
from cttH.summaries.summary import SEGMENTS

LONGEST_LENGTH = 2**23
LENGTH_IN_WARM_UPS = 4  # The first runs keep three quarters of their jobs after a given warm-up.
MOST_JOBS = 2 * 10**9
"""The budget of a study that is given none."""
MOST_REPLICATIONS = 10_000
LARGEST_BATCH = 2000


@dataclass(frozen=True)
class Limits:
    throughput_range: tuple[float, float]
    max_jobs: int | None
    run_length: int | None
    batch: int  # the fewest runs in a stage
    shortest_runs: tuple[int, int]  # at the ends of the range
    period: float | None = None  # of the model's calendar: 0 for none, and None if unknown
    controls: bool = True


def checked_limits(
    *,
    goal: Goal,
    throughput: Any,
    max_jobs: Any,
    run_length: Any,
    batch: Any,
    period: Any,
    controls: Any,
    shortest_run: Callable[[float], int] | None,
) -> Limits:
    """Check the user's arguments, and return them as `Limits`."""
    low, high = checked_range(throughput, goal.capacity)
    if run_length is not None:
        run_length = checks.count("run_length", run_length, 2 * SEGMENTS, 10**10)
        if goal.warm_up is not None and goal.warm_up > 0.8 * run_length:
            raise InputError(
                f"A warm-up of {goal.warm_up:,} jobs leaves too little of runs of "
                f"{run_length:,}. It can be at most 80% of run_length."
            )
    elif (goal.warm_up or 0) > LONGEST_LENGTH / LENGTH_IN_WARM_UPS:
        raise InputError(
            f"A warm-up of {goal.warm_up:,} jobs is too long for the run lengths that cttH "
            "chooses by itself. Set run_length as well."
        )
    if max_jobs is not None:
        each_point = run_length or FEWEST_BATCHES * max(40, 2 * (goal.warm_up or 0))
        max_jobs = checks.count("max_jobs", max_jobs, FIRST_POINTS * each_point)
    batch = 1 if batch is None else checks.count("batch", batch, 1, LARGEST_BATCH)
    shortest = [
        min(shortest_run(end), LONGEST_LENGTH) if shortest_run else 0 for end in (low, high)
    ]
    period = None if period is None else checks.non_negative("period", period)
    at_ends = shortest[0], shortest[1]
    return Limits((low, high), max_jobs, run_length, batch, at_ends, period, bool(controls))
