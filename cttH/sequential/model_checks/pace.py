"""The check for a model that releases its jobs at another rate than the one asked."""

from collections.abc import Sequence

from cttH.common.errors import SimulationError
from cttH.sequential.point import Point
from cttH.summaries.autocorrelation import by_length
from cttH.summaries.summary import Pace, Replication

_CLEAR = 7.3  # standard errors from 19 batches, which chance passes once in a million runs
_ALIKE = 5.0  # standard errors, within which two rates are off by one factor
_MATERIAL = 0.01


def wrong_pace(point: Point) -> Pace | None:
    """The release rate of the longest runs if it is clearly not the one asked, or else None.

    A model's fault shows in every run, so one odd run beside a right one is put down to chance.
    """
    longest = by_length(point.replications)[0]
    wrong = [each for each in longest if is_wrong(each)]
    return wrong[0].pace if len(wrong) > len(longest) / 2 else None


def is_wrong(run: Replication) -> bool:
    if run.pace is None:
        return False
    allowed = max(_CLEAR * run.pace.error, _MATERIAL * run.throughput)
    return abs(run.pace.rate - run.throughput) > allowed


def other_unit(points: Sequence[Point]) -> float | None:
    """The one factor by which a program's clock is off at every throughput, if there is one."""
    paces = [wrong_pace(point) for point in points]
    scaled = [
        (pace.rate / point.throughput, pace.error / point.throughput)
        for pace, point in zip(paces, points, strict=True)
        if pace is not None and pace.logged
    ]
    if len(scaled) < max(len(points), 2):
        return None
    factor, error = min(scaled, key=lambda each: each[1])
    alike = all(
        abs(ratio - factor) <= max(_ALIKE * (own + error), _MATERIAL * factor)
        for ratio, own in scaled
    )
    return factor if alike else None


def other_unit_warning(factor: float) -> str:
    return (
        f"The logs show {factor:.3g} times the start rate asked, at every rate. Their clock may "
        "count in another unit than the start rate does. If so, the lead times are right in the "
        "unit of the logs, but the work in process and the time spanned are wrong. Otherwise, "
        "correct the rate at which the model releases jobs."
    )


def refusal(point: Point, pace: Pace) -> SimulationError:
    """The error for a wrong release rate, with its likeliest cause."""
    rate = point.throughput
    if abs(pace.rate * rate - 1) < 0.1:
        cause = "The throughput is a rate: the mean time between releases is 1 / throughput."
    else:
        cause = "The throughput counts the jobs of all products, per unit of the model's own clock."
    if pace.rate < rate:
        cause += (
            " Return every job, also those that were lost (lost=True) or are still inside (finish "
            "NaN). A job that waits outside, as under CONWIP, is released when it is ordered."
        )
    return SimulationError(
        f"The simulator released {pace.rate:.4g} jobs per time unit, where it was asked for "
        f"{rate:g}. {cause} If the releases follow a calendar, give its period."
    )
