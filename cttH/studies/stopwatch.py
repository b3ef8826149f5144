"""How fast a study simulates, and how much it still has time for."""

import time
from collections.abc import Callable
from math import inf

from cttH.common import checks

_IN_HAND = 0.9  # of the time left, since the pace of the runs varies
_USUAL_FIT = 0.15  # seconds for one product's curves, until a fit has been timed


class Stopwatch:
    def __init__(self, max_time: float | None) -> None:
        self.limited = max_time is not None
        self._start = self._mark = time.monotonic()
        self._deadline = self._start + (
            checks.positive("max_time", max_time) if self.limited else inf
        )
        self._runs = self._jobs = 0
        self._seconds = 0.0
        self._plans: list[float] = []  # the seconds between one stage and the next
        self._fit: float | None = None  # seconds
        self.curves = 1  # that the last fit will make

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def start_stage(self) -> float:
        """The stage's deadline. One that starts late makes only what curves need, and has none."""
        now = time.monotonic()
        if self._runs:
            self._plans.append(now - self._mark)
        self._mark = now
        if now >= self._deadline:
            return inf
        # Runs that were planned to fit must get their turn, even if the reserve has since grown.
        return max(self._deadline - self._reserve(plans=1), (now + self._deadline) / 2)

    def time_a_fit(self, fit: Callable[[], object]) -> None:
        """`fit` makes one product's curves. It is timed again only where that may matter."""
        start = time.monotonic()
        matters = self._fit is None or self.curves * self._fit > (self._deadline - start) / 20
        if self.curves > 1 and matters:
            fit()
            self._fit = time.monotonic() - start
            self._mark += self._fit  # It is no part of the planning.

    def count(self, jobs: int) -> None:
        """The first run counts only until there is a second, since it also imports and compiles."""
        now, self._runs = time.monotonic(), self._runs + 1
        if self._runs == 2:
            self._jobs, self._seconds = 0, 0.0
        self._jobs, self._seconds, self._mark = (
            self._jobs + jobs,
            self._seconds + now - self._mark,
            now,
        )

    def time_for(self) -> float:
        """The jobs that fit into the time left. A plan comes before them, and another after."""
        left = self._deadline - time.monotonic() - self._reserve(plans=2)
        if left <= 0:
            return 0.0
        return _IN_HAND * left * self._jobs / self._seconds if self._seconds else inf

    def seconds_for(self, jobs: float) -> float | None:
        """Unknown after the first run alone, which may have spent its time compiling."""
        if self._runs < 2:
            return None
        return min(jobs * self._seconds / self._jobs, max(self._deadline - time.monotonic(), 0))

    def _reserve(self, plans: int) -> float:
        """The seconds for so many plans and the last fit. The first plan also imports."""
        fit = _USUAL_FIT if self._fit is None else self._fit
        return plans * max(self._plans[1:] or self._plans or [0.0]) + self.curves * fit
