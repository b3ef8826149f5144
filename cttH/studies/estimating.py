"""From a simulator to curves."""

import contextlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import AbstractContextManager

from cttH.metamodel.history import Stage
from cttH.results.curves import Curves
from cttH.studies.ledger import Ledger
from cttH.studies.replicate import Simulator
from cttH.studies.settings import Settings
from cttH.studies.workers import Runner


def estimate(
    simulate: Simulator,
    throughput: tuple[float, float],
    quantiles: tuple[float, float] = (0.85, 0.95),
    precision: float = 0.05,
    capacity: float | None = None,
    method: str = "auto",
    *,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    max_jobs: int | None = None,
    store: str | os.PathLike[str] | None = None,
    batch: int | None = None,
    progress: bool | Callable[[Stage], None] | None = None,
    products: Iterable[str] | None = None,
    run_length: int | None = None,
    warm_up: int | None = None,
    exponent: float | None = None,
    controls: bool = True,
    time_unit: str = "",
    throughput_unit: str = "",
) -> Curves:
    """Simulate until the percentile curves meet the precision.

    Args:
        simulate: `simulate(throughput, n_jobs, rng)` gives the cycle times of about `n_jobs`
            jobs, in release order, from an empty start. It may yield them in chunks, map product
            names to them, and add `Control`s.
        throughput: The range of interest, in jobs per time unit.
        quantiles: The range of probabilities of interest.
        precision: Stop when 2·SE/estimate is at most this throughout both ranges.
        capacity: The highest throughput with a steady state. By default it is the simulator's
            `capacity` attribute, or else fitted.
        method: "auto", "gengamma", "cornish-fisher", "power-cornish-fisher" or "direct".
        seed: The same seed gives the same curves on any number of workers.
        workers: Local processes to simulate on.
        executor: Any `concurrent.futures.Executor` or a Dask client, in place of `workers`.
        max_jobs: A budget. Curves that it cuts short are marked as not converged.
        store: A file that keeps every replication. The same call resumes from it, and one with
            other settings builds on it.
        batch: The fewest runs in a stage, to keep that many workers busy.
        progress: Whether to show progress, or a function to call after each stage. By default
            it is shown on a terminal or in a notebook.
        products: The products that the precision applies to. By default, all but the very rare.
        run_length: Jobs in every run, in place of the automatic choice.
        warm_up: Jobs to cut from the start of every run, in place of the automatic choice.
        exponent: The p of 1/(1 − x)^p for cycle time itself, if known. It is 1 for most queues.
        controls: Whether to use the simulator's control variates.
        time_unit: A label for tables and plots, such as "days".
        throughput_unit: Likewise, such as "lots per day".
    """
    runner = Runner(simulate, workers, executor)
    settings = Settings.among(locals(), simulate)
    ledger = Ledger(settings, store, simulate, runner)
    with contextlib.closing(ledger), _reporter(progress, settings.goal.precision) as report:
        while runs := ledger.ask():
            runner.make(runs, ledger.keep)
            report(ledger.stages.history[-1])
        return ledger.curves()


def _reporter(
    progress: bool | Callable[[Stage], None] | None, precision: float
) -> AbstractContextManager[Callable[[Stage], None]]:
    if callable(progress):
        return contextlib.nullcontext(progress)
    if progress is not None and not progress:
        return contextlib.nullcontext(lambda stage: None)
    from cttH.report.progress import show_progress

    return show_progress(precision, force=bool(progress))
