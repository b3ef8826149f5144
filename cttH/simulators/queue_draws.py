"""A queue's own draws, with the state before each, as a control for a study."""

from collections.abc import Sequence

import numpy as np

from cttH.common.arrays import Floats
from cttH.simulators.distributions import Distribution
from cttH.summaries.draws import DrawsByJob

_FULLEST = 0.999


class QueueDraws:
    """All times count as one draw, since every further control must be estimated too.

    That draw is each station's work less the gap, weighted by the station's share of the backlog.
    The backlog is that of a line of single FIFO servers with the same work. It depends on earlier
    draws alone, whatever the real line's rules and hours are.
    """

    def __init__(self, inputs: Sequence[Distribution], speeds: Sequence[float]) -> None:
        """`inputs` are the gaps and each station's times. A speed is servers times open share."""
        self._gap = inputs[0]
        self._stations = [
            (place, inputs[place].mean, speed)
            for place, speed in enumerate(speeds, 1)
            if np.isfinite(speed) and inputs[place].mean
        ]
        self._is_random = bool(self._stations) and any(each.cv for each in inputs)
        loads = np.array([mean / speed for _, mean, speed in self._stations]) / self._gap.mean
        # By heavy-traffic theory, added work lasts as long as this, and a queue moves as slowly.
        self._lasting = 1 / (1 - loads.clip(0, _FULLEST))
        slowness = loads * self._lasting**2
        # Work at a station has yet to pass that one and all the later ones.
        self._ahead = np.cumsum(slowness[::-1])[::-1] / (slowness.sum() or 1.0) / self._gap.mean
        self._latest = np.zeros(len(loads) + 1)  # when the latest job reaches each, and leaves
        self._waiting = np.empty((2, 0))  # draw and state of the jobs that have not come back

    def note(self, drawn: Sequence[Floats]) -> None:
        from cttH.simulators.queue_kernels import lindley

        if not self._is_random:
            return
        gaps, latest = drawn[0], self._latest.copy()
        so_far, work, weights, states = np.zeros((4, len(gaps)))
        for number, (place, mean, speed) in enumerate(self._stations):
            reached = so_far.copy()
            self._latest[number + 1] = lindley(
                gaps, drawn[place] / speed, so_far, latest[number + 1]
            )
            backlog = np.append(latest[number + 1] - latest[number], (so_far - reached)[:-1])
            weight = self._lasting[number] * backlog
            work += weight * (drawn[place] - mean) / speed
            weights += weight
            states += self._ahead[number] * backlog
        net_work = work / (weights + 1e-300) - (gaps - self._gap.mean) * bool(self._gap.cv)
        self._waiting = np.hstack([self._waiting, [net_work, states]])

    def of_next(self, jobs: int) -> DrawsByJob:
        (net_work, states), self._waiting = np.split(self._waiting, [jobs], axis=1)
        return {"net work": (net_work, states)} if self._is_random else {}
