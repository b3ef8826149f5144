"""A study that says which runs it wants and is told their results. It runs nothing itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from cttH.metamodel.curves import Curves
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation, Stage
from cttH.sequential.planner import Planner
from cttH.sequential.point import Point
from cttH.summaries.summary import Replication


@dataclass(frozen=True)
class Run:
    """One replication to make."""

    throughput: float
    n_jobs: int
    seed: int


class Stages:
    """Results count in the order of asking, so the order in which they arrive changes nothing."""

    def __init__(self, goal: Goal, planner: Planner, seed: int) -> None:
        self.history: list[Stage] = []
        self._goal = goal
        self._planner = planner
        self._seed = seed
        self._points: dict[float, Point] = {}
        self._seeds: dict[float, Iterator[int]] = {}
        self._used_seeds: set[int] = set()
        self._stage: dict[Run, Replication | None] = {}
        self._waiting = 0
        self._jobs = 0
        self._advance()

    def ask(self) -> list[Run]:
        """The runs still wanted in this stage. None are left when the study is over."""
        return [run for run, result in self._stage.items() if result is None]

    def tell(self, run: Run, replication: Replication) -> None:
        self._stage[run] = replication
        self._waiting -= 1
        if self._waiting:
            return
        finished = [each for each in self._stage.values() if each]
        for throughput in dict.fromkeys(each.throughput for each in finished):
            earlier = self._points[throughput].replications if throughput in self._points else []
            new = [each for each in finished if each.throughput == throughput]
            self._points[throughput] = Point([*earlier, *new], self._goal)
        self._jobs += sum(each.jobs for each in finished)
        made = self._plan.runs
        self._advance()
        self.history.append(Stage(len(self.history) + 1, self._jobs, self._plan.precision, made))

    def curves(self) -> Curves:
        plan = self._plan
        assert plan.analysis is not None
        notes = [plan.cut_short] if plan.cut_short else []
        return Curves(
            plan.analysis.findings(self._jobs, notes, bool(notes), self._seed, self.history)
        )

    def _advance(self) -> None:
        points = [self._points[throughput] for throughput in sorted(self._points)]
        self._plan = self._planner.plan(points, self._jobs)
        self._stage = {run: None for each in self._plan.runs for run in self._runs(each)}
        self._waiting = len(self._stage)

    def _runs(self, allocation: Allocation) -> list[Run]:
        throughput = allocation.throughput
        seeds = self._seeds.setdefault(throughput, self._fresh_seeds(len(self._seeds)))
        return [
            Run(throughput, allocation.run_length, seed)
            for seed in islice(seeds, allocation.replications)
        ]

    def _fresh_seeds(self, point: int) -> Iterator[int]:
        """Keyed by point and replication, so that scenarios with one seed share random numbers.

        They fit a signed 32-bit integer, as commercial simulators need.
        """
        for replication in count():
            sequence = np.random.SeedSequence(self._seed, spawn_key=(point, replication))
            seed = int(sequence.generate_state(1)[0] >> 1)
            if seed and seed not in self._used_seeds:
                self._used_seeds.add(seed)
                yield seed
