"""The stages of a study, and the store that they are replayed from."""

import os
import secrets
from dataclasses import asdict, replace
from typing import Any, Protocol

from cttH.answers.findings import Origin
from cttH.results.curves import Curves
from cttH.sequential.planner import Planner, Planning
from cttH.sequential.reuse import has_a_suitable_length, is_summarised_alike
from cttH.sequential.stages import Run, Stages
from cttH.store.database import Store
from cttH.store.identity import check_model
from cttH.studies import factories
from cttH.studies.same_code import ctth_digest
from cttH.studies.settings import Settings
from cttH.studies.workers import Runner
from cttH.summaries.summary import Replication


class MixPlanning(Planning, Protocol):
    """The planner of a study whose runs have mixes."""

    settings: dict[str, Any]  # what it adds to those of curves

    def can_use(self, replication: Replication) -> bool: ...


class Ledger:
    def __init__(
        self,
        settings: Settings,
        store: str | os.PathLike[str] | None,
        simulate: Any = None,
        runner: Runner | None = None,
        name: str | None = None,
        mix_planner: MixPlanning | None = None,
    ) -> None:
        """Without a `mix_planner`, the study is of curves at one mix."""
        goal, limits = settings.goal, settings.limits
        self.goal, self._limits = goal, limits
        self._as_used, self._simulate = settings.as_used, simulate
        self._settings = asdict(limits)
        self._settings |= mix_planner.settings if mix_planner else {}
        origin = Origin.of(name or _describe(simulate), self._settings, simulate)
        self.origin, self._at_one_mix = factories.described(origin, simulate), mix_planner is None
        self._store = None if store is None else Store(store)
        self._looked_up = -1
        try:
            if self._store is not None:
                check_model(self._store, simulate, name, runner.make_one if runner else None)
            self.seed = self._seed_to_use(settings.seed)
            stored = self._stored_before()
            inherited = [self._as_used(each) for each in stored if self._suits(each, mix_planner)]
            # The store knows a run by its seed, so it could not keep a second summary of one.
            taken = [each.seed for each in stored if not is_summarised_alike(each, goal, limits)]
            planner = mix_planner or Planner(goal, limits)
            with factories.explaining_equal_runs(simulate):
                self.stages = Stages(planner, self.seed, inherited, taken)
        except BaseException:
            self.close()
            raise

    def ask(self) -> list[Run]:
        with factories.explaining_equal_runs(self._simulate):
            return self._not_yet_stored()

    def _not_yet_stored(self) -> list[Run]:
        while self._store is not None and self._looked_up < len(self.stages.history):
            self._looked_up = len(self.stages.history)
            for run in self.stages.ask():
                stored = self._store.get(run)
                if stored is not None and is_summarised_alike(stored, self.goal, self._limits):
                    self._tell(run, stored)
        return self.stages.ask()

    def keep(self, run: Run, replication: Replication) -> None:
        if self._store is not None:
            self._store.put(run, replication, self.seed)
        self._tell(run, replication)

    @property
    def notes(self) -> list[str]:
        left_out = getattr(self._simulate, "not_modelled", None)
        notes = [f"Not modelled: {'; '.join(left_out)}."] if left_out else []
        return notes + factories.warnings_about(self._simulate, self._at_one_mix)

    def curves(self) -> Curves:
        findings, top = self.stages.findings(self.notes), self._limits.throughput_range[1]
        breakdown = factories.breakdown_for(self._simulate, top, findings.jobs, self.seed)
        return Curves(replace(findings, origin=self.origin, breakdown=breakdown))

    def closing_jobs(self, jobs: int) -> int:
        """What `curves` will itself simulate, after a study of so many jobs."""
        top = self._limits.throughput_range[1]
        return factories.breakdown_run(self._simulate, top, jobs)[1] if self._at_one_mix else 0

    def forget_replay(self) -> None:
        """A study that a clock has steered cannot be replayed, so the next inherits its runs."""
        if self._store is not None:
            self._store.forget(self._key)

    def close(self) -> None:
        if self._store is not None:
            self._store.close()

    def _tell(self, run: Run, replication: Replication) -> None:
        with factories.explaining_equal_runs(self._simulate):
            self.stages.tell(run, self._as_used(replication))

    def _seed_to_use(self, seed: int | None) -> int:
        if seed is None:
            stored = self._store and self._store.fact("seed")
            seed = int(stored) if stored else secrets.randbits(31)
        if self._store is not None:
            self._store.record("seed", str(seed))
        return seed

    def _stored_before(self) -> list[Replication]:
        """The runs of this seed that the store held when these settings were first used."""
        if self._store is None:
            return []
        goal = replace(self.goal, throughput_unit="")
        # Other code may choose other runs, and would then overlook some of the stored runs.
        self._key = ascii((goal, self._settings, self.seed, ctth_digest()))
        return self._store.inheritance(self._key, self.seed)

    def _suits(self, run: Replication, mix_planner: MixPlanning | None) -> bool:
        low, high = self._limits.throughput_range
        return (
            bool(run.mix) == bool(mix_planner)
            and (mix_planner.can_use(run) if mix_planner else low <= run.throughput <= high)
            and is_summarised_alike(run, self.goal, self._limits)
            and has_a_suitable_length(run, self.goal, self._limits)
        )


def _describe(simulate: Any) -> str:
    if simulate is None:
        return "runs told to a study"
    if name := getattr(simulate, "__qualname__", None):
        return f"the function {name}"
    return repr(simulate)[:2000] if hasattr(simulate, "fingerprint") else type(simulate).__name__
