"""The check for a calendar that the study was not told of."""

from collections.abc import Sequence

from cttH.common.wording import duration
from cttH.sequential.calendars import week_and_day
from cttH.sequential.point import Point

_SUDDEN = 30  # times the memory that the first runs showed
_REMEDY = "If the model has a calendar, give its period. If it has none, say so with period=0."


def calendar_warning(points: Sequence[Point], time_unit: str) -> str | None:
    """A warning if the model seems to have a calendar, or if no run was long enough to tell.

    The sign of a calendar is an autocorrelation at the lowest start rate that is far longer than
    the first runs showed. Queues are short at that rate, so load cannot explain it.
    """
    first, lowest = points[0].memories[-1], points[0].memories
    memory = max(each.correlation_time for each in lowest)
    if first.long_enough and memory > max(_SUDDEN * first.correlation_time, first.run_length / 4):
        return (
            "Cycle times rise and fall slowly in long runs, and not in short ones, so the model "
            "seems to follow a calendar. The runs were made long enough to allow for that. If you "
            "give the calendar's period, the study needs fewer jobs."
        )
    span = max(each.cost / point.throughput for point in points for each in point.replications)
    cycles = zip(("a weekend", "a night"), week_and_day(time_unit), strict=False)
    if unseen := [what for what, cycle in cycles if span < cycle]:
        return (
            f"No run could span more than {duration(span, time_unit)}, so the effect of "
            f"{' or '.join(unseen)} would go unseen. {_REMEDY}"
        )
    return None
