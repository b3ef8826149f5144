"""The checks for runs that are too short, and cannot be made longer."""

from cttH.common.errors import SimulationError
from cttH.metamodel.goal import Goal
from cttH.sequential.point import Point
from cttH.summaries.summary import SEGMENTS

_FEWEST_CYCLES = 8


def too_short(point: Point, goal: Goal, where: str = "") -> str | None:
    """A warning if the point's runs are too short to show the steady state, or else None."""
    memory, longest = point.memory, point.lengths[0][0]
    where, period = where or f"at start rate {point.throughput:.4g}", longest.period
    runs = f"runs of {memory.run_length:,.0f} jobs"
    if period and (cycles := longest.cost / point.throughput / period) < _FEWEST_CYCLES:
        return (
            f"The runs {where} span {cycles:.2g} cycles of the period, and at least "
            f"{_FEWEST_CYCLES} are needed. Allow runs of "
            f"{SEGMENTS * period * point.throughput:,.0f} jobs."
        )
    if memory.long_enough:
        return None
    if memory.growing and not goal.capacity:
        return (
            f"The factory looks overloaded {where}: cycle times keep growing, by "
            f"{memory.growth:.0%} from the second quarter to the last of {runs}. Unless the "
            "factory is only slow to fill, no lead time can be promised there. Lower the top of "
            "the range."
        )
    text = (
        f"The runs are too short {where}: in {runs}, the cycle times still drift or move in slow "
        "waves, so the runs may not show the steady state. Use runs of "
        f"{4 * memory.run_length:,.0f} jobs or more."
    )
    overloaded = (
        " If the cycle times keep growing, the factory is overloaded below the capacity given."
    )
    return text + overloaded * memory.growing


def hardly_any_jobs(point: Point) -> SimulationError:
    """The error for a simulator that completes too few jobs to be analysed."""
    last = max(point.replications, key=lambda each: each.asked)
    if last.returned is None:
        return SimulationError(
            f"The simulator returns only {last.jobs} cycle time(s) at throughput "
            f"{point.throughput:g} when asked for {last.asked:,} jobs. It must return one for "
            f"each job, and at least {SEGMENTS}. Percentiles cannot be worked out from a mean."
        )
    return SimulationError(
        f"Only {last.jobs} of the {last.cost:,} jobs that the simulator returned at throughput "
        f"{point.throughput:g} were completed early enough in the run to be used, and {SEGMENTS} "
        "are needed. Check the finish times and the lost flags, or allow longer runs."
    )
