"""A run on its way to a worker, and what the worker does with it."""

import pickle
import sys
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cttH.common.errors import SimulationError
from cttH.sequential.stages import Run
from cttH.simulators.programs import is_given_up
from cttH.studies import same_code
from cttH.studies.replicate import Simulator, replicate
from cttH.summaries.summary import Replication


class Task:
    """Travels by cloudpickle whatever the executor uses, so lambdas and notebook functions work."""

    def __init__(self, simulate: Simulator, time_unit: str, goes_far: bool) -> None:
        self._simulate, self._time_unit, self._goes_far = simulate, time_unit, goes_far
        self.given_up = threading.Event()  # for runs on threads of this process

    def __call__(self, run: Run) -> Replication:
        return _made(self._simulate, run, self._time_unit, self.given_up.is_set)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Arrived, self._luggage

    @cached_property
    def _luggage(self) -> tuple[Any, ...]:
        import cloudpickle

        simulate: Any = self._simulate
        if self._goes_far and hasattr(simulate, "_for_other_machines"):
            simulate = simulate._for_other_machines()
        try:
            packed = cloudpickle.dumps(simulate)
        except Exception as error:
            raise pickle.PicklingError(str(error)) from error
        modules = pickle.dumps(same_code.callers_modules())
        origin = same_code.this_process(), same_code.ctth_digest(), _python()
        return uuid.uuid4().hex, packed, modules, self._time_unit, *origin


@dataclass(frozen=True, repr=False)
class _Arrived:
    """Unpacked only when called, so that a failure to do so is an ordinary error of the run."""

    study: str
    packed: bytes
    modules: bytes
    time_unit: str
    caller: str
    ctth: str
    python: str

    def __call__(self, run: Run) -> Replication:
        with _lock:
            if self.study not in _unpacked:
                _unpacked.clear()
                _unpacked[self.study] = self._unpack()
            simulate, wanted = _unpacked[self.study]
        try:
            made = _made(simulate, run, self.time_unit, _is_cancelled_by_dask)
        finally:
            # A module that the run itself imported has had none of the caller's settings yet.
            again = self._match(wanted)
        return _made(simulate, run, self.time_unit, _is_cancelled_by_dask) if again else made

    def _unpack(self) -> tuple[Simulator, dict[str, same_code.Module]]:
        if self.ctth != same_code.ctth_digest():
            raise SimulationError(
                "A worker has another version of cttH than this process. Install the same one "
                "everywhere, and restart the workers."
            )
        if self.python != _python() and b"cloudpickle" in self.packed:
            raise SimulationError(
                f"A worker runs Python {_python()}, and a function from Python {self.python} "
                "cannot travel to it. Use one version, or put the model in a file that a design "
                "names."
            )
        wanted = pickle.loads(self.modules)
        if self.caller != same_code.this_process():
            _worker.forget_what_is_stale(wanted, self.python == _python())
        try:
            simulate = pickle.loads(self.packed)
        except Exception as error:
            missing = isinstance(error, ImportError)
            remedy = " Install what it imports there too." * missing
            raise SimulationError(
                f"A worker cannot load the simulator ({type(error).__name__}: {error}).{remedy}"
            ) from error
        self._match(wanted)
        return simulate, wanted

    def _match(self, wanted: dict[str, same_code.Module]) -> bool:
        elsewhere = self.caller != same_code.this_process()
        return elsewhere and _worker.match(wanted, self.python == _python())


_lock = threading.Lock()
_worker = same_code.Worker()
_unpacked: dict[str, tuple[Simulator, dict[str, same_code.Module]]] = {}


def _python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _made(
    simulate: Simulator, run: Run, time_unit: str, given_up: Callable[[], bool]
) -> Replication:
    token = is_given_up.set(given_up)
    try:
        return replicate(simulate, run, time_unit)
    finally:
        is_given_up.reset(token)


def _is_cancelled_by_dask() -> bool:
    """Dask cannot stop a task that is running, but marks it when nobody waits for it any more."""
    dask = sys.modules.get("distributed.worker")
    if dask is None:
        return False
    try:
        worker = dask.get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except (ValueError, KeyError, AttributeError):
        return False
