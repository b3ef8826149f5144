"""Which runs of an earlier study the present one may build on.

A run is judged by the present settings, whatever it was made under. Otherwise a setting that asks
for longer runs would find its points filled already, and change nothing.
"""

from cttH.common.units import UNIT_OF
from cttH.metamodel.goal import Goal
from cttH.sequential.calendars import in_whole_cycles
from cttH.sequential.limits import LENGTH_IN_WARM_UPS, Limits
from cttH.summaries.summary import Replication


def is_summarised_alike(run: Replication, goal: Goal, limits: Limits) -> bool:
    """Whether the run was summarised in this study's time unit, and cut on its period.

    Its jobs are not kept, so it cannot be summarised again in another way.
    """
    same_unit = run.read_in is None or _unit(run.read_in) == _unit(goal.time_unit)
    return same_unit and (not limits.period or run.period == limits.period)


def has_a_suitable_length(run: Replication, goal: Goal, limits: Limits) -> bool:
    """Whether the run has the fixed run length, or else half the least that the settings allow.

    Half is enough because the runs between the ends of a range are rounded down from theirs.
    """
    length = run.asked
    if limits.run_length:
        return length == limits.run_length
    least = max(LENGTH_IN_WARM_UPS * (goal.warm_up or 0), min(limits.shortest_runs))
    return 2 * length >= in_whole_cycles(least, run.throughput, limits.period)


def _unit(name: str) -> str:
    return UNIT_OF.get(name.strip().lower(), name)
