"""What a simulator can report beside its cycle times, so that a study needs fewer jobs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Control:
    """An input's average over one run, and the value that it has in expectation.

    A simulator returns controls after its cycle times, or yields them among its chunks:

        return cycle_times, cttH.Control("service time", service_times.mean(), expected=1.0)
    """

    name: str
    observed: float
    expected: float


NO_CALENDAR = Control("no calendar", 0.0, 0.0)
"""A built-in simulator yields this where the hour of the day cannot matter to it."""
