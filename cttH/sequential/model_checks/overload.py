"""A start rate at which the factory never settles."""

from itertools import pairwise

from cttH.common.errors import NoSteadyStateError
from cttH.sequential.point import Point
from cttH.summaries.steady_state import assess, by_length

_PROOF_OF_GROWTH = 2**16  # a shorter run may still be filling a large factory


def refuse_if_growing(point: Point) -> None:
    """Raise when the rise within a run keeps pace with its length, as only overload makes it."""
    states = [
        assess(group) for group in by_length([each for each in point.replications if each.jobs])[:3]
    ]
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
    if {"release", "finish"} <= {name.lower() for name in point.products}:
        remedy = "But a dict is read as products. For times, return cttH.Jobs(release, finish)."
    return NoSteadyStateError(
        f"There is no steady state at throughput {point.throughput:g}: cycle times {sign} of "
        f"{state.run_length:,.0f} jobs. That is what happens at or above capacity. {remedy}"
    )
