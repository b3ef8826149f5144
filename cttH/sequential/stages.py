"""A study that says which runs it wants and is told their results. It runs nothing itself."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cttH.common.errors import InputError
from cttH.metamodel.findings import Findings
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

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


class Stages:
    """Results count in the order of asking, so the order in which they arrive changes nothing."""

    def __init__(self, planner: Planner, seed: int, inherited: Sequence[Replication] = ()) -> None:
        self.history: list[Stage] = []
        self._planner = planner
        self._seed = seed
        self._points: dict[float, Point] = {}
        self._draws: Counter[float] = Counter()  # in the order in which throughputs first ran
        self._used_seeds = {0, *(each.seed for each in inherited)}
        self._jobs = 0
        self._absorb(inherited)

    def ask(self) -> list[Run]:
        """The runs still wanted in this stage. None are left when the study is over."""
        return [run for run, result in self._stage.items() if result is None]

    def wants(self, run: Run) -> bool:
        return run in self._stage and self._stage[run] is None

    def tell(self, run: Run, replication: Replication) -> None:
        self._stage[run] = replication
        self._waiting -= 1
        if not self._waiting:
            made = self._plan.runs
            self._absorb([each for each in self._stage.values() if each])
            stage = Stage(len(self.history) + 1, self._jobs, self._plan.precision, made)
            self.history.append(stage)

    def findings(self, notes: Sequence[str] = ()) -> Findings:
        plan = self._plan
        if plan.analysis is None:
            raise InputError("There are no curves yet: the study still waits for pilot runs.")
        stopped = (
            "The study has not finished: it waits for more runs." if plan.runs else plan.cut_short
        )
        notes = [*notes, stopped] if stopped else notes
        return plan.analysis.findings(self._jobs, notes, bool(stopped), self._seed, self.history)

    def _absorb(self, finished: Sequence[Replication]) -> None:
        for throughput in dict.fromkeys(each.throughput for each in finished):
            earlier = self._points[throughput].replications if throughput in self._points else []
            new = [each for each in finished if each.throughput == throughput]
            self._points[throughput] = Point([*earlier, *new], self._planner.goal)
        self._jobs += sum(each.jobs for each in finished)
        points = [self._points[throughput] for throughput in sorted(self._points)]
        self._plan = self._planner.plan(points, self._jobs)
        self._stage: dict[Run, Replication | None] = {
            self._new_run(each): None for each in self._plan.runs for _ in range(each.replications)
        }
        self._waiting = len(self._stage)

    def _new_run(self, allocation: Allocation) -> Run:
        """Seeds are keyed by point and replication, so scenarios with one seed share them.

        They fit a signed 32-bit integer, as commercial simulators need.
        """
        throughput, seed = allocation.throughput, 0
        while seed in self._used_seeds:
            self._draws[throughput] += 1
            key = list(self._draws).index(throughput), self._draws[throughput] - 1
            seed = int(np.random.SeedSequence(self._seed, spawn_key=key).generate_state(1)[0] >> 1)
        self._used_seeds.add(seed)
        return Run(throughput, allocation.run_length, seed)
