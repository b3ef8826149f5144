"""Stations in tandem, fed with jobs a chunk at a time so that memory stays fixed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.calendars import Calendar
from cttH.simulators import queue_kernels as kernels
from cttH.simulators.rules import DUE_FACTOR, RULES
from cttH.simulators.stations import Delay, Station
from cttH.simulators.timetables import span_table


class OrderedLine:
    """Single FIFO servers and fixed delays, where no job overtakes another."""

    def __init__(self, stations: Sequence[Station | Delay]) -> None:
        self._queues = [np.isfinite(station.servers) for station in stations]
        self._previous = [0.0] * len(stations)

    def release(self, gaps: Floats, services: list[Floats]) -> Floats:
        times = np.zeros(len(gaps))
        for place, service in enumerate(services):
            if self._queues[place]:
                self._previous[place] = kernels.lindley(gaps, service, times, self._previous[place])
            else:
                times += service
        return times


class OvertakingLine:
    """Any servers and rules. It holds every job from the oldest unfinished one onwards."""

    def __init__(self, stations: Sequence[Station | Delay], rng: np.random.Generator) -> None:
        self._stations = stations
        self._rng = rng
        self._free_at = [np.zeros(int(np.nan_to_num(each.servers, posinf=0))) for each in stations]
        self._lines = [np.empty(0, dtype=np.int64) for _ in stations]
        self._arrival = np.empty((len(stations) + 1, 0))  # at each station, then at the exit
        self._duration = np.empty((len(stations), 0))
        self._due = self._ticket = np.empty(0)
        self._dated = any(each.dispatch in ("edd", "critical-ratio") for each in stations)
        self._hours: list[tuple[Any, int]] = [(None, 0)] * len(stations)

    def release(self, gaps: Floats, services: list[Floats], last: bool = False) -> Floats:
        """The next cycle times in release order, as far as they are known."""
        self._advance(np.cumsum(gaps), services, last)
        now = self._arrival[0, -1]
        release, finish = self._take_finished()
        # The clock is set back to zero at the latest release, so that it loses no digits.
        self._arrival, self._due = self._arrival - now, self._due - now
        self._free_at = [free_at - now for free_at in self._free_at]
        return finish - release

    def _advance(self, releases: Floats, services: list[Floats], last: bool) -> None:
        held = len(self._due)
        self._admit(releases, np.array(services))
        horizon = np.inf if last else self._arrival[0, -1]
        remaining = self._duration.sum(axis=0)
        coming = np.arange(held, len(self._due))
        for place, station in enumerate(self._stations):
            arrival, departure = self._arrival[place], self._arrival[place + 1]
            line = np.concatenate([self._lines[place], coming])
            if place and self._stations[place - 1].servers > 1:
                line = line[np.argsort(arrival[line], kind="stable")]
            if np.isinf(station.servers):
                departure[line], started = arrival[line] + self._duration[place, line], len(line)
            else:
                visits = kernels.Visits(
                    arrival, self._duration[place], self._due, remaining, self._ticket
                )
                rule, free_at = RULES.index(station.dispatch), self._free_at[place]
                started = kernels.serve(
                    line, visits, rule, free_at, horizon, departure, *self._hours[place]
                )
            coming, self._lines[place] = line[:started], line[started:]
            remaining -= self._duration[place]

    def _admit(self, releases: Floats, durations: Floats) -> None:
        arrival = np.full((len(self._arrival), len(releases)), np.inf)
        arrival[0] = releases
        ticket = self._rng.standard_exponential(len(releases))
        due = releases + DUE_FACTOR * durations.sum(axis=0) * ticket if self._dated else releases
        self._arrival = np.hstack([self._arrival, arrival])
        self._duration = np.hstack([self._duration, durations])
        self._due = np.concatenate([self._due, due])
        self._ticket = np.concatenate([self._ticket, ticket])

    def _take_finished(self) -> tuple[Floats, Floats]:
        """The releases and finishes of the jobs before the oldest unfinished one."""
        unfinished = np.isinf(self._arrival[-1])
        count = int(np.argmax(unfinished)) if unfinished.any() else len(unfinished)
        release, finish = self._arrival[0, :count], self._arrival[-1, :count]
        self._arrival, self._due = self._arrival[:, count:], self._due[count:]
        self._duration, self._ticket = self._duration[:, count:], self._ticket[count:]
        self._lines = [line - count for line in self._lines]
        return release, finish


class CalendarLine(OvertakingLine):
    """Stations that close. Its clock is never set back, since the hour matters."""

    def __init__(
        self,
        stations: Sequence[Station | Delay],
        rng: np.random.Generator,
        calendars: Sequence[Calendar | None],
        release_calendar: Calendar | None,
        time_unit: str,
    ) -> None:
        super().__init__(stations, rng)
        spans, rows = span_table(calendars, time_unit)
        self._hours = [(spans, rows[each]) for each in calendars]
        self._release_calendar, self._time_unit = release_calendar, time_unit
        self._elapsed = 0.0

    def release(self, gaps: Floats, services: list[Floats], last: bool = False) -> Floats:
        """A row of release and finish for each of the next jobs, as far as they are known."""
        releases = self._elapsed + np.cumsum(gaps)
        self._elapsed = releases[-1]
        if calendar := self._release_calendar:
            # Gaps shrink by the working share, which keeps the start rate on the clock.
            releases = calendar.clock_time(releases * calendar.share, self._time_unit, True)
        self._advance(releases, services, last)
        return np.column_stack(self._take_finished())
