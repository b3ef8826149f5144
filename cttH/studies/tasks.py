"""A run on its way to a worker, and what the worker does with it."""

import contextlib
import importlib
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from cttH.common.errors import SimulationError
from cttH.sequential.stages import Run
from cttH.simulators.programs import is_given_up
from cttH.studies.own_modules import CopiedGenerators, Copies, ModuleWanted, ValueMissed, own_names
from cttH.studies.replicate import Simulator, replicate
from cttH.studies.same_code import ctth_digest
from cttH.summaries.summary import Replication


class ModuleNotSentError(Exception):
    """The run is to be sent again, with the module that this names."""


class Task:
    """Travels by cloudpickle whatever the executor uses, so lambdas and notebook functions work."""

    def __init__(self, simulate: Simulator, time_unit: str, goes_far: bool) -> None:
        self._simulate, self._time_unit, self._goes_far = simulate, time_unit, goes_far
        self.given_up = threading.Event()  # for runs on threads of this process
        self._wanted: set[str] = set()
        self._packed: _Packed | None = None
        self._packing = threading.Lock()  # An executor may pickle on a thread of its own.

    def __call__(self, run: Run) -> Replication:
        return _made(self._simulate, run, self._time_unit, self.given_up.is_set)

    def __reduce__(self) -> tuple[Any, ...]:
        with self._packing:
            self._packed = self._packed or self._pack()
            return _Packed, tuple(vars(self._packed).values())

    def include(self, module: str) -> None:
        """Send a module that a run imports. It is imported here, as a run here would do."""
        if module not in self._wanted:
            # What fails here is left to the worker, where the run meets the failure as its own.
            with contextlib.suppress(Exception, SystemExit):
                importlib.import_module(module)
            with self._packing:
                self._wanted.add(module)
                self._packed = None

    def _pack(self) -> "_Packed":
        from cttH.studies.packing import pack

        simulate: Any = self._simulate
        if self._goes_far and hasattr(simulate, "_for_other_machines"):
            simulate = simulate._for_other_machines()
        try:
            content, sent = pack(simulate, self._wanted)
        except Exception as error:
            raise pickle.PicklingError(str(error)) from error
        key = uuid.uuid4().hex
        _originals[os.getpid(), key] = self
        modules = sent, own_names(), self._wanted - set(sent)
        return _Packed(key, content, modules, self._time_unit, ctth_digest(), _python())


@dataclass(frozen=True, repr=False)
class _Packed:
    """Unpacked only when called, so that a failure to do so is an ordinary error of the run."""

    key: str
    content: bytes
    modules: tuple[list[str], set[str], set[str]]  # the arguments of `Copies`
    time_unit: str
    ctth: str
    python: str

    def __call__(self, run: Run) -> Replication:
        # A worker that is a thread of the caller must not replace the caller's modules.
        if original := _originals.get((os.getpid(), self.key)):
            return original(run)
        try:
            with _worker.simulator(self) as (simulate, generators):
                return generators.independent(
                    lambda: _made(simulate, run, self.time_unit, _is_cancelled_by_dask)
                )
        except ModuleWanted as error:
            raise ModuleNotSentError(str(error)) from None
        except ValueMissed as error:
            raise SimulationError(str(error)) from None

    def unpack(self, copies: Copies) -> tuple[Simulator, CopiedGenerators]:
        from cttH.studies.packing import unpack

        if self.ctth != ctth_digest():
            raise SimulationError(
                "A worker has another version of cttH than this process. Install the same one "
                "everywhere, and restart the workers."
            )
        if self.python != _python() and b"cloudpickle" in self.content:
            raise SimulationError(
                f"A worker runs Python {_python()}, and a function from Python {self.python} "
                "cannot travel to it. Use one version, or put the model in a file that a design "
                "names."
            )
        copies.install()
        try:
            with copies.in_use():
                simulate, generators = unpack(self.content, copies.modules)
            return simulate, CopiedGenerators(generators)
        except Exception as error:
            missing = isinstance(error, ImportError)
            remedy = " Install what it imports there too." * missing
            raise SimulationError(
                f"A worker cannot load the simulator ({type(error).__name__}: {error}).{remedy}"
            ) from error


class _Worker:
    """Holds one study's modules at a time, since a process has one module of each name."""

    def __init__(self) -> None:
        self._key: str | None = None
        self._runs_with_modules = 0
        self._turn = threading.Condition()

    @contextlib.contextmanager
    def simulator(self, packed: _Packed) -> Iterator[tuple[Simulator, CopiedGenerators]]:
        with self._turn:
            self._turn.wait_for(lambda: self._key == packed.key or not self._runs_with_modules)
            if self._key != packed.key:
                self._key, self._copies = None, Copies(*packed.modules)
                self._unpacked, self._key = packed.unpack(self._copies), packed.key
            unpacked, copies = self._unpacked, self._copies
            self._runs_with_modules += bool(copies.modules)
        try:
            with copies.in_use():
                yield unpacked
        finally:
            with self._turn:
                self._runs_with_modules -= bool(copies.modules)
                self._turn.notify_all()


_worker = _Worker()
_originals: WeakValueDictionary[tuple[int, str], Task] = WeakValueDictionary()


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
