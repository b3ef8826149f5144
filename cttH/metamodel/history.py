"""The record of what a study ran."""

from dataclasses import dataclass

from cttH.common.arrays import Floats
from cttH.summaries.summary import Mix


@dataclass(frozen=True)
class Allocation:
    """Replications of one length at one throughput."""

    throughput: float
    replications: int
    run_length: int

    @property
    def jobs(self) -> int:
        return self.replications * self.run_length


@dataclass(frozen=True)
class MixAllocation(Allocation):
    mix: Mix

    @classmethod
    def of(cls, runs: Allocation, mix: Mix) -> "MixAllocation":
        return cls(runs.throughput, runs.replications, runs.run_length, mix)


@dataclass(frozen=True)
class Stage:
    """One round of runs, and where the study stood after it."""

    number: int
    jobs: int  # simulated so far
    precision: float | None  # the worst 2·SE/estimate; None until there are curves
    runs: list[Allocation]


@dataclass(frozen=True)
class Profile:
    """How the mean cycle time moves along the longest runs at one throughput."""

    throughput: float
    run_length: float
    worth: float  # in independent jobs, or 0 if the runs are too short
    cut: float  # the share of a run that is warm-up
    means: Floats  # of cycle time, in consecutive parts
    longest: int = 0  # the jobs of the longest run
