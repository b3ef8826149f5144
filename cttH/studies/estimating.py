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
    """Simulate a factory until its percentile curves meet the precision, and return them.

    The curves give each quantile of cycle time as a function of the start rate. cttH chooses the
    start rates, run lengths and warm-ups itself, in stages.

    Args:
        simulate: The model. It is a `Factory`, a `Queue`, a `Command`, or your own function
            `simulate(throughput, n_jobs, rng)`. Such a function releases about `n_jobs` jobs into
            an empty factory, or runs for the time `n_jobs / throughput`, and draws its random
            numbers from `rng`. It returns `Jobs`, a data frame, the cycle times in release order,
            or a mapping from product names to such times. It may also yield any of these in chunks,
            and add `Control`s.
        throughput: The range (low, high) of start rates to study, in jobs per time unit.
        quantiles: The range (low, high) of quantiles to study, as fractions. The default covers
            promises that 85% to 95% of jobs keep.
        precision: The study stops when two standard errors are at most this share of the estimate,
            throughout both ranges. With 0.05, a quote of 40 hours is known to about ±2 hours.
        capacity: The start rate at which the bottleneck is fully loaded. By default it is the
            simulator's `capacity` attribute, or else it is fitted to the runs.
        method: How quantiles are estimated. "gengamma", "cornish-fisher" and "power-cornish-fisher"
            work them out from moments, and "direct" reads them from histograms. "auto" takes the
            first moment method whose bias is shown to be small, or else "direct".
        seed: The seed of the whole study. The same seed gives the same curves on any number of
            workers. By default it is the store's seed, or else a random one.
        workers: The number of local processes to simulate on.
        executor: A `concurrent.futures.Executor` or a Dask client to simulate on, in place of
            `workers`.
        max_jobs: The most jobs to simulate. If this budget ends the study early, the curves are
            marked as not converged.
        store: The path of a file that keeps every replication. The same call resumes from that
            file, and a call with other settings reuses the runs that suit it.
        batch: The fewest runs in a stage. Set it to the number of workers to keep them all busy.
        progress: Whether to show progress, or a function to call with each finished stage. By
            default progress is shown on a terminal or in a notebook.
        products: The names of the products whose curves must meet the precision. By default these
            are all products that make up at least 0.5% of the jobs.
        run_length: The number of jobs in every run. By default cttH lengthens the runs as needed.
        warm_up: The number of jobs to discard at the start of every run. By default it is measured.
        exponent: The p in 1/(1 − x)^p, which is how cycle time grows as the utilization x nears 1.
            It is 1 for most queues. By default it is fitted. Giving it needs a known `capacity`.
        controls: Whether to use the simulator's random inputs as control variates, which lets the
            study reach the precision with fewer jobs.
        time_unit: The unit of the model's clock, such as "days". It labels the results, and tells
            the study how long a run must be to include a weekend.
        throughput_unit: A label for the start rate, such as "lots per day".
        period: The time after which the model's calendar repeats, such as 168 for a week in hours,
            or 0 if it has no calendar. By default it is the simulator's `period` attribute, or else
            the study looks for a calendar with a long run.
        lost: How to count a job that leaves without being completed. "late" counts it as missing
            every lead time. "ignore" leaves it out, which suits planned scrap.
        max_time: A time limit in seconds. If it ends the study early, the curves so far are
            returned, marked as not converged.
        run_overhead: The cost of starting a run, as the number of jobs that could be simulated in
            that time. The study then makes fewer and longer runs, in fewer stages. `check` suggests
            a value.

    Returns:
        The `Curves`. Look at their `converged` and `warnings` before you rely on them.

    Raises:
        InputError: An argument is not valid.
        SimulationError: The simulator failed, or returned something that cannot be used.
        NoSteadyStateError: Cycle times keep growing at a start rate in the range.
        StoreError: The store cannot be used, for example because it holds another model's runs.
        KeyboardInterrupt: After Ctrl-C. Its attribute `curves` holds the curves so far.

    Example:
        queue = cttH.simulators.Queue.named("M/M/1")
        curves = cttH.estimate(queue, throughput=(0.5, 0.8), seed=1)
        curves.quantile(0.7, 0.95)  # the lead time that 95% of jobs keep at start rate 0.7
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
