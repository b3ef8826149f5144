"""A study that says which runs it wants and is told their results. It runs nothing itself."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from cttH.answers.findings import Findings
from cttH.common.errors import InputError
from cttH.metamodel.history import Allocation, MixAllocation, Stage
from cttH.sequential.analysis import Analysis
from cttH.sequential.placement import FEWEST_POINTS
from cttH.sequential.planner import NextStage, Planning
from cttH.sequential.point import Point
from cttH.summaries.checked_draws import faulty_draws
from cttH.summaries.draw_log import DrawLog
from cttH.summaries.generators import NotingGenerator
from cttH.summaries.summary import Mix, Replication


@dataclass(frozen=True)
class Run:
    """One replication to make."""

    throughput: float
    n_jobs: int
    seed: int
    period: float | None = field(default=None, compare=False, repr=False)  # to cut it on
    mix: Mix = field(default=(), repr=False)
    controls: bool = field(default=True, compare=False, repr=False)

    @property
    def duration(self) -> float:
        """The time in which `n_jobs` are released, for a model that runs until a set time."""
        return self.n_jobs / self.throughput

    def rng(self) -> np.random.Generator:
        """A generator for the run, which gives the numbers of `numpy.random.default_rng(seed)`."""
        if not self.controls:
            return np.random.default_rng(self.seed)
        rng = vars(self)["_rng"] = NotingGenerator(np.random.PCG64(self.seed), DrawLog())
        return rng

    def take_rng(self) -> np.random.Generator:
        """The generator that `rng` last returned, with its recorded draws, or else a new one."""
        rng: np.random.Generator = vars(self).get("_rng") or self.rng()
        vars(self).pop("_rng", None)
        return rng


class Stages:
    """The state of a study: its design points, its past stages and the runs that it waits for.

    Results are used in the order in which they were asked for, so the order in which they arrive
    changes nothing.
    """

    def __init__(
        self,
        planner: Planning,
        seed: int,
        inherited: Sequence[Replication] = (),
        taken_seeds: Iterable[int | None] = (),
    ) -> None:
        """No new run gets the seed of an inherited one, or one of the `taken_seeds`."""
        self.history: list[Stage] = []
        self._planner = planner
        self._seed = seed
        self._points: dict[tuple[Mix, float], Point] = {}
        self._draws: Counter[tuple[Mix, float]] = Counter()  # in the order of their first runs
        self._used_seeds = {0, *taken_seeds, *(each.seed for each in inherited)}
        self._jobs = 0
        self._faults: dict[str, str | None] = {}  # the draws that cannot serve, with any warning
        self.time_for: Callable[[], float] = lambda: inf  # the jobs that there is time left for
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
            self.end_stage()

    def end_stage(self) -> None:
        """Plan the next stage from the runs that are done, even if some are still missing."""
        done = {run: each for run, each in self._stage.items() if each}
        counts = Counter((run.throughput, run.n_jobs, run.mix) for run in done)
        made = [Allocation(rate, count, length) for (rate, length, _), count in counts.items()]
        self._absorb(list(done.values()))
        self.history.append(Stage(len(self.history) + 1, self._jobs, self.plan.precision, made))

    @property
    def jobs(self) -> int:
        """The number of jobs simulated so far, including those of the present stage."""
        return self._jobs + sum(each.cost for each in self._stage.values() if each)

    @property
    def jobs_to_go(self) -> tuple[float, bool]:
        """The jobs still to simulate, and whether that is a projection or only a lower bound."""
        waiting = sum(run.n_jobs for run in self.ask())
        if self.plan.jobs_to_go is None:
            return waiting, False
        done = sum(run.n_jobs for run in self._stage) - waiting
        return max(self.plan.jobs_to_go - done, waiting), True

    @property
    def points(self) -> list[Point]:
        """The design points, sorted by mix and then by throughput."""
        return [self._points[place] for place in sorted(self._points)]

    @property
    def stopped(self) -> str | None:
        """The reason why the curves so far cannot count as converged, if the study gives one."""
        waiting = "The study has not finished: it waits for more runs."
        return waiting if self.plan.runs else self.plan.cut_short

    def warnings(self) -> list[str]:
        remarks = self._planner.remarks(self.points)
        return list(filter(None, [self.stopped, *remarks, *self._faults.values()]))

    def findings(self, notes: Sequence[str] = ()) -> Findings:
        points = self.points
        if len(points) < FEWEST_POINTS or any(point.is_empty for point in points):
            raise InputError("There are no curves yet: the study still waits for its first runs.")
        analysis = self.plan.analysis or Analysis(points, self._planner.goal)
        notes = [*notes, *self.warnings()]
        found = analysis.findings(self._jobs, notes, bool(self.stopped), self._seed, self.history)
        return replace(found, beyond_help=self.plan.beyond_help)

    def _absorb(self, finished: Sequence[Replication]) -> None:
        """Add finished runs to their design points, and plan the next stage."""
        runs = {place: point.replications for place, point in self._points.items()}
        for each in finished:
            runs[each.mix, each.throughput] = [*runs.get((each.mix, each.throughput), []), each]
        # A draw that has once failed its checks stays out, so that no study stops by luck.
        self._faults = (
            faulty_draws([each for made in runs.values() for each in made]) | self._faults
        )
        for place, made in runs.items():
            point = self._points.get(place)
            if (
                point is None
                or made is not point.replications
                or set(self._faults) != point.dropped
            ):
                self._points[place] = Point(made, self._planner.goal, set(self._faults))
        self._jobs += sum(each.cost for each in finished)
        self.plan: NextStage = self._planner.plan(self.points, self._jobs, self.time_for())
        self._stage: dict[Run, Replication | None] = {
            self._new_run(each): None for each in self.plan.runs for _ in range(each.replications)
        }
        self._waiting = len(self._stage)

    def _new_run(self, allocation: Allocation) -> Run:
        """A run of the allocation, with a seed that no other run of the study has.

        The seed depends on the point's and the replication's numbers, so scenarios with one study
        seed get common random numbers. It fits a signed 32-bit integer, as commercial simulators
        need.
        """
        mix = allocation.mix if isinstance(allocation, MixAllocation) else ()
        place, seed = (mix, allocation.throughput), 0
        # A store tells runs apart by their seeds, so those of two mixes must differ.
        of_the_mix = [zlib.crc32(ascii(mix).encode())] if mix else []
        while seed in self._used_seeds:
            self._draws[place] += 1
            key = list(self._draws).index(place), self._draws[place] - 1, *of_the_mix
            seed = int(np.random.SeedSequence(self._seed, spawn_key=key).generate_state(1)[0] >> 1)
        self._used_seeds.add(seed)
        period, controls = self._planner.limits.period or None, self._planner.limits.controls
        return Run(allocation.throughput, allocation.run_length, seed, period, mix, controls)
