"""Keeping a worker's copies of the user's modules the same as the caller's.

A function from a module travels as its name, and the worker imports it. So the worker may hold an
older version than the caller, or read a newer one from the disk.
"""

import hashlib
import importlib
import inspect
import numbers
import os
import sys
import threading
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from cttH.common.errors import SimulationError
from cttH.simulators.model_modules import PREFIX, is_installed

_LARGEST_CONTAINER, _LARGEST_ARRAY, _DEEPEST = 1000, 100_000, 4
_PROCESS = uuid.uuid4().hex


@dataclass(frozen=True)
class Module:
    """One of the caller's."""

    version: str  # changes when it is reloaded, and with the process
    code: dict[str, str]  # a digest of each function
    values: dict[tuple[str, str], Any]  # plain settings, by their holder and name


def this_process() -> str:
    return f"{_PROCESS} {os.getpid()}"


@cache
def ctth_digest() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256(
        b"".join(each.read_bytes() for each in files).replace(b"\r", b"")
    ).hexdigest()


def callers_modules() -> dict[str, Module]:
    return {
        name: Module(
            vars(module.__spec__).setdefault("ctth_version", uuid.uuid4().hex),
            _code(module),
            {(holder, key): value for holder, key, value in _settings(module)},
        )
        for name, module in _users_modules().items()
    }


class Worker:
    """What this process knows of the modules that it has imported."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[str | None, bytes]] = {}  # the caller's version, and the file
        self._matched: set[str] = set()
        self._lock = threading.RLock()

    def forget_what_is_stale(self, wanted: Mapping[str, Module], same_python: bool) -> None:
        """At the start of a study. Modules hold parts of each other, so all go together."""
        with self._lock:
            self._matched.clear()
            loaded = _users_modules()
            if any(self._is_stale(*each, wanted, same_python) for each in loaded.items()):
                for name in loaded:
                    del sys.modules[name]
                self._seen.clear()
            importlib.invalidate_caches()

    def match(self, wanted: Mapping[str, Module], same_python: bool) -> bool:
        """Give newly imported modules the caller's settings. Returns whether that changed any."""
        changed = False
        with self._lock:
            for name, module in _users_modules().items():
                if name in self._matched:
                    continue
                self._seen[name] = _state(module, wanted.get(name))
                if name in wanted and same_python and _differs(module, wanted[name]):
                    raise SimulationError(
                        f"The module {name!r} that a worker read from {module.__file__} is not the "
                        "one that this process has loaded. Reload it or restart, so that both are "
                        "the same. On a cluster, give every worker the same file."
                    )
                changed |= name in wanted and _adopt(module, wanted[name])
                self._matched.add(name)
        return changed

    def _is_stale(
        self, name: str, module: ModuleType, wanted: Mapping[str, Module], same_python: bool
    ) -> bool:
        state = _state(module, wanted.get(name))
        outdated = name in wanted and same_python and _differs(module, wanted[name])
        return outdated or self._seen.get(name, state) != state


def _users_modules() -> dict[str, ModuleType]:
    found = {}
    for name, module in list(sys.modules.items()):
        own = vars(module) if type(module) is ModuleType else {}
        file = str(own.get("__file__"))
        if file.endswith(".py") and own.get("__spec__") and not is_installed(file):
            found[name] = module
    return {name: each for name, each in found.items() if not name.startswith((PREFIX, "__"))}


def _state(module: ModuleType, wanted: Module | None) -> tuple[str | None, bytes]:
    try:
        digest = hashlib.sha256(Path(str(module.__file__)).read_bytes()).digest()
    except OSError:
        digest = b""
    return wanted.version if wanted else None, digest


def _differs(module: ModuleType, wanted: Module) -> bool:
    """A reload keeps the functions that were deleted, so only those that both have count."""
    own = _code(module)
    return any(own[name] != wanted.code[name] for name in own.keys() & wanted.code.keys())


def _holders(module: ModuleType) -> dict[str, Any]:
    """The module, its classes, and its objects of those classes."""
    held = {
        name: value
        for name, value in list(vars(module).items())
        if (value if type(value) is type else type(value)).__module__ == module.__name__
    }
    return {"": module} | {name: each for name, each in held.items() if hasattr(each, "__dict__")}


def _code(module: ModuleType) -> dict[str, str]:
    # pytest rewrites the asserts of its modules, so that their code is not that of their files.
    if "@pytest_ar" in vars(module):
        return {}
    found = {}
    for holder, owner in _holders(module).items():
        for name, value in list(vars(owner).items()):
            function = _unwrapped(value)
            if inspect.isfunction(function) and not is_installed(function.__code__.co_filename):
                defaults = [
                    *(function.__defaults__ or ()),
                    *(function.__kwdefaults__ or {}).values(),
                ]
                fixed = [each for each in defaults if isinstance(each, numbers.Number)]
                text = repr([*_outline(function.__code__), *fixed])
                found[f"{holder}.{name}"] = hashlib.sha256(text.encode()).hexdigest()
    return found


def _unwrapped(value: Any) -> Any:
    if isinstance(value, property):
        return value.fget
    if isinstance(value, staticmethod | classmethod):
        value = value.__func__
    for _ in range(_DEEPEST):  # A static look runs none of the user's code.
        value = inspect.getattr_static(value, "__wrapped__", value)
    return value


def _outline(code: CodeType) -> Iterator[Any]:
    """Without line numbers, which a comment would change."""
    yield from (code.co_code, code.co_names)
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _outline(each)
        else:
            yield sorted(map(repr, each)) if isinstance(each, frozenset) else each


def _settings(module: ModuleType) -> Iterator[tuple[str, str, Any]]:
    for holder, owner in _holders(module).items():
        for name, value in list(vars(owner).items()):
            if value is not None and not name.startswith("__") and _is_plain(value):
                yield holder, name, value


def _is_plain(value: Any, depth: int = 0) -> bool:
    """Paths are left alone, since each machine may have its own."""
    if type(value) is str:
        return "/" not in value and "\\" not in value
    if type(value) is np.ndarray:
        return value.dtype.kind in "biuf" and value.size <= _LARGEST_ARRAY
    if type(value) in (list, tuple, set, dict) and depth < _DEEPEST:
        parts = [*value, *value.values()] if type(value) is dict else value
        return len(value) <= _LARGEST_CONTAINER and all(
            _is_plain(each, depth + 1) for each in parts
        )
    return value is None or type(value) in (bool, int, float) or isinstance(value, np.number)


def _adopt(module: ModuleType, wanted: Module) -> bool:
    changed, holders = False, _holders(module)
    for (holder, name), value in wanted.values.items():
        own = vars(holders[holder]).get(name) if holder in holders else value
        if _is_plain(own) and not _equal(own, value):
            changed = True
            if type(own) is type(value) and type(own) in (list, set, dict):  # Others may hold it.
                own.clear()
                (own.extend if type(own) is list else own.update)(value)
            elif isinstance(holders[holder], type):
                setattr(holders[holder], name, value)
            else:
                vars(holders[holder])[name] = value
    return changed


def _equal(one: Any, other: Any) -> bool:
    with np.printoptions(threshold=_LARGEST_ARRAY, floatmode="unique"):
        return one == other if type(one) is set else repr(one) == repr(other)
