"""How long the runs at a throughput must be, and when no length will do."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

import numpy as np

from cttH.common.errors import NoSteadyStateError
from cttH.metamodel.rational import Axis
from cttH.sequential.point import Point
from cttH.summaries.batches import runs_differ
from cttH.summaries.steady_state import COMFORTABLE_LENGTH, assess, by_length

FIRST_LENGTH = 2**11
LONGEST_LENGTH = 2**23
_PROOF_OF_GROWTH = 2**16  # a shorter run may still be filling a large factory
_MANY_RUNS = 64


def longer_length(point: Point) -> int:
    """Twice or four times the length so far."""
    state = point.state
    needed = max(COMFORTABLE_LENGTH * state.correlation_time, 4 * state.warm_up)
    factor = 4 if state.growing or needed > 2 * state.run_length else 2
    return min(factor * point.run_length, max(LONGEST_LENGTH, point.run_length))


def heeds_length(point: Point) -> bool:
    """Some simulators return no more jobs when they are asked for more."""
    returned: dict[int, list[int]] = {}
    for each in point.replications:
        returned.setdefault(each.jobs_asked or each.jobs, []).append(each.jobs)
    longest = max(returned)
    shorter = [asked for asked in returned if asked <= longest / 2]
    return not shorter or fmean(returned[longest]) > 1.3 * fmean(returned[max(shorter)])


def length_between(points: Sequence[Point], axis: Axis, throughput: float) -> int:
    """For a new point, from its neighbours."""
    congestion = axis.congestion(np.array([throughput, *(point.throughput for point in points)]))
    powers = np.log2([point.run_length for point in points])
    return int(2 ** np.ceil(np.interp(congestion[0], congestion[1:], powers) - 0.3))


def in_longer_runs(point: Point, replications: int) -> tuple[int, int]:
    """The same jobs as (replications, length), in longer runs once there are many."""
    length = point.run_length
    crowded = len(point.longest) + replications > _MANY_RUNS
    quarters = [np.array([8, 14, 20, 26, 32])] * len(point.longest)
    if crowded and replications >= 8 and not runs_differ(point.longest, quarters):
        while length < LONGEST_LENGTH and (length == point.run_length or replications > _MANY_RUNS):
            replications, length = -(-replications // 2), 2 * length
    return replications, length


def refuse_if_growing(point: Point) -> None:
    """Raise when the rise within a run keeps pace with its length, as only overload makes it."""
    states = [assess(group) for group in by_length(point.replications)[:3]]
    if len(states) < 3 or states[0].run_length < _PROOF_OF_GROWTH:
        return
    if all(state.growing for state in states) and all(
        longer.rise / shorter.rise > (longer.run_length / shorter.run_length) ** 0.8
        for longer, shorter in pairwise(states)
    ):
        raise no_steady_state(point, "Lower the top of the throughput range.")


def no_steady_state(point: Point, remedy: str) -> NoSteadyStateError:
    state = point.state
    sign = (
        f"keep growing, by {state.growth:.0%} between the second and the last quarter of runs"
        if state.growing
        else "do not settle in runs"
    )
    return NoSteadyStateError(
        f"There is no steady state at throughput {point.throughput:g}: cycle times {sign} of "
        f"{state.run_length:,.0f} jobs. That is what happens at or above capacity. {remedy}"
    )
