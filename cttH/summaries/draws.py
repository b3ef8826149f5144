"""The sums that a run keeps of its random draws, for control variates that follow the state.

Most of a run's error comes from long jobs and short gaps that happen while the queue is long. For a
draw Z with the mean m, and any function h of the state before it, Σ h(state)·(Z − m) has the mean
zero, and so is a control variate (Henderson and Glynn 2002). Such sums are kept for each segment of
a run. The functions h are ramps, each of which rises between two knots and is flat elsewhere.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats, Integers

KNOTS = np.unique(np.round(2 ** (np.arange(41) / 2))) - 1
"""Each ramp rises from one of these states to the next. They run from 0 to a million."""
MOST_DRAWS = 12
FOUND = "found: "
"""Begins the name of a draw that cttH found by itself."""

DrawsByJob = Mapping[str, tuple[Floats, Floats]]
"""A built-in simulator's draws by name: each job's Z − m, and the state before it."""


@dataclass(frozen=True)
class Draw:
    """The sums of one random input over each segment of a run."""

    sums: Floats  # segment by 1 + ramp: Σ (Z − m), and the same with each ramp that was reached
    states: Floats  # at the edges of the segments
    spread: float  # the mean of (Z − m)²
    scores: Floats | None  # a sum and its variance for each check on it; None if it is trusted


@dataclass(frozen=True)
class Followed:
    """A chunk from a built-in simulator, which follows every job to its end, in release order."""

    total: int  # the jobs of the whole run
    times: Floats
    draws: DrawsByJob
    codes: Integers | None = None  # places in `products`
    products: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    def by_product(self) -> dict[str, Floats]:
        return {name: self.times[self.codes == code] for code, name in enumerate(self.products)}


class DrawSums:
    """An accumulator that builds the `Draw` of one input from the chunks of a run."""

    def __init__(self, edges: Integers) -> None:
        self._edges, self._jobs, self._squares = edges, 0, 0.0
        self._cells = np.zeros((len(edges) - 1, len(KNOTS), 2))
        self._states = np.zeros(len(edges))

    def add(self, deviations: Floats, states: Floats) -> None:
        from cttH.summaries import kernel

        if not len(states):
            return
        edges = self._edges - self._jobs
        kernel.add_draws(deviations, states, edges.clip(0, len(states)), KNOTS, self._cells)
        self._states[edges >= 0] = states[edges[edges >= 0].clip(0, len(states) - 1)]
        self._jobs += len(states)
        self._squares += float(deviations @ deviations)

    def draw(self, scores: Floats | None = None) -> Draw:
        plain, sloped = self._cells[..., 0], self._cells[..., 1]
        from_here = np.cumsum(plain[:, ::-1], axis=1)[:, ::-1]
        ramps = sloped[:, :-1] + np.diff(KNOTS) * from_here[:, 1:]
        reached = np.flatnonzero(ramps.any(axis=0)).max(initial=-1) + 1
        sums = np.column_stack([from_here[:, 0], ramps[:, :reached]])
        return Draw(sums, self._states, self._squares / max(self._jobs, 1), scores)


class WorkInProcess:
    """A counter of the jobs inside, for jobs that come in release order.

    Each job gets the count at the release before its own. A model may give a job the gap before its
    release or the gap after it, and that earlier count precedes both.
    """

    def __init__(self) -> None:
        self._finishes, self._last = np.empty(0), 0.0

    def before(self, release: Floats, time_inside: Floats) -> Floats:
        if not len(release):
            return np.empty(0)
        finishes = np.sort(np.concatenate([self._finishes, release + time_inside]), kind="stable")
        gone = np.searchsorted(finishes, release, side="left")
        # Jobs that are released together all see the state before the first of them.
        firsts = np.arange(len(release))
        firsts[1:][release[1:] == release[:-1]] = 0
        firsts = np.maximum.accumulate(firsts)
        found = np.concatenate([[self._last], len(self._finishes) + firsts - gone])
        self._finishes, self._last = finishes[gone[-1] :], found[-1]
        return found[firsts]
