"""The runs that a study makes before it refines its curves: pilots, longer runs and looks."""

from collections.abc import Sequence

import numpy as np

from cttH.common.errors import SimulationError
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation
from cttH.sequential import looks, run_length
from cttH.sequential.limits import PILOT_RUNS, Limits
from cttH.sequential.model_checks import missing, overload, pace
from cttH.sequential.placement import FIRST_POINTS, new_throughputs, provisional_axis
from cttH.sequential.point import Point
from cttH.summaries.batches import runs_differ
from cttH.summaries.summary import SEGMENTS, Mix

_LONGEST_EMPTY_RUN = 2**17
_TOKEN_LENGTH = 8 * SEGMENTS  # for a point that curves need, once the time is up


class Pilots:
    def __init__(self, goal: Goal, limits: Limits) -> None:
        self._goal, self._limits = goal, limits
        self._settled: set[tuple[Mix, float]] = set()

    def first_runs(self, ends: list[float], budget: float) -> list[Allocation]:
        limits = self._limits
        warm_up = self._goal.warm_up or 0
        shortest = max(run_length.FIRST_LENGTH, run_length.LENGTH_IN_WARM_UPS * warm_up)
        # A run much shorter than its overhead would save next to nothing.
        worth = min(self._goal.run_overhead, run_length.LONGEST_LENGTH)
        least = [max(each, worth) for each in limits.shortest_runs]
        lengths = map(max, (shortest, 4 * shortest), least)
        pilots = 2 if least[0] > 2 * shortest else PILOT_RUNS
        wanted = [
            (end, run_length.in_whole_cycles(length, end, limits.period))
            for end, length in zip(limits.throughput_range, lengths, strict=True)
            if end in ends
        ]
        return self._within(budget * 2 / FIRST_POINTS, wanted, 1.0, pilots)

    def new_points(self, points: list[Point], total: int, budget: float) -> list[Allocation]:
        axis = provisional_axis(points, self._goal.capacity)
        wanted = [
            (each, run_length.length_between(points, axis, each, self._limits.period))
            for each in new_throughputs(axis, [point.throughput for point in points], total)
        ]
        return self._within(
            budget,
            wanted,
            max(point.run_cost / point.run_length for point in points),
            _pilot_runs(points),
        )

    def for_empty_points(self, points: list[Point], budget: float) -> list[Allocation]:
        """A model that stops its clock may finish next to nothing in a short run."""
        runs = []
        for point in filter(lambda each: each.is_empty, points):
            length = 4 * point.longest_asked
            budget -= PILOT_RUNS * length
            if self._limits.run_length or budget < 0 or length > 4 * _LONGEST_EMPTY_RUN:
                last = max(point.replications, key=lambda each: each.cost)
                raise SimulationError(
                    f"Only {last.jobs} of the {last.cost:,} jobs that the simulator returned at "
                    f"throughput {point.throughput:g} were completed before the end of the run "
                    f"drew near, and {SEGMENTS} are needed. Check the finish times and the lost "
                    "flags, or allow longer runs."
                )
            runs.append(Allocation(point.throughput, PILOT_RUNS, length))
        return runs

    def longer_runs(self, points: list[Point], budget: float) -> list[Allocation]:
        """Looks come first, since they may show that the other runs are of no use."""
        return self._looks(points, budget) or self.lengthened(points, budget)

    def lengthened(self, points: list[Point], budget: float) -> list[Allocation]:
        runs = []
        for point in reversed(points):
            if self.is_ready(point) or not self._can_lengthen(point):
                continue
            count, length = _pilot_runs(points), run_length.longer_length(point)
            if point.surprised and point.state.acceptable:
                count, length = 1, point.run_length
            budget -= count * length * point.run_cost / point.run_length
            if budget >= 0:
                runs.append(Allocation(point.throughput, count, length))
        return runs[::-1]

    def is_ready(self, point: Point) -> bool:
        state = point.state
        if not state.acceptable or point.swings or point.surprised:
            self._settled.discard(point.place)
        elif state.settled and state.run_length >= 2 * SEGMENTS:
            self._settled.add(point.place)
        return point.place in self._settled

    def is_unsettled(self, point: Point) -> bool:
        """Whether it is in doubt, and longer runs could have helped."""
        doubted = point.surprised or bool(point.complaint())
        return doubted and not self.is_ready(point) and self.has_free_length(point)

    def has_free_length(self, point: Point) -> bool:
        return not self._limits.run_length and run_length.heeds_length(point)

    def may_hide_a_calendar(self, points: Sequence[Point]) -> bool:
        vouched = any(each.no_calendar for point in points for each in point.replications)
        return self._limits.period is None and not vouched

    def _looks(self, points: list[Point], budget: float) -> list[Allocation]:
        lengths = [0.0] * len(points)
        if self.may_hide_a_calendar(points):
            lengths = looks.lengths_in_time(points, self._goal.time_unit, budget / 2)
        another_unit, runs = pace.other_unit(points), []
        for point, length in zip(points, lengths, strict=True):
            if point in (points[0], points[-1]) and missing.needs_second_length(point):
                # Runs that are about to be lengthened will have their second length anyway.
                length = max(length, 4 * point.run_length * self.is_ready(point))
            wrong = None if another_unit else pace.wrong_pace(point)
            if wrong and self._limits.period is None:
                length = max(length, pace.PROOF)
            length = min(int(length), run_length.LONGEST_LENGTH)
            if length > point.longest_asked and self.has_free_length(point):
                length = min(max(length, 2 * point.run_length), run_length.LONGEST_LENGTH)
                if length <= budget:
                    budget -= length
                    runs.append(Allocation(point.throughput, 1, length))
                    continue
            if wrong:
                raise pace.refusal(point, wrong)
        return runs

    def _within(
        self, budget: float, wanted: list[tuple[float, int]], jobs_per_asked: float, pilots: int
    ) -> list[Allocation]:
        """Pilot runs, shortened to fit the budget, or fewer of them if their length matters."""
        fixed = self._limits.run_length
        if budget <= 0:
            return [Allocation(each, 1, fixed or _TOKEN_LENGTH) for each, _ in wanted]
        share, runs = budget / (len(wanted) * jobs_per_asked), []
        for throughput, length in wanted:
            count = pilots
            if fixed or self._limits.period:
                many_cycles = not fixed and length > 8 * run_length.FIRST_LENGTH
                count = int(np.clip(share // (fixed or length), 1, 2 if many_cycles else count))
            runs.append(
                Allocation(
                    throughput, count, fixed or min(length, max(int(share / count), SEGMENTS))
                )
            )
        return runs

    def _can_lengthen(self, point: Point) -> bool:
        """Raises where the runs are of no use and cannot be made longer."""
        overload.refuse_if_growing(point)
        if self.has_free_length(point):
            if point.run_length < run_length.LONGEST_LENGTH:
                return True
            if not point.state.acceptable and point.complaint():
                raise overload.no_steady_state(point, "Lower the top of the throughput range.")
        elif point.state.run_length < SEGMENTS:
            raise SimulationError(
                f"The simulator returns only {point.state.run_length:.0f} cycle time(s) at "
                f"throughput {point.throughput:g} when asked for {point.run_length:,} jobs. It "
                f"must return one for each job, and at least {SEGMENTS}: a mean will not do."
            )
        elif point.state.growing and not (self._limits.run_length and self._goal.capacity):
            remedy = "Lower the top of the throughput range, or let the runs be longer."
            raise overload.no_steady_state(point, remedy)
        return False


def _pilot_runs(points: Sequence[Point]) -> int:
    """Two runs tell enough, unless each draws inputs of its own."""
    return PILOT_RUNS if any(runs_differ(point.longest) for point in points) else 2
