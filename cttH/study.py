"""A study to ask for runs and tell their results, with whatever makes them kept apart."""

import os
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any, Self

from cttH import checks
from cttH.errors import InputError
from cttH.files.store import Store
from cttH.identity import check_model
from cttH.metamodel.curves import Curves
from cttH.metamodel.findings import Origin
from cttH.metamodel.goal import Goal, checked_goal
from cttH.metamodel.history import Stage
from cttH.sequential.limits import Limits, checked_limits
from cttH.sequential.planner import Planner
from cttH.sequential.replicate import replicate
from cttH.sequential.runner import Runner
from cttH.sequential.stages import Run, Stages
from cttH.summaries.summary import Replication


class Study:
    """The procedure of `estimate` for runs that you make yourself, and with the same arguments.

        study = cttH.Study(throughput=(0.7, 0.95), seed=1)
        while runs := study.ask():
            for run in runs:
                study.tell(run, simulate(run.throughput, run.n_jobs, run.rng()))
        curves = study.curves()

    `model` names the model and its version, so that a store refuses the runs of another.
    """

    def __init__(
        self,
        throughput: tuple[float, float],
        quantiles: tuple[float, float] = (0.85, 0.95),
        precision: float = 0.05,
        capacity: float | None = None,
        method: str = "auto",
        *,
        seed: int | None = None,
        max_jobs: int | None = None,
        store: str | os.PathLike[str] | None = None,
        model: str | None = None,
        batch: int | None = None,
        products: Iterable[str] | None = None,
        run_length: int | None = None,
        warm_up: int | None = None,
        exponent: float | None = None,
        controls: bool = True,
        time_unit: str = "",
        throughput_unit: str = "",
    ) -> None:
        goal = checked_goal(
            quantiles, precision, method, capacity, exponent, products, warm_up, time_unit,
            throughput_unit,
        )  # fmt: skip
        limits = checked_limits(goal, throughput, max_jobs, run_length, batch, None)
        self._ledger = Ledger(goal, limits, seed, controls, store, name=model)

    def ask(self) -> list[Run]:
        """The runs wanted now, to be made in any order. None are left when the study is over."""
        return self._ledger.ask()

    def tell(
        self,
        run: Run,
        result: Any,
        columns: Mapping[str, str] | None = None,
        **reading: str | None,
    ) -> None:
        """`result` is what a simulator returns, or the run's log as a path or a data frame."""
        if not isinstance(run, Run) or not self._ledger.stages.wants(run):
            raise InputError(f"The study is not waiting for {run!r}. Tell each run of ask() once.")
        if isinstance(result, str | os.PathLike) or hasattr(result, "columns"):
            from cttH.files.run_log import read_run

            result = read_run(result, columns, self._ledger.goal.time_unit, reading)
        self._ledger.keep(run, replicate(lambda *_: result, run))

    @property
    def done(self) -> bool:
        return not self.ask()

    @property
    def history(self) -> list[Stage]:
        return list(self._ledger.stages.history)

    def curves(self) -> Curves:
        """Before the study is over they are marked as not converged."""
        self.ask()
        return self._ledger.curves()

    def close(self) -> None:
        """Give up the store, so that another study can open it."""
        self._ledger.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Ledger:
    """The stages of a study, and the store that they are replayed from."""

    def __init__(
        self,
        goal: Goal,
        limits: Limits,
        seed: int | None,
        controls: bool,
        store: str | os.PathLike[str] | None,
        simulate: Any = None,
        runner: Runner | None = None,
        name: str | None = None,
    ) -> None:
        seed = None if seed is None else checks.count("seed", seed, 0)
        self.goal, self._controls, self._simulate = goal, bool(controls), simulate
        self._settings = {**asdict(limits), "controls": self._controls}
        self._origin = Origin.of(name or _describe(simulate), self._settings, simulate)
        self._store = None if store is None else Store(store)
        self._looked_up = -1
        try:
            if self._store is not None:
                check_model(self._store, simulate, name, runner.make_one if runner else None)
            self._seed = self._seed_to_use(seed)
            inherited = self._inheritance(limits)
            self.stages = Stages(Planner(goal, limits, bool(inherited)), self._seed, inherited)
        except BaseException:
            self.close()
            raise

    def ask(self) -> list[Run]:
        while self._store is not None and self._looked_up < len(self.stages.history):
            self._looked_up = len(self.stages.history)
            for run in self.stages.ask():
                if (stored := self._store.get(run)) is not None:
                    self.stages.tell(run, self._as_used(stored))
        return self.stages.ask()

    def keep(self, run: Run, replication: Replication) -> None:
        if self._store is not None:
            self._store.put(run, replication, self._seed)
        self.stages.tell(run, self._as_used(replication))

    def curves(self) -> Curves:
        left_out = getattr(self._simulate, "not_modelled", None)
        notes = [f"Not modelled: {'; '.join(left_out)}."] if left_out else []
        return Curves(replace(self.stages.findings(notes), origin=self._origin))

    def close(self) -> None:
        if self._store is not None:
            self._store.close()

    def _seed_to_use(self, seed: int | None) -> int:
        if seed is None:
            stored = self._store and self._store.fact("seed")
            seed = int(stored) if stored else secrets.randbits(31)
        if self._store is not None:
            self._store.record("seed", str(seed))
        return seed

    def _inheritance(self, limits: Limits) -> list[Replication]:
        if self._store is None:
            return []
        goal = replace(self.goal, time_unit="", throughput_unit="")
        settings = ascii((goal, self._settings, self._seed, self._origin.version))
        low, high = limits.throughput_range
        stored = self._store.inheritance(settings, self._seed)
        return [self._as_used(each) for each in stored if low <= each.throughput <= high]

    def _as_used(self, replication: Replication) -> Replication:
        return replication if self._controls else replace(replication, controls={})


def _describe(simulate: Any) -> str:
    if simulate is None:
        return "runs told to a study"
    if name := getattr(simulate, "__qualname__", None):
        return f"the function {name}"
    return repr(simulate)[:2000] if hasattr(simulate, "fingerprint") else type(simulate).__name__
