"""The check for jobs that a bare list of cycle times leaves out.

A model may drop its own warm-up, and the jobs still inside at its end. Those are as many in a long
run as in a short one, whereas lost jobs and a backlog grow with the run. So runs of two lengths
tell the harmless kind from the harmful.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cttH.metamodel.goal import Goal
from cttH.sequential.point import Point
from cttH.summaries.summary import SEGMENTS, Losses, Replication, Summary

_CLEAR = 4.0  # standard errors
_MATERIAL = 0.005  # of the jobs
_RETURN = "return cttH.Jobs(release, finish, lost=lost)"


@dataclass(frozen=True)
class Missing:
    """The jobs that do not come back. Each pair is for the lowest and the highest throughput."""

    shares: tuple[float, float]  # of each further job
    fixed: tuple[float, float]  # jobs, however long the run
    rising: bool

    def warning(self, points: Sequence[Point]) -> str:
        low, high = (max(each, 0.0) for each in self.shares)
        if not self.rising:
            return (
                f"About {high:.1%} of the jobs asked for do not come back from the simulator, and "
                "that share is alike at every start rate. That does no harm if the model drops "
                "them as its own warm-up. If they are scrap, the quotes leave them out. To count "
                f"them, {_RETURN}."
            )
        top = points[-1].throughput
        return (
            f"Jobs go missing as the start rate rises: {low:.1%} do not come back at "
            f"{points[0].throughput:.4g}, and {high:.1%} at {top:.4g}, where the output is only "
            f"{top * (1 - high):.3g}. They are counted as lost here. If instead they wait outside "
            "the factory, as under CONWIP, no start rate above that output can be kept up. A list "
            "of cycle times does not show which is true, so give every job, timed from its order: "
            f"{_RETURN}."
        )


def missing_jobs(points: Sequence[Point]) -> Missing | None:
    """The jobs that go missing, if their number clearly grows with the run length, or else None."""
    low, high = _shortfalls(points[0]), _shortfalls(points[-1])
    if not low or not high or not all(point.heeds_length for point in points):
        return None
    (asked, short), (other, other_short) = sorted(low + high)[-2:]
    if abs(short - other_short * asked / other) <= 1:
        return None  # The model drops an exact share, which chance would not.
    # With one length only, the most that a model's own warm-up could drop must stand in.
    least, least_fixed, least_error = _line(low, 0.0)
    longer_warm_up = points[-1].throughput / points[0].throughput
    most, most_fixed, most_error = _line(high, max(least_fixed, 0.0) * longer_warm_up)
    rising = most - least > max(_CLEAR * np.hypot(least_error, most_error), _MATERIAL)
    constant = len(low) > 1 and min(least, most) > max(_CLEAR * least_error, _MATERIAL)
    if not rising and not constant:
        return None
    return Missing((least, most), (least_fixed, most_fixed), bool(rising))


def counted_as_lost(points: Sequence[Point], missing: Missing, goal: Goal) -> list[Point]:
    """The points with their missing jobs counted as lost, which is the cautious assumption."""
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


def _shortfalls(point: Point) -> list[tuple[int, int]]:
    """The jobs asked for and those missing, in the longest run and in one of at most half of it.

    Runs with release times are left out, because their release rate is checked instead.
    """
    runs = sorted(
        (run.jobs_asked, run.jobs_asked - run.cost)
        for run in point.replications
        if run.pace is None and run.jobs_asked and not run.losses
    )
    shorter = [each for each in runs if 2 * each[0] <= runs[-1][0]]
    return [*shorter[-1:], *runs[-1:]]


def _line(runs: list[tuple[int, int]], fixed: float) -> tuple[float, float, float]:
    """Slope, intercept, and the slope's error if the jobs that come back are a Poisson count."""
    (shorter, fewer), (longer, more) = [(0, fixed), *runs][-2:]
    slope = (more - fewer) / (longer - shorter)
    return slope, more - slope * longer, float(np.sqrt(longer + shorter) / (longer - shorter))
