"""Make a stage's runs, here or on workers."""

import contextlib
import os
import queue
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from math import inf
from pickle import PicklingError
from typing import Any

from cttH.common import checks
from cttH.common.errors import Error, InputError, SimulationError
from cttH.sequential.stages import Run
from cttH.studies.clusters import cluster_fault, has_lost_its_scheduler
from cttH.studies.replicate import Simulator
from cttH.studies.tasks import ModuleNotSentError, Task
from cttH.summaries.summary import Replication

MOST_WORKERS = 1024
_GLANCE = 0.2  # seconds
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
        self._task = Task(simulate, time_unit, goes_far=executor is not None)
        self._workers = 1 if workers is None else checks.count("workers", workers, 1, MOST_WORKERS)
        self._executor = executor
        self._deadline = inf
        self._around = _surroundings()

    def make(self, runs: Sequence[Run], keep: Keep, deadline: float = inf) -> None:
        """Hand each run's summary to `keep` as soon as it is done.

        Runs that are not done by `deadline`, on the monotonic clock, are given up. One that is
        under way in this process is finished first.
        """
        self._deadline = deadline
        self._task.given_up.clear()
        try:
            if self._executor is not None:
                self._on(self._executor, dict.fromkeys(runs), keep)
            elif self._workers > 1:
                self._on_local_workers(dict.fromkeys(runs), keep)
            else:
                for run in runs:
                    if time.monotonic() > deadline:
                        break
                    _let_ctrl_c_interrupt()
                    keep(run, self._task(run))
        except _OutOfTimeError:
            return
        except _WorkerLostError as error:
            cause = cluster_fault(self._executor, str(error))
            raise SimulationError(cause or f"A worker died while simulating: {error}") from error

    def make_one(self, run: Run) -> Replication:
        made: dict[Run, Replication] = {}
        self.make([run], made.__setitem__)
        return made[run]

    def _on_local_workers(self, left: dict[Run, None], keep: Keep) -> None:
        from loky import get_reusable_executor

        failures = 0
        while left:
            start = {"initializer": _start_local_worker, "initargs": (os.getpid(), self._around)}
            pool, before = get_reusable_executor(self._workers, timeout=60, **start), len(left)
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
        finished: queue.SimpleQueue[Future[Replication]] = queue.SimpleQueue()

        def collect(future: Future[Replication]) -> None:
            replication, run = _result(future), futures.pop(future)
            del left[run]
            keep(run, replication)

        def submit(run: Run) -> None:
            future = self._submitted(executor, run)
            futures[future] = run
            future.add_done_callback(finished.put)

        try:
            for run in sorted(left, key=lambda run: -run.n_jobs):
                submit(run)
            while futures:
                if time.monotonic() > self._deadline:
                    raise _OutOfTimeError
                # Short waits let Ctrl-C through on every system.
                try:
                    with contextlib.suppress(queue.Empty):
                        collect(done := finished.get(timeout=_GLANCE))
                except ModuleNotSentError as error:
                    self._task.include(str(error))
                    submit(futures.pop(done))
                if has_lost_its_scheduler(executor):
                    raise _WorkerLostError
        finally:
            if futures:
                self._task.given_up.set()
            for future in list(futures):
                if future.done() and not future.cancelled() and future.exception() is None:
                    collect(future)
                elif self._executor is not None:
                    future.cancel()

    def _submitted(self, executor: Executor, run: Run) -> Future[Replication]:
        try:
            return executor.submit(self._task, run)
        except Exception as error:
            if isinstance(error, BrokenExecutor) or has_lost_its_scheduler(executor):
                raise _WorkerLostError(error) from error
            if isinstance(error, PicklingError | TypeError):
                raise _unsendable() from error
            raise


class _OutOfTimeError(Exception):
    """The deadline has passed, and the workers are to be stopped."""


class _WorkerLostError(Exception):
    """The executor failed, and not the simulator."""


def _result(future: Future[Replication]) -> Replication:
    try:
        return future.result()
    except (Error, ModuleNotSentError):
        raise
    except PicklingError as error:
        raise _unsendable() from error
    except (Exception, CancelledError) as error:
        raise _WorkerLostError(f"{type(error).__name__}: {error}") from error


def _unsendable() -> InputError:
    return InputError(
        "The simulator cannot be sent to the workers. Open files, locks and connections inside it, "
        "or use one worker."
    )


def _surroundings() -> str:
    """A worker keeps those that it started with, so a pool serves only while they hold."""
    return repr((os.getcwd(), sys.path, sorted(os.environ.items())))


def _start_local_worker(caller: int, surroundings: str) -> None:
    """If the caller is killed, the worker ends too, and with it any program that it runs."""

    def watch() -> None:
        _wait_for_the_end_of(caller)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_the_end_of(caller: int) -> None:
    if sys.platform == "win32":
        import _winapi

        # Windows gives an orphan no new parent. A process that cannot be opened has ended.
        with contextlib.suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, caller)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    elif os.getppid() == caller:
        while os.getppid() == caller:
            time.sleep(_GLANCE)
    else:
        # A launcher or a fork server stands between, or the caller has ended already.
        with contextlib.suppress(OSError):
            while True:
                os.kill(caller, 0)
                time.sleep(_GLANCE)


def _let_ctrl_c_interrupt() -> None:
    """Importing polars makes system calls start again after Ctrl-C, such as a model's own waits."""
    if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
        signal.siginterrupt(signal.SIGINT, True)
