"""A study whose runs are made by the caller: it asks for runs, and is told their results."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Self

from cttH.common.errors import InputError
from cttH.metamodel.history import Stage
from cttH.results.curves import Curves
from cttH.sequential.stages import Run
from cttH.studies.ledger import Ledger
from cttH.studies.replicate import replicate
from cttH.studies.settings import Settings


class Study:
    """The procedure of `estimate`, for runs that you make yourself.

    Use it when cttH cannot call your model, as when the runs go through a cluster's job queue. The
    study says which runs it needs, you tell it their results, and it plans the next stage.

    Args:
        model: A name for the model and its version, such as "fab v3". A store remembers the name,
            and refuses to mix these runs with those of a model that has another.

    The other arguments mean what they do in `estimate`.

    Example:
        study = cttH.Study(throughput=(0.7, 0.95), seed=1)
        while runs := study.ask():
            for run in runs:
                study.tell(run, simulate(run.throughput, run.n_jobs, run.rng()))
        curves = study.curves()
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
        period: float | None = None,
        lost: str = "late",
        run_overhead: int = 0,
    ) -> None:
        self._ledger = Ledger(Settings.among(locals()), store, name=model)

    def ask(self) -> list[Run]:
        """Return the runs that are needed now, or an empty list when the study is over.

        Each run has a `throughput`, `n_jobs`, `duration`, `seed` and `rng()`. You may make the runs
        in any order. Asking again returns those that have not been told yet.
        """
        return self._ledger.ask()

    def tell(
        self,
        run: Run,
        result: Any,
        columns: Mapping[str, str] | None = None,
        **reading: Any,
    ) -> None:
        """Give the study the result of one run.

        Args:
            run: A run from `ask` that has not been told yet.
            result: What a simulator returns, or the run's log as a path or a data frame.
            columns: The log's own headers by role, as in `fit`.
            reading: Keywords on how to read the log, as in `fit`.
        """
        if not isinstance(run, Run) or not self._ledger.stages.wants(run):
            raise InputError(f"The study is not waiting for {run!r}. Tell each run of ask() once.")
        if isinstance(result, str | os.PathLike) or hasattr(result, "columns"):
            from cttH.logs.single_run import read_run

            result = read_run(result, columns, self._ledger.goal.time_unit, reading)
        unit, rng = self._ledger.goal.time_unit, run.take_rng()
        self._ledger.keep(run, replicate(lambda *_: result, run, unit, rng))

    @property
    def done(self) -> bool:
        """Whether the study is over, and so needs no more runs."""
        return not self.ask()

    @property
    def history(self) -> list[Stage]:
        """The stages that are finished, each with its runs and the precision after it."""
        return list(self._ledger.stages.history)

    def curves(self) -> Curves:
        """Return the curves so far. Until the study is over they are marked as not converged."""
        self.ask()
        return self._ledger.curves()

    def close(self) -> None:
        """Release the store, so that another study can open it."""
        self._ledger.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
