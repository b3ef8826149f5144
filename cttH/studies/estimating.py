"""From a simulator to curves."""

import contextlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

from cttH.metamodel.history import Stage
from cttH.results.curves import Curves
from cttH.studies.ledger import Ledger
from cttH.studies.loop import run_study
from cttH.studies.replicate import Simulator
from cttH.studies.settings import Settings
from cttH.studies.stopwatch import Stopwatch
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
    period: float | None = None,
    lost: str = "late",
    max_time: float | None = None,
    run_overhead: int = 0,
) -> Curves:
    """Simulate until the percentile curves meet the precision.

    Args:
        simulate: `simulate(throughput, n_jobs, rng)` releases about `n_jobs` jobs into an
            empty factory, or runs for the time `n_jobs / throughput`. It returns `Jobs` or a data
            frame, or else just the cycle times in release order, which it may map product names
            to. It may yield any of these in chunks, and add `Control`s.
        throughput: The range of start rates, in jobs per time unit.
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
        time_unit: Such as "days". It labels the results, and lets the study look for weekends.
        throughput_unit: A label, such as "lots per day".
        period: The cycle of the model's calendar, such as 168 for a week in hours, or 0 if it has
            none. By default it is the simulator's `period` attribute, or else looked for.
        lost: "late" counts a lost job as a late one. "ignore" leaves it out, as for planned scrap.
        max_time: Seconds within which the curves so far come back, marked as not converged.
        run_overhead: What starting a run costs, in jobs. The study then makes fewer and longer
            runs, in fewer stages. `check` suggests a value.

    After Ctrl-C, the `KeyboardInterrupt` has the curves so far as its attribute `curves`.
    """
    settings = Settings.among(locals(), simulate)
    runner = Runner(simulate, workers, executor, settings.goal.time_unit)
    watch = Stopwatch(max_time)
    with contextlib.closing(Ledger(settings, store, simulate, runner)) as ledger:
        try:
            run_study(ledger, runner, watch, progress)
        except KeyboardInterrupt as error:
            raise Interrupted(ledger).with_traceback(error.__traceback__) from None
        return ledger.curves()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a study."""

    def __init__(self, ledger: Ledger) -> None:
        super().__init__("To get the curves so far: import sys; curves = sys.last_value.curves")
        self._ledger = ledger

    @cached_property
    def curves(self) -> Curves:
        """They are fitted only when asked for, so that Ctrl-C itself is quick."""
        self._ledger.stages.end_stage()
        return self._ledger.curves()

    def __reduce__(self) -> tuple[Any, ...]:
        return KeyboardInterrupt, ()
