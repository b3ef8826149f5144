"""The check for a start rate at which the factory has no steady state."""

from itertools import pairwise

from cttH.common.errors import NoSteadyStateError
from cttH.sequential.point import Point

OVERLOADED = "The study stopped, since more jobs cannot help where a factory is overloaded."
_PROOF_OF_GROWTH = 2**18  # a shorter run may still be filling a large factory


def proven_overload(point: Point) -> NoSteadyStateError | None:
    """The error to raise if ever longer runs prove an overload, or else None.

    A factory that is only slow to fill levels off in the end. Under overload, the rise of cycle
    time within a run stays in proportion to the run's length.
    """
    memories = point.memories[:3]
    proven = (
        len(memories) == 3
        and memories[0].run_length >= _PROOF_OF_GROWTH
        and all(each.growing for each in memories)
        and all(
            longer.rise / shorter.rise > (longer.run_length / shorter.run_length) ** 0.8
            for longer, shorter in pairwise(memories)
        )
    )
    return no_steady_state(point, "Lower the top of the throughput range.") if proven else None


def no_steady_state(point: Point, remedy: str) -> NoSteadyStateError:
    memory = point.memory
    sign = (
        f"keep growing, by {memory.growth:.0%} between the second and the last quarter of runs"
        if memory.growing
        else "do not settle in runs"
    )
    if {"release", "finish"} <= {name.lower() for name in point.products}:
        remedy = (
            "But the simulator returned a dict, whose keys are read as products. If they are "
            "times, return cttH.Jobs(release, finish)."
        )
    return NoSteadyStateError(
        f"There is no steady state at throughput {point.throughput:g}: cycle times {sign} of "
        f"{memory.run_length:,.0f} jobs. That is what happens at or above capacity. {remedy}"
    )
