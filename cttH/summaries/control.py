"""What a simulator can report beside its cycle times, so that a study needs fewer jobs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Control:
    """A control variate: the average of a random input over one run, and its true mean.

    A run that happened to draw long service times also has long cycle times. cttH corrects for that
    luck by comparing `observed` with `expected`, so the study needs fewer jobs.

    Args:
        name: The input's name, which must be the same in every run.
        observed: The average of the values that this run drew.
        expected: The true mean of the distribution that they were drawn from.

    A simulator returns controls after its cycle times, or yields them among its chunks:

        return cycle_times, cttH.Control("service time", service_times.mean(), expected=1.0)
    """

    name: str
    observed: float
    expected: float


NO_CALENDAR = Control("no calendar", 0.0, 0.0)
"""A built-in simulator yields this where the hour of the day cannot matter to it."""
