"""A queue's own draws, with the state before each, as controls for a study."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats
from cttH.simulators.distributions import Distribution
from cttH.simulators.stations import Delay, Station
from cttH.summaries.draws import Followed, WorkInProcess


class QueueDraws:
    """The stations' times count as one draw, since every further control must be estimated too."""

    def __init__(
        self, stations: Sequence[Station | Delay], inputs: Sequence[Distribution], total: int
    ) -> None:
        self._inputs, self._total = inputs, total
        self._servers = np.array([each.servers for each in stations], dtype=float)
        loads = np.array([each.service.mean for each in stations]) / self._servers / inputs[0].mean
        # A station counts by how slowly its queue moves, which heavy-traffic theory gives.
        weights = loads / (1 - loads.clip(0, 0.999)) ** 2
        self._weights = weights / (weights.sum() or 1.0)
        self._gaps, self._work = np.empty(0), np.empty(0)  # of the jobs that have not come back
        self._inside, self._clock, self._backlog = WorkInProcess(), 0.0, 0.0

    def note(self, drawn: Sequence[Floats]) -> None:
        work = np.zeros(len(drawn[0]))
        shares = self._weights / self._servers
        for share, times, each in zip(shares, drawn[1:], self._inputs[1:], strict=True):
            if share and each.cv:
                work += share * (times - each.mean)
        self._gaps, self._work = np.append(self._gaps, drawn[0]), np.append(self._work, work)

    def followed(self, times: Floats, at_stations: Sequence[Floats] | None) -> Followed:
        """`at_stations` holds the jobs' times at each, where no job can overtake another."""
        gaps, self._gaps = np.split(self._gaps, [len(times)])
        work, self._work = np.split(self._work, [len(times)])
        gap = self._inputs[0]
        if at_stations is None:
            release = self._clock + np.cumsum(gaps)
            self._clock, states = release[-1], self._inside.before(release, times)
            draws = {"time between releases": (gaps - gap.mean) * bool(gap.cv), "work": work}
        else:
            # Work at a station has yet to pass that one and all the later ones.
            ahead = np.cumsum(self._weights[::-1])[::-1] * np.isfinite(self._servers) / gap.mean
            backlog = sum(map(np.multiply, ahead, at_stations), np.zeros(len(times)))
            self._backlog, states = backlog[-1], np.append(self._backlog, backlog[:-1])
            draws = {"net work": work - (gaps - gap.mean) * bool(gap.cv)}
        random = bool(gap.cv) or any(each.cv for each in self._inputs[1:])
        return Followed(
            self._total, times, {name: (each, states) for name, each in draws.items() if random}
        )
