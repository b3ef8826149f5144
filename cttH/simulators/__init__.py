"""Built-in simulators. Each is a callable of (throughput, n_jobs, rng), as `estimate` takes."""

from cttH.common.calendars import Calendar
from cttH.simulators.command import Command
from cttH.simulators.distributions import (
    deterministic,
    erlang,
    exponential,
    gamma,
    lognormal,
    triangular,
    uniform,
)
from cttH.simulators.queue import Queue
from cttH.simulators.stations import Delay, Station

__all__ = [
    "Calendar",
    "Command",
    "Delay",
    "Queue",
    "Station",
    "deterministic",
    "erlang",
    "exponential",
    "gamma",
    "lognormal",
    "triangular",
    "uniform",
]
