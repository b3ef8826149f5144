"""Jobs that a bare list of cycle times leaves out.

A model's own warm-up, and the jobs still inside at its end, are as many in a long run as in a
short one. Lost jobs and a backlog grow with the run. So runs of two lengths tell them apart.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cttH.metamodel.goal import Goal
from cttH.sequential.point import Point
from cttH.sequential.run_length import heeds_length
from cttH.summaries.summary import SEGMENTS, Losses, Replication, Summary

_CLEAR = 4.0  # standard errors
_MATERIAL = 0.005  # of the jobs
_RETURN = "return cttH.Jobs(release, finish, lost=lost)"


@dataclass(frozen=True)
class Missing:
    """At the lowest and the highest throughput."""

    shares: tuple[float, float]  # of each further job
    fixed: tuple[float, float]  # jobs, however long the run
    rising: bool

    def warning(self, points: Sequence[Point]) -> str:
        low, high = (max(each, 0.0) for each in self.shares)
        if not self.rising:
            return (
                f"About {high:.1%} of the jobs asked for do not come back, alike at every start "
                "rate. That does no harm if they are the model's own warm-up. If they are scrap, "
                f"the quotes leave them out; to count them, {_RETURN}."
            )
        top = points[-1].throughput
        return (
            f"Jobs go missing as the start rate rises: {low:.1%} do not come back at "
            f"{points[0].throughput:.4g}, and {high:.1%} at {top:.4g}, where the output is only "
            f"{top * (1 - high):.3g}. They are counted as lost here. If they pile up outside, as "
            "under CONWIP, no start rate above that output can be kept up. A list of cycle times "
            f"cannot tell which, so give every job from the moment of its order: {_RETURN}."
        )


def needs_second_length(point: Point) -> bool:
    groups = _shortfalls(point)
    if len(groups) != 1:
        return False
    ((asked, short),) = groups.items()
    error = np.std(short, ddof=1) / np.sqrt(len(short)) if len(short) > 1 else np.sqrt(asked)
    return bool(np.mean(short) > max(_MATERIAL * asked, 3 * error))


def missing_jobs(points: Sequence[Point]) -> Missing | None:
    every = [_shortfalls(point) for point in points]
    low, high = every[0], every[-1]
    if not low or not high or not all(map(heeds_length, points)):
        return None
    # The variance of a run's shortfall, for each job asked.
    squares = [
        (np.var(short) * len(short) / asked, len(short) - 1)
        for groups in every
        for asked, short in groups.items()
    ]
    variance = sum(each for each, _ in squares) / max(sum(each for _, each in squares), 1)
    if variance == 0 and any(low[asked][0] == high[asked][0] for asked in low.keys() & high.keys()):
        return None  # the model drops a number that depends on nothing but the length
    (least, least_fixed, least_error), (most, most_fixed, most_error) = (
        _line(groups, variance) for groups in (low, high)
    )
    if most < max(_CLEAR * most_error, _MATERIAL):
        return None
    if len(high) == 1:
        # With one length only, a warm-up of a fixed time could drop so many more at the top.
        least *= max(max(low) / max(high) * points[-1].throughput / points[0].throughput, 1)
    rising = most - least > max(_CLEAR * np.hypot(least_error, most_error), _MATERIAL)
    if not rising and (variance == 0 or len(high) == 1):
        return None
    return Missing((least, most), (least_fixed, most_fixed), bool(rising))


def counted_as_lost(points: Sequence[Point], missing: Missing, goal: Goal) -> list[Point]:
    """The cautious reading, for curves that are not vouched for."""
    ends = [points[0].throughput, points[-1].throughput]

    def with_losses(run: Replication) -> Replication:
        fixed = np.interp(run.throughput, ends, missing.fixed)
        ratio = max((run.jobs_asked or 0) - fixed - run.cost, 0) / run.cost
        parts: list[tuple[str | None, Summary]] = [(None, run.overall), *run.products.items()]
        losses = {
            name: Losses(ratio * each.jobs.astype(float), np.zeros(SEGMENTS))
            for name, each in parts
        }
        return replace(run, losses=losses, returned=round(run.cost * (1 + ratio)))

    return [Point(map(with_losses, point.replications), goal) for point in points]


def _shortfalls(point: Point) -> dict[int, list[int]]:
    """By the length asked. Runs with a clock have none, since their release rate is checked."""
    found = defaultdict(list)
    for each in point.replications:
        if each.pace is None and each.jobs_asked and not each.losses:
            found[each.jobs_asked].append(each.jobs_asked - each.cost)
    return dict(sorted(found.items()))


def _line(groups: dict[int, list[int]], variance: float) -> tuple[float, float, float]:
    """Slope, intercept and the slope's error, through the two longest lengths or else zero."""
    rows = [(asked, float(np.mean(short)), asked / len(short)) for asked, short in groups.items()]
    longer, more, weight = rows[-1]
    shorter, fewer, other = [(0, 0.0, 0.0), *(row for row in rows if row[0] <= longer / 2)][-1]
    slope = (more - fewer) / (longer - shorter)
    error = np.sqrt(variance * (weight + other)) / (longer - shorter)
    return slope, more - slope * longer, float(error)
