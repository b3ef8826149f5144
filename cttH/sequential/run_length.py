"""How long the runs at a throughput must be."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from cttH.metamodel.rational import Axis
from cttH.sequential.point import Point
from cttH.summaries.batches import runs_differ
from cttH.summaries.steady_state import COMFORTABLE_LENGTH
from cttH.summaries.summary import SEGMENTS

FIRST_LENGTH = 2**11
LONGEST_LENGTH = 2**23
LENGTH_IN_WARM_UPS = 4  # the first runs keep three quarters of their jobs after a given warm-up
_CYCLES = SEGMENTS + 4  # one for each segment, and a few for the tail and for chance
_MANY_RUNS = 32
_WORTH_STARTING = 50  # times its overhead, a run is so long that this no longer matters


def longer_length(point: Point) -> int:
    """Twice or four times the length so far."""
    state = point.state
    needed = max(COMFORTABLE_LENGTH * state.correlation_time, 2 * state.warm_up)
    factor = 4 if state.growing or needed > 3 * state.run_length else 2
    return min(factor * point.run_length, max(LONGEST_LENGTH, point.run_length))


def heeds_length(point: Point) -> bool:
    """Some simulators return no more jobs when they are asked for more."""
    returned: dict[int, list[int]] = {}
    for each in point.replications:
        returned.setdefault(each.jobs_asked or each.cost, []).append(each.cost)
    longest = max(returned)
    shorter = [asked for asked in returned if asked <= longest / 2]
    return not shorter or fmean(returned[longest]) > 1.3 * fmean(returned[max(shorter)])


def length_between(
    points: Sequence[Point], axis: Axis, throughput: float, period: float | None = None
) -> int:
    """For a new point, from its neighbours."""
    congestion = axis.congestion(np.array([throughput, *(point.throughput for point in points)]))
    if period:
        spans = np.log([point.run_length / point.throughput for point in points])
        span = np.exp(np.interp(congestion[0], congestion[1:], spans))
        return in_whole_cycles(int(0.999 * span * throughput), throughput, period)
    powers = np.log2([point.run_length for point in points])
    return int(2 ** np.ceil(np.interp(congestion[0], congestion[1:], powers) - 0.3))


def in_whole_cycles(length: int, throughput: float, period: float | None) -> int:
    """At least that length, and enough cycles for each segment of a run to have its own."""
    if not period:
        return length
    cycle = throughput * period
    cycles = min(max(np.ceil(length / cycle), _CYCLES), LONGEST_LENGTH // cycle)
    return int(np.ceil(cycles * cycle - 1e-6)) or LONGEST_LENGTH


def in_longer_runs(point: Point, replications: int, overhead: int) -> tuple[int, int]:
    """The same jobs as (replications, length), in longer runs once they are many or dear."""
    length = point.run_length
    if runs_differ(point.longest):
        return replications, length
    if length < _WORTH_STARTING * overhead:
        jobs = replications * length
        replications = -(-jobs // min(_WORTH_STARTING * overhead, max(LONGEST_LENGTH, length)))
        return replications, max(-(-jobs // replications), length)
    # A run twice as long pays for one warm-up in place of two.
    warm_up = min(point.state.warm_up / point.state.run_length, 0.5) * length
    kept, crowded = (
        replications * (length - warm_up),
        len(point.longest) + replications > _MANY_RUNS,
    )
    while length < LONGEST_LENGTH and replications >= 4 and (crowded or warm_up > length / 8):
        length *= 2
        replications = int(np.ceil(kept / (length - warm_up)))
        crowded = replications > _MANY_RUNS
    return replications, length
