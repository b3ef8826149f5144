"""G/G/c stations in tandem."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.calendars import Calendar, as_calendar, common_period
from cttH.common.errors import InputError
from cttH.common.units import UNIT_OF, seconds_in
from cttH.simulators.distributions import (
    Distribution,
    as_distribution,
    deterministic,
    erlang,
    exponential,
)
from cttH.simulators.queue_draws import QueueDraws
from cttH.simulators.stations import Delay, Station, keep_order
from cttH.summaries.control import NO_CALENDAR, Control
from cttH.summaries.draws import Followed
from cttH.summaries.jobs import Jobs, SimulatedJobs

MOST_STATIONS = 1000
_CHUNK = 1 << 15
_OVERRUN = 256  # jobs released at a time while the last measured ones finish


@dataclass(init=False)
class Queue:
    """A simulator of stations in tandem: every job visits each station in turn.

    Pass it to `estimate`, or call it as `queue(throughput, n_jobs, rng)` to get one run's cycle
    times. `Queue.named` builds the textbook queues.

    Args:
        stations: One or more of `Station` and `Delay`, in the order in which jobs visit them.
        arrivals: The distribution of the times between releases. Only its shape counts, because the
            throughput sets its mean.
        calendar: The working hours of every station that has none of its own.
        release_calendar: The hours in which jobs are released. By default they are released at all
            hours. The throughput is still the average over all time, closed hours included.
        time_unit: The unit of all times. If there is any calendar, the default is hours.

    Example:
        from cttH.simulators import Delay, Queue, Station, exponential

        line = Queue(Station(exponential(1.0)), Delay(2), Station(exponential(1.5), servers=2))
        curves = cttH.estimate(line, throughput=(0.5, 0.8))
    """

    stations: tuple[Station | Delay, ...]
    arrivals: Distribution
    calendar: Calendar | None = field(default=None, repr=False)
    release_calendar: Calendar | None = field(default=None, repr=False)
    time_unit: str = field(default="", repr=False)

    def __init__(
        self,
        *stations: Station | Delay,
        arrivals: Any = "exponential",
        calendar: Calendar | str | None = None,
        release_calendar: Calendar | str | None = None,
        time_unit: str = "",
    ) -> None:
        if not stations or not all(isinstance(each, Station | Delay) for each in stations):
            raise InputError(
                "A queue takes one or more stations, as in Queue(Station(), Delay(2))."
            )
        checks.count("The number of stations", len(stations), 1, MOST_STATIONS)
        shape = as_distribution(arrivals)
        self.stations = stations
        self.arrivals = shape.scaled(1 / checks.positive("The mean of arrivals", shape.mean))
        self.calendar, self.release_calendar = as_calendar(calendar), as_calendar(release_calendar)
        if self.calendar or self.release_calendar or any(self._calendars):
            seconds_in(time_unit or "hours")  # Without a calendar the unit is only a label.
            self.time_unit = UNIT_OF[(time_unit or "hours").strip().lower()]
        elif time_unit:
            self.time_unit = time_unit

    @classmethod
    def named(
        cls,
        name: str,
        in_tandem: int = 1,
        dispatch: str = "fifo",
        *,
        calendar: Calendar | str | None = None,
        release_calendar: Calendar | str | None = None,
        time_unit: str = "",
    ) -> "Queue":
        """Build a queue from Kendall's notation, with a mean service time of 1.

        Args:
            name: Arrivals, service and servers, such as "M/M/1" or "D/E2/3". M is exponential, D is
                deterministic, and Ek is Erlang with k phases.
            in_tandem: The number of such stations that a job visits in turn.
            dispatch: The rule by which each station picks its next job, such as "fifo" or "lifo".

        The other arguments are those of `Queue`.
        """
        found = re.fullmatch(r"(M|D|E\d+)/?(M|D|E\d+?)/?(\d+)", str(name).upper().replace("₂", "2"))
        if not found:
            raise InputError(
                f"There is no queue {name!r}. Write it as arrivals/service/servers, such as "
                "'M/M/1' or 'D/E2/3': M is exponential, D deterministic and Ek Erlang."
            )
        arrivals, service = (
            exponential()
            if code == "M"
            else deterministic()
            if code == "D"
            else erlang(1, int(code[1:]))
            for code in found.groups()[:2]
        )
        count = checks.count("in_tandem", in_tandem, 1, MOST_STATIONS)
        return cls(
            *[Station(service, int(found[3]), dispatch)] * count,
            arrivals=arrivals,
            calendar=calendar,
            release_calendar=release_calendar,
            time_unit=time_unit,
        )

    @property
    def capacity(self) -> float | None:
        """The start rate that fully loads the bottleneck, or None if nothing ever queues.

        It is an average over all time, closed hours included.
        """
        pairs = zip(self.stations, self._speeds, strict=True)
        load = max(each.service.mean / speed for each, speed in pairs)
        return 1 / load if load else None

    @property
    def period(self) -> float:
        """The time after which the calendars repeat: a day, a week, or 0 with no calendar."""
        calendars = [self.calendar, self.release_calendar, *self._calendars]
        return common_period(calendars, self.time_unit)

    @property
    def _speeds(self) -> list[float]:
        """The work that each station can do in a unit of the clock's time."""
        return [
            each.servers * (calendar.share if calendar else 1)
            for each, calendar in zip(self.stations, self._calendars, strict=True)
        ]

    @property
    def _calendars(self) -> list[Calendar | None]:
        """The calendar that each station works by."""
        return [
            each.calendar or self.calendar if isinstance(each, Station) else None
            for each in self.stations
        ]

    @property
    def fingerprint(self) -> str:
        return repr(self)

    def __repr__(self) -> str:
        """Stored studies know a queue by this, so it names calendars only if there are any."""
        names = ["stations", "arrivals"]
        if self.period:
            names += ["calendar", "release_calendar", "time_unit"]
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
        return f"{type(self).__qualname__}({values})"

    def __call__(self, throughput: float, n_jobs: int, rng: np.random.Generator) -> Floats:
        """Simulate one run from an empty start, and return its cycle times in release order."""
        pieces = self.stream(throughput, n_jobs, rng)
        return np.concatenate(
            [
                piece.finish - piece.release if isinstance(piece, Jobs) else piece.times
                for piece in pieces
                if not isinstance(piece, Control)
            ]
        )

    def stream(
        self, throughput: float, n_jobs: int, rng: np.random.Generator
    ) -> Iterator[Followed | Jobs | Control]:
        """Yield one run in chunks, with its draws. With a calendar, the chunks are `Jobs`."""
        throughput = checks.positive("throughput", throughput)
        n_jobs = checks.count("n_jobs", n_jobs, 1)
        inputs = [self.arrivals.scaled(1 / throughput), *(each.service for each in self.stations)]
        # A stream for each input keeps scenarios on the same random numbers.
        seeds = rng.integers(2**63, size=len(inputs) + 1)
        dispatching, *streams = (np.random.Generator(np.random.SFC64(seed)) for seed in seeds)
        line, on_calendar = self._line(dispatching), bool(self.period)

        draws = QueueDraws(inputs, self._speeds)

        def chunks(times: Floats) -> list[Followed | Jobs]:
            if not len(times):
                return []
            if on_calendar:
                return [SimulatedJobs(*times.T, own_draws=draws.of_next(len(times)))]
            return [Followed(n_jobs, times, draws.of_next(len(times)))]

        def draw(size: int) -> list[Floats]:
            return [each.sample(stream, size) for each, stream in zip(inputs, streams, strict=True)]

        wanted = n_jobs
        for released in range(0, n_jobs, _CHUNK):
            drawn = draw(min(_CHUNK, n_jobs - released))
            draws.note(drawn)
            times = line.release(drawn[0], drawn[1:])
            wanted -= len(times)
            yield from chunks(times)

        # Later jobs can delay the measured ones. Under overload they might do so for ever.
        overloaded, size = throughput >= (self.capacity or math.inf), _OVERRUN
        while wanted:
            drawn = draw(size)
            times = line.release(drawn[0], drawn[1:], last=overloaded)[:wanted]
            wanted, size = wanted - len(times), min(2 * size, _CHUNK)
            yield from chunks(times)

        if not on_calendar:
            yield NO_CALENDAR

    def _line(self, dispatching: np.random.Generator) -> Any:
        from cttH.simulators.queue_lines import CalendarLine, OrderedLine, OvertakingLine

        if self.period:
            return CalendarLine(
                self.stations, dispatching, self._calendars, self.release_calendar, self.time_unit
            )
        if self.keeps_order:
            return OrderedLine(self.stations)
        return OvertakingLine(self.stations, dispatching)

    def exact_quantile(self, throughput: ArrayLike, q: ArrayLike) -> Any:
        """The true quantile q of cycle time at a start rate, from queueing theory.

        It is known for FIFO G/M/1, G/E2/1 and M/M/1 in tandem, with or without fixed delays.
        """
        from cttH.simulators.exact import exact_quantile

        if self.period:
            raise InputError("Exact quantiles are not known for a queue with a calendar.")
        return exact_quantile(self.stations, self.arrivals, throughput, q)

    @property
    def keeps_order(self) -> bool:
        return keep_order(self.stations)
