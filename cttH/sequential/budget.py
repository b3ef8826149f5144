"""What a study may still spend, and when spending more is of no use."""

from collections.abc import Sequence

from cttH.common.wording import rough_percent
from cttH.sequential.limits import MOST_JOBS, MOST_REPLICATIONS
from cttH.sequential.point import Point

_STALLED = 16  # times the jobs, which should have cut the error to a quarter


class Budget:
    def __init__(self, max_jobs: int | None, precision: float) -> None:
        self._max_jobs, self._asked = max_jobs, precision
        self._progress: list[tuple[int, float]] = []  # the jobs and the precision after each stage
        self.short_of_time = False

    def left(self, jobs: int, time_for: float) -> float:
        """The jobs that may follow `jobs`, if there is time for `time_for` more."""
        allowed = (self._max_jobs or MOST_JOBS) - jobs
        self.short_of_time = time_for < allowed
        return min(allowed, time_for)

    def futility(self, points: Sequence[Point], precision: float) -> str | None:
        if sum(len(point.replications) for point in points) >= MOST_REPLICATIONS:
            return (
                f"The study stopped at the limit of {MOST_REPLICATIONS:,} replications. Use longer "
                "runs, or ask for less precision."
            )
        jobs = sum(point.jobs for point in points)
        earlier = [then for spent, then in self._progress if then and _STALLED * spent <= jobs]
        self._progress.append((jobs, precision))
        if earlier and precision > 0.75 * earlier[-1]:
            return (
                f"The study stopped early, since more jobs do not help: the precision is still "
                f"{rough_percent(precision)} after {_STALLED} times as many. Some quantile lies "
                "in a gap or in a very heavy tail. Try other quantiles, or each product on its "
                "own."
            )
        # A very poor precision says little about the jobs that a good one takes.
        needed = jobs * (min(precision, 0.3) / self._asked) ** 2
        if self._max_jobs or needed < 20 * MOST_JOBS:
            return None
        return (
            f"The study stopped early: its precision would take some {needed:.0e} jobs, far past "
            f"the default budget of {MOST_JOBS:,}. Ask for less precision, or set max_jobs."
        )

    def spent(self) -> str:
        limit, name = f"budget of {self._max_jobs or MOST_JOBS:,} jobs", "max_jobs"
        if self.short_of_time:
            limit, name = "time limit", "max_time"
        return (
            f"The study stopped at its {limit} before it could vouch for the precision. Raise "
            f"{name}."
        )
