"""Single long runs, which look for what a study's many short ones cannot see.

Every run starts at time zero, so none of them meets a weekend or a shutdown that comes after its
end, and all agree on the wrong answer. A look that agrees with them adds to their precision.
"""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.units import SECONDS, UNIT_OF
from cttH.common.wording import duration
from cttH.metamodel.history import Allocation
from cttH.sequential.point import Point
from cttH.sequential.run_length import LONGEST_LENGTH, heeds_length
from cttH.summaries.batches import runs_differ

_CYCLES = 2  # weeks, or else days
_OF_ANOTHER_SPAN = 0.25
_EARLY = 0.2  # of the projected jobs. Before that, the projection is too rough to plan on
_SHARE = 0.53  # of the jobs that are certain: half, and room for a last small stage
_PLANNED = 0.62  # of the projected jobs, since a look that falls short must be made again


def lengths_in_time(points: Sequence[Point], time_unit: str, affordable: float) -> list[float]:
    """How long a run each point needs, for the time that it spans.

    The lowest throughput is the cheapest way to span time. It looks as far as any point has had
    to, and for days and weeks. Whatever it has needed, the others then look for.
    """
    spans = [point.run_length / point.throughput for point in points]
    lengths = [_OF_ANOTHER_SPAN * spans[0] * point.throughput for point in points]
    lowest = points[0].throughput
    cycles = [_CYCLES * each * lowest for each in _week_and_day(time_unit)]
    in_reach = [each for each in cycles if each <= min(affordable, LONGEST_LENGTH)]
    lengths[0] = max([_OF_ANOTHER_SPAN * max(spans) * lowest, *in_reach])
    return lengths


def with_half_in_one_run(
    points: Sequence[Point], runs: list[Allocation], remaining: Floats, budget: float
) -> list[Allocation]:
    """The next stage, changed so that in the end one run holds half of the study's jobs.

    That run is made early, where most jobs are still needed, so it seldom adds to the cost.
    """
    spent, longest = _asked(points), max(point.longest_asked for point in points)
    planned = {each.throughput: each.replications * each.run_length for each in runs}
    stage = np.array([planned.get(point.throughput, 0) for point in points])
    remaining = np.maximum(remaining, stage)
    remaining *= min(budget / (remaining.sum() or 1), 1)
    able = [len(point.longest) > 1 and heeds_length(point) for point in points]
    if longest >= min((spent + stage.sum()) / 2, LONGEST_LENGTH) or not any(able):
        return runs
    if runs and spent < _EARLY * (spent + remaining.sum()):
        return runs
    place = int(np.argmax(np.where(able, remaining, -1)))
    point, elsewhere = points[place], spent + remaining.sum() - remaining[place]
    if runs and runs_differ(point.longest):  # A look would add nothing there, so it comes last.
        return runs
    wanted = max(_PLANNED * (spent + remaining.sum()), elsewhere * _SHARE / (1 - _SHARE))
    affordable = min(budget, (spent + budget) * _SHARE) * point.run_length / point.run_cost
    length = int(min(wanted, affordable, LONGEST_LENGTH))
    if length < min(spent, LONGEST_LENGTH):
        return runs
    # The other points wait, if the budget is short: later they get what the look has left.
    together = stage.sum() - stage[place] + length <= budget
    others = [each for each in runs if together and each.throughput != point.throughput]
    return sorted(
        [*others, Allocation(point.throughput, 1, length)], key=lambda each: each.throughput
    )


def unseen_warning(points: Sequence[Point], time_unit: str, chosen_freely: bool) -> str | None:
    """What the study could not afford to look for."""
    span = max(each.cost / point.throughput for point in points for each in point.replications)
    remedy = "If the model has a calendar, give its period. If it has none, say so with period=0."
    unseen = [
        what
        for what, cycle in zip(("a weekend", "a night"), _week_and_day(time_unit), strict=False)
        if span < cycle
    ]
    longest = max(point.longest_asked for point in points)
    free = chosen_freely and all(map(heeds_length, points))
    if not unseen and free and longest < min(_asked(points) / 2, LONGEST_LENGTH):
        unseen = ["whatever comes later"]
    if not unseen:
        return None
    return (
        f"No run could span more than {duration(span, time_unit)}, so {' or '.join(unseen)} would "
        f"go unseen. {remedy}"
    )


def _asked(points: Sequence[Point]) -> int:
    return sum(
        max(each.jobs_asked or 0, each.cost) for point in points for each in point.replications
    )


def _week_and_day(time_unit: str) -> list[float]:
    """In that unit, if it is a known one."""
    unit = UNIT_OF.get(time_unit.strip().lower())
    return [SECONDS[each] / SECONDS[unit] for each in ("weeks", "days")] if unit else []
