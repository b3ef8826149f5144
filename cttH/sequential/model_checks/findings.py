"""The checks on a model, gathered into the errors and warnings that the planner asks for."""

from collections.abc import Sequence

from cttH.common.errors import Error
from cttH.metamodel.goal import Goal
from cttH.sequential.calendars import FIRST_LOOK, may_hide_a_calendar
from cttH.sequential.limits import Limits
from cttH.sequential.model_checks import overload, pace
from cttH.sequential.model_checks.calendar import calendar_warning
from cttH.sequential.model_checks.copies import copies
from cttH.sequential.model_checks.flat import flat_curve_warning
from cttH.sequential.model_checks.length import hardly_any_jobs
from cttH.sequential.model_checks.missing import missing_jobs
from cttH.sequential.point import Point
from cttH.sequential.run_length import can_lengthen


def fault_of(point: Point, goal: Goal, limits: Limits) -> Error | None:
    """The error to raise if no further runs could make this point usable, or else None."""
    stuck = not can_lengthen(point, limits)
    if point.is_empty:
        return hardly_any_jobs(point) if stuck else None
    if point.memory.growing and stuck and not (limits.run_length and goal.capacity):
        remedy = "Lower the top of the throughput range, or let the runs be longer."
        return overload.no_steady_state(point, remedy)
    return copies(point, goal.precision) or overload.proven_overload(point)


def wrong_start_rate(points: Sequence[Point], limits: Limits, last_chance: bool) -> Error | None:
    """The error to raise if the model releases jobs at another rate than asked, or else None.

    A short run may have seen only the busy part of a calendar. So it counts as proof only if the
    period is known, or if the study is about to end (`last_chance`).
    """
    if not points or pace.other_unit(points):
        return None
    # Where the lowest rate came right only in a longer run, the others would need one as well.
    lowest = points[0]
    uneven = pace.is_wrong(lowest.replications[0]) and not pace.wrong_pace(lowest)
    for point in points:
        proven = limits.period is not None or point.longest_asked >= FIRST_LOOK
        if (proven or (last_chance and not uneven)) and (wrong := pace.wrong_pace(point)):
            return pace.refusal(point, wrong)
    return None


def remarks(points: Sequence[Point], goal: Goal, limits: Limits) -> list[str]:
    """The warnings about the model that do not stop the study."""
    missing, factor = missing_jobs(points), pace.other_unit(points)
    found = [
        missing.warning(points) if missing and not missing.rising else None,
        pace.other_unit_warning(factor) if factor else None,
    ]
    if not any(each.no_calendar for point in points for each in point.replications):
        found.append(flat_curve_warning(points, goal.capacity))
    if may_hide_a_calendar(points, limits):
        found.append(calendar_warning(points, goal.time_unit))
    return [each for each in found if each]
