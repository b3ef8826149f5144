"""The base of the models that are fitted to a history. Each is a simulator like any other."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.histories.history import History
from cttH.summaries.jobs import Flags, Jobs


class HistoryModel(ABC):
    name: str
    description: str

    def __init__(self, history: History) -> None:
        self.history = history

    @abstractmethod
    def learned_from(self, chosen: Flags) -> Self:
        """The same model, fitted to the times at which the chosen jobs were released."""

    @abstractmethod
    def replay(self, jobs: slice, count: int, rng: np.random.Generator) -> Floats:
        """So many rows of cycle times for those jobs of the history, from releases alone."""

    @abstractmethod
    def steady(
        self, throughput: float, release: Floats, codes: Integers, rng: np.random.Generator
    ) -> tuple[Floats, Flags]:
        """The cycle times of jobs that come at one start rate, and which are lost."""

    @abstractmethod
    def surprises(self) -> tuple[Floats, Floats]:
        """Times, and by what share the factory was then slower than the model expects."""

    def __call__(self, throughput: float, n_jobs: int, rng: np.random.Generator) -> Jobs:
        history = self.history
        release = history.steady_releases(throughput, n_jobs, rng)
        codes = history.codes[rng.integers(len(history.codes), size=n_jobs)]
        times, lost = self.steady(throughput, release, codes, rng)
        finish = release + history.as_exported(release, times)
        return Jobs(release, finish, codes if history.products else None, lost)
