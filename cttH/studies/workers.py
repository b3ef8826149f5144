"""Make a stage's runs, here or on workers."""

import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from functools import lru_cache
from math import inf
from pickle import PicklingError
from typing import Any

from cttH.common import checks
from cttH.common.errors import Error, InputError, SimulationError
from cttH.sequential.stages import Run
from cttH.studies.replicate import Simulator, replicate
from cttH.summaries.summary import Replication

MOST_WORKERS = 1024
_ATTEMPTS = 3  # with local workers that die before finishing anything

Keep = Callable[[Run, Replication], None]


class Runner:
    def __init__(
        self, simulate: Simulator, workers: int | None, executor: Any, time_unit: str = ""
    ) -> None:
        if not callable(simulate):
            raise InputError(
                "simulate must be a function of (throughput, n_jobs, rng), not "
                f"{type(simulate).__name__}. For logs, use cttH.fit."
            )
        if executor is not None and workers is not None:
            raise InputError("Give workers or executor, not both.")
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures.Executor or a Dask client.")
        self._task = _Task(simulate, time_unit)
        self._workers = 1 if workers is None else checks.count("workers", workers, 1, MOST_WORKERS)
        self._executor = executor
        self._deadline = inf

    def make(self, runs: Sequence[Run], keep: Keep, deadline: float = inf) -> None:
        """Hand each run's summary to `keep` as soon as it is done.

        Runs that are not done by `deadline`, on the monotonic clock, are given up. One that is
        under way in this process is finished first.
        """
        self._deadline = deadline
        try:
            if self._executor is not None:
                self._on(self._executor, dict.fromkeys(runs), keep)
            elif self._workers > 1:
                self._on_local_workers(dict.fromkeys(runs), keep)
            else:
                for run in runs:
                    if time.monotonic() > deadline:
                        break
                    keep(run, self._task(run))
        except _OutOfTimeError:
            return
        except _WorkerLostError as error:
            raise SimulationError(f"A worker died while simulating: {error}") from error

    def make_one(self, run: Run) -> Replication:
        made: dict[Run, Replication] = {}
        self.make([run], made.__setitem__)
        return made[run]

    def _on_local_workers(self, left: dict[Run, None], keep: Keep) -> None:
        from loky import get_reusable_executor

        failures = 0
        while left:
            pool, before = get_reusable_executor(self._workers, timeout=60), len(left)
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "A worker (was restarted|stopped)")
                    self._on(pool, left, keep)
            except BaseException as error:
                pool.shutdown(kill_workers=True)
                failures = 1 if len(left) < before else failures + 1
                if not isinstance(error, _WorkerLostError) or failures == _ATTEMPTS:
                    raise

    def _on(self, executor: Executor, left: dict[Run, None], keep: Keep) -> None:
        """Takes the runs that finish out of `left`, also those that did before another failed."""
        futures: dict[Future[Replication], Run] = {}

        def collect(future: Future[Replication]) -> None:
            replication, run = _result(future), futures.pop(future)
            del left[run]
            keep(run, replication)

        try:
            for run in sorted(left, key=lambda run: -run.n_jobs):
                futures[executor.submit(self._task, run)] = run
            seconds = None if self._deadline == inf else self._deadline - time.monotonic()
            for future in as_completed(list(futures), seconds):
                collect(future)
        except TimeoutError:
            raise _OutOfTimeError from None
        except BrokenExecutor as error:
            raise _WorkerLostError(error) from error
        finally:
            for future in list(futures):
                if future.done() and not future.cancelled() and future.exception() is None:
                    collect(future)
                elif self._executor is not None:
                    future.cancel()


class _OutOfTimeError(Exception):
    """The deadline has passed, and the workers are to be stopped."""


class _WorkerLostError(Exception):
    """The executor failed, and not the simulator."""


def _result(future: Future[Replication]) -> Replication:
    try:
        return future.result()
    except Error:
        raise
    except PicklingError as error:
        raise InputError(
            "The simulator cannot be sent to the workers. Open files, locks and connections "
            "inside it, or use one worker."
        ) from error
    except (Exception, CancelledError) as error:
        raise _WorkerLostError(f"{type(error).__name__}: {error}") from error


class _Task:
    """Travels by cloudpickle whatever the executor uses, so lambdas and notebook functions work."""

    def __init__(self, simulate: Simulator, time_unit: str) -> None:
        self._simulate, self._time_unit = simulate, time_unit
        self._packed: bytes | None = None

    def __call__(self, run: Run) -> Replication:
        return replicate(self._simulate, run, self._time_unit)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            self._packed = self._packed or cloudpickle.dumps(self._simulate)
        except Exception as error:
            raise PicklingError(str(error)) from error
        return _Arrived, (self._packed, self._time_unit)


class _Arrived:
    """Unpacked only when called, so that a failure to do so is an ordinary error of the run."""

    def __init__(self, packed: bytes, time_unit: str) -> None:
        self._packed, self._time_unit = packed, time_unit

    def __call__(self, run: Run) -> Replication:
        return replicate(_unpacked(self._packed), run, self._time_unit)


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Simulator:
    import cloudpickle

    try:
        return cloudpickle.loads(packed)
    except Exception as error:
        raise SimulationError(
            f"A worker cannot load the simulator ({error}). Install what it imports there too."
        ) from error
