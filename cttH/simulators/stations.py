"""The parts of a queue."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from cttH.common import checks
from cttH.common.calendars import Calendar, as_calendar
from cttH.simulators.distributions import Distribution, as_distribution
from cttH.simulators.rules import checked_rule

MOST_SERVERS = 10_000


@dataclass(init=False, unsafe_hash=True)
class Station:
    """Identical servers with one queue.

    `dispatch` is "fifo", "lifo", "random", "spt", "edd" or "critical-ratio". A `calendar` takes the
    place of the line's.
    """

    service: Distribution
    servers: float
    dispatch: str
    calendar: Calendar | None = field(default=None, repr=False)

    def __init__(
        self,
        service: Any = "exponential",
        servers: int = 1,
        dispatch: str = "fifo",
        *,
        calendar: Calendar | str | None = None,
    ):
        self.service = as_distribution(service)
        self.servers = checks.count("servers", servers, 1, MOST_SERVERS)
        self.dispatch = checked_rule(dispatch)
        self.calendar = as_calendar(calendar)

    def __repr__(self) -> str:
        """Stored studies know a station by this, so it names a calendar only if there is one."""
        calendar = f", calendar={self.calendar!r}" if self.calendar else ""
        return (
            f"{type(self).__qualname__}(service={self.service!r}, servers={self.servers!r}, "
            f"dispatch={self.dispatch!r}{calendar})"
        )


@dataclass(init=False, unsafe_hash=True)
class Delay:
    """A time that every job spends with no queue: a number or a distribution. It never pauses."""

    service: Distribution
    servers = math.inf
    dispatch = "fifo"

    def __init__(self, time: Any) -> None:
        self.service = as_distribution(time)


def keep_order(stations: Sequence[Station | Delay]) -> bool:
    """Whether no job can overtake another."""
    return all(
        each.service.cv == 0
        if isinstance(each, Delay)
        else each.servers == 1 and each.dispatch == "fifo"
        for each in stations
    )
