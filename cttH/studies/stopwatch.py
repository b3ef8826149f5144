"""How fast a study simulates, and how much it still has time for."""

import time
from math import inf

from cttH.common import checks

_IN_HAND = 0.9  # of the time left, since fitting takes some too


class Stopwatch:
    def __init__(self, max_time: float | None) -> None:
        self.limited = max_time is not None
        self._start = self._mark = time.monotonic()
        self._deadline = self._start + (
            checks.positive("max_time", max_time) if self.limited else inf
        )
        self._runs = self._jobs = 0
        self._seconds = 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def start_stage(self) -> float:
        """The stage's deadline. One that starts late makes only what curves need, and has none."""
        self._mark = time.monotonic()
        return self._deadline if self._mark < self._deadline else inf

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
        """The jobs that fit into the time left."""
        left = self._deadline - time.monotonic()
        if left <= 0:
            return 0.0
        return _IN_HAND * left * self._jobs / self._seconds if self._seconds else inf

    def seconds_for(self, jobs: float) -> float | None:
        if not self._jobs:
            return None
        return min(jobs * self._seconds / self._jobs, max(self._deadline - time.monotonic(), 0))
