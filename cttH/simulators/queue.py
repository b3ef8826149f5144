"""G/G/c stations in tandem."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.simulators.distributions import (
    Distribution,
    as_distribution,
    deterministic,
    erlang,
    exponential,
)
from cttH.simulators.stations import Delay, Station, keep_order
from cttH.summaries.control import Control

MOST_STATIONS = 1000
_CHUNK = 1 << 15
_OVERRUN = 256  # jobs released at a time while the last measured ones finish


@dataclass(init=False)
class Queue:
    """Stations that every job visits in turn.

    `arrivals` gives the shape of the times between releases; the throughput sets their mean.
    """

    stations: tuple[Station | Delay, ...]
    arrivals: Distribution

    def __init__(self, *stations: Station | Delay, arrivals: Any = "exponential") -> None:
        if not stations or not all(isinstance(each, Station | Delay) for each in stations):
            raise InputError(
                "A queue takes one or more stations, as in Queue(Station(), Delay(2))."
            )
        checks.count("The number of stations", len(stations), 1, MOST_STATIONS)
        shape = as_distribution(arrivals)
        self.stations = stations
        self.arrivals = shape.scaled(1 / checks.positive("The mean of arrivals", shape.mean))

    @classmethod
    def named(cls, name: str, in_tandem: int = 1, dispatch: str = "fifo") -> "Queue":
        """From Kendall's notation, such as "M/M/1" or "D/E2/3", with a mean service time of 1."""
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
        return cls(*[Station(service, int(found[3]), dispatch)] * count, arrivals=arrivals)

    @property
    def capacity(self) -> float | None:
        """The bottleneck's rate. None if nothing ever queues."""
        load = max(each.service.mean / each.servers for each in self.stations)
        return 1 / load if load else None

    @property
    def fingerprint(self) -> str:
        return repr(self)

    def __call__(self, throughput: float, n_jobs: int, rng: np.random.Generator) -> Floats:
        """Cycle times in release order, from an empty start."""
        pieces = self.stream(throughput, n_jobs, rng)
        return np.concatenate([piece for piece in pieces if not isinstance(piece, Control)])

    def stream(
        self, throughput: float, n_jobs: int, rng: np.random.Generator
    ) -> Iterator[Floats | Control]:
        """The same run in chunks, followed by its control variates."""
        from cttH.simulators.queue_lines import OrderedLine, OvertakingLine

        throughput = checks.positive("throughput", throughput)
        n_jobs = checks.count("n_jobs", n_jobs, 1)
        inputs = [self.arrivals.scaled(1 / throughput), *(each.service for each in self.stations)]
        # A stream for each input keeps scenarios on the same random numbers.
        seeds = rng.integers(2**63, size=len(inputs) + 1)
        dispatching, *streams = (np.random.Generator(np.random.SFC64(seed)) for seed in seeds)
        line: Any = (
            OrderedLine(self.stations)
            if self.keeps_order
            else OvertakingLine(self.stations, dispatching)
        )

        def draw(size: int) -> list[Floats]:
            return [each.sample(stream, size) for each, stream in zip(inputs, streams, strict=True)]

        totals, wanted = np.zeros(len(inputs)), n_jobs
        for released in range(0, n_jobs, _CHUNK):
            drawn = draw(min(_CHUNK, n_jobs - released))
            totals += [times.sum() for times in drawn]
            times = line.release(drawn[0], drawn[1:])
            wanted -= len(times)
            yield times

        # Later jobs can delay the measured ones. Under overload they might do so for ever.
        overloaded, size = throughput >= (self.capacity or math.inf), _OVERRUN
        while wanted:
            drawn = draw(size)
            times = line.release(drawn[0], drawn[1:], last=overloaded)[:wanted]
            wanted, size = wanted - len(times), min(2 * size, _CHUNK)
            yield times

        for place, each in enumerate(inputs):
            if each.cv:
                name = f"time at station {place}" if place else "time between releases"
                yield Control(name, totals[place] / n_jobs / each.mean, 1.0)

    def exact_quantile(self, throughput: ArrayLike, q: ArrayLike) -> Any:
        """From queueing theory, for FIFO G/M/1, G/E2/1 and M/M/1 in tandem, with fixed delays."""
        from cttH.simulators.exact import exact_quantile

        return exact_quantile(self.stations, self.arrivals, throughput, q)

    @property
    def keeps_order(self) -> bool:
        return keep_order(self.stations)
