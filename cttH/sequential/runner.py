"""Make a stage's runs, here or on workers."""

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from pickle import PicklingError

from cttH.errors import InputError, SimulationError
from cttH.sequential.replicate import Simulator, replicate
from cttH.sequential.stages import Run
from cttH.summaries.summary import Replication


class Runner:
    def __init__(
        self, simulate: Simulator, controls: bool, workers: int, executor: Executor | None
    ) -> None:
        self._simulate = simulate
        self._controls = controls
        self._workers = workers
        self._executor = executor

    def results(self, runs: Sequence[Run]) -> Generator[tuple[Run, Replication], None, None]:
        """Each run's summary, as soon as it is done."""
        if self._executor is not None:
            yield from self._on(self._executor, runs)
        elif self._workers > 1:
            from loky import get_reusable_executor

            pool = get_reusable_executor(max_workers=self._workers, timeout=60)
            try:
                yield from self._on(pool, runs)
            except BaseException:
                pool.shutdown(wait=False, kill_workers=True)
                raise
        else:
            for run in runs:
                yield run, replicate(self._simulate, run, self._controls)

    def _on(self, executor: Executor, runs: Sequence[Run]) -> Iterator[tuple[Run, Replication]]:
        longest_first = sorted(runs, key=lambda run: -run.n_jobs)
        futures = {
            executor.submit(replicate, self._simulate, run, self._controls): run
            for run in longest_first
        }
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
        except PicklingError as error:
            raise InputError(
                "The simulator cannot be sent to the workers. Open files, locks and connections "
                "inside it, or use one worker."
            ) from error
        except BrokenExecutor as error:
            raise SimulationError(f"A worker died while simulating: {error}") from error
        finally:
            if self._executor is not None:
                for future in futures:
                    future.cancel()
