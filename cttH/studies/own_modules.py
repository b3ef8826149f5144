"""The user's own modules, of which a worker gets copies in place of reading the files.

A file may have been edited since the caller imported it, and holds nothing that was assigned since.
"""

import contextlib
import importlib
import importlib.abc
import importlib.machinery
import os
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import ModuleType
from typing import Any, NoReturn

import numpy as np

from cttH.simulators.model_modules import PREFIX, is_installed
from cttH.summaries.summary import Replication

GENERATORS = (
    random.Random,
    np.random.Generator,
    np.random.RandomState,
    np.random.BitGenerator,
    np.random.SeedSequence,
)


class ModuleWanted(BaseException):
    """A run imports a module that was not sent. A model's `except Exception` must not hide that."""


class ValueMissed(BaseException):
    """A run uses a value that could not be sent. A model must not hide that either."""


def own_modules() -> dict[str, ModuleType]:
    """Each comes after those that it imports. A script and a design's model travel otherwise."""
    return {
        name: module
        for name, module in list(sys.modules.items())
        if _is_own(module) and not name.startswith((PREFIX, "__"))
    }


def _is_own(module: Any) -> bool:
    held = object.__getattribute__(module, "__dict__") if isinstance(module, ModuleType) else {}
    if file := held.get("__file__"):
        return bool(held.get("__spec__")) and str(file).endswith(".py") and not is_installed(file)
    # A package may be a folder with no file of its own.
    with contextlib.suppress(KeyError, TypeError, AttributeError):
        folders = list(held["__path__"])
        return bool(folders) and not any(map(is_installed, folders))
    return False


def own_names() -> set[str]:
    """The top-level names under which this process has, or might find, a module of the user's."""
    names = set()
    for folder in map(os.path.abspath, sys.path):
        if not is_installed(os.path.join(folder, "")):
            with contextlib.suppress(OSError):
                names |= {each.removesuffix(".py") for each in os.listdir(folder)}
    unloaded = filter(str.isidentifier, names - sys.modules.keys() - sys.stdlib_module_names)
    return {*unloaded, *(name.partition(".")[0] for name in own_modules())}


class Copies(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """One study's modules on a worker. They start empty, and unpickling fills them."""

    def __init__(self, sent: list[str], callers: set[str], left_to_worker: set[str]) -> None:
        self.modules = {name: ModuleType(name) for name in sent}
        self._callers, self._left_to_worker = callers, left_to_worker

    def install(self) -> None:
        for name in own_modules():
            del sys.modules[name]
        sys.modules.update(self.modules)
        sys.meta_path[:] = [self, *(each for each in sys.meta_path if type(each) is not Copies)]
        importlib.invalidate_caches()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Other work on the same worker imports as it always does."""
        token = _in_use.set(True)
        try:
            yield
        finally:
            _in_use.reset(token)

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        if not _in_use.get() or name in self._left_to_worker:
            return None
        if name in self.modules:
            return importlib.machinery.ModuleSpec(name, self)
        if name.partition(".")[0] in self._callers:
            raise ModuleWanted(name)
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = self.modules[module.__name__]


_in_use: ContextVar[bool] = ContextVar("in_use", default=False)


class CopiedGenerators:
    """They reach every worker in one state, so runs that draw from them would share their draws.

    None is renewed before a run has moved it, since a model may make fixed data from that state.
    """

    def __init__(self, generators: list[Any]) -> None:
        self._as_sent = {id(each): (each, _state_of(each)) for each in generators}

    def independent(self, make: Callable[[], Replication]) -> Replication:
        """A run that moves one is made again, once that one has a stream of its own."""
        while True:
            watched = list(self._as_sent.values())
            made = make()
            moved = [each for each, state in watched if _state_of(each) != state]
            if not moved:
                return made
            for each in moved:
                if id(each) in self._as_sent:  # A run on another thread may have renewed it.
                    _renew(each)
                    self._as_sent.pop(id(each), None)


def _state_of(generator: Any) -> object:
    if isinstance(generator, random.Random):
        return random.Random.getstate(generator)
    if isinstance(generator, np.random.RandomState):
        return pickle.dumps(generator.get_state(legacy=False))
    return pickle.dumps(getattr(generator, "bit_generator", generator).state)


def _renew(generator: Any) -> None:
    """In place, since the model may hold the generator or its methods under many names."""
    if isinstance(generator, random.Random):
        random.Random.seed(generator)
    elif isinstance(generator, np.random.SeedSequence):
        np.random.SeedSequence.__init__(generator, pool_size=generator.pool_size)
    elif isinstance(generator, np.random.RandomState):
        fresh = np.random.RandomState(type(generator._bit_generator)())
        generator.set_state(fresh.get_state(legacy=False))
    else:
        bits = getattr(generator, "bit_generator", generator)
        bits.state = type(bits)().state


def stand_in(name: str, reason: str) -> object:
    """Takes the place of a value that cannot be sent, which matters only if a run uses it."""

    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise ValueMissed(
            f"The simulator uses {name}, which cannot be sent to the workers ({reason}). Make or "
            "open it inside the simulator, or use one worker."
        )

    uses = "getattribute setattr call bool eq hash str repr len iter next getitem enter exit"
    return type("StandIn", (), {f"__{use}__": refuse for use in uses.split()})()
