"""The rule for budgets: what a study may still spend, and how its runs are cut to fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cttH.metamodel.history import Allocation
from cttH.sequential.limits import MOST_JOBS, MOST_REPLICATIONS, Limits
from cttH.sequential.point import Point
from cttH.summaries.summary import SEGMENTS

TOKEN_LENGTH = 4 * SEGMENTS  # the shortest run that tells anything


@dataclass(frozen=True)
class Budget:
    """The jobs that a study may still simulate, under its limits on jobs and on time."""

    limits: Limits
    jobs: float  # that may still follow
    short_of_time: bool

    @classmethod
    def of(cls, limits: Limits, spent: int, time_for: float) -> "Budget":
        """The budget after `spent` jobs, when the time left allows `time_for` more."""
        allowed = (limits.max_jobs or MOST_JOBS) - spent
        return cls(limits, min(allowed, time_for), time_for < allowed)

    def fitted(self, runs: Sequence[Allocation], points: Sequence[Point]) -> list[Allocation]:
        """The runs, cut down to fit the budget.

        All are cut by the same share, so that precision improves over the whole range alike.
        """
        returned = max([1.0, *(each.returned_per_asked for each in points)])
        share = self.jobs / returned / (sum(each.jobs for each in runs) or 1)
        if share >= 1:
            return list(runs)
        found = []
        for each in runs:
            count = int(each.replications * max(share, 0))
            if not count and not self.limits.run_length:
                each, count = replace(each, run_length=int(share * each.jobs)), 1
            if count and each.run_length >= TOKEN_LENGTH:
                found.append(replace(each, replications=count))
        return found

    def beyond_reach(self, points: Sequence[Point], jobs_to_go: float) -> str | None:
        """The reason to stop now, if the precision is out of reach, or else None."""
        if sum(len(point.replications) for point in points) >= MOST_REPLICATIONS:
            return (
                f"The study stopped at the limit of {MOST_REPLICATIONS:,} replications. Use longer "
                "runs, or ask for less precision."
            )
        if self.limits.max_jobs or self.short_of_time or jobs_to_go < 20 * MOST_JOBS:
            return None
        return (
            f"The study stopped early: its precision would take some {jobs_to_go:.0e} jobs, far "
            f"past the default budget of {MOST_JOBS:,}. Ask for less precision, or set max_jobs."
        )

    @property
    def spent(self) -> str:
        """The warning for a study that has used up this budget."""
        limit, name = f"budget of {self.limits.max_jobs or MOST_JOBS:,} jobs", "max_jobs"
        if self.short_of_time:
            limit, name = "time limit", "max_time"
        return (
            f"The study stopped at its {limit} before it could confirm the precision, so the "
            f"results are not converged. Raise {name}."
        )
