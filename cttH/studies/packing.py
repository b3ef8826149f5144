"""Pickling a simulator together with the user's modules that it reaches, all by value.

cloudpickle alone gives a module and its functions separate globals, so that an assignment to one is
lost on the other. Here a module is copied once, and its functions are bound to that copy.
"""

import builtins
import contextlib
import enum
import functools
import importlib
import importlib.machinery
import io
import os
import pickle
import random
import sys
import threading
import typing
import uuid
from collections.abc import Callable, Collection, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from cttH.studies.own_modules import GENERATORS, own_modules, stand_in

_OF_THE_IMPORT_SYSTEM = ("__builtins__", "__loader__", "__spec__", "__cached__")
_OF_A_FUNCTION = ("__name__", "__qualname__", "__module__", "__doc__", "__annotations__")
_CLASS_HOOKS = ("__init_subclass__",)
_METACLASS_HOOKS = ("__prepare__", "__new__", "__init__", "__setattr__")
_CACHED_FUNCTION = type(functools.cache(len))
_DISPATCHER = typing.cast(FunctionType, functools.singledispatch(len)).__code__
# A copy would be cut off from the rest: `random.seed` would miss `from random import expovariate`.
_ONE_PER_PROCESS = (random.random.__self__, np.random.rand.__self__, os.environ)  # type: ignore[attr-defined]
_LOCK, _REENTRANT_LOCK = type(threading.Lock()), type(threading.RLock())
_lock = threading.Lock()


def pack(simulate: Any, wanted: Collection[str]) -> tuple[bytes, list[str]]:
    """The pickle, and the names of the modules in it: those `wanted`, and all that are reached."""
    modules = own_modules()
    with _lock, _classes_by_value(modules):
        values = _values_reached(simulate, wanted, modules)
        # In the order of their making, since rebuilding a value may run code that needs the others.
        sent = [name for name in modules if name in values]
        steps = [
            _Call(setattr, modules[name], *item) for name in sent for item in values[name].items()
        ]
        pickler = _Pickler(file := io.BytesIO(), modules)
        pickler.dump((steps, simulate, pickler.last_steps, pickler.generators))
    return file.getvalue(), sent


def unpack(packed: bytes, modules: dict[str, ModuleType]) -> tuple[Any, list[Any]]:
    """Fills the empty `modules`, and returns the simulator and the generators that came with it."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> ModuleType:
            return modules[name]

    for name, module in modules.items():
        module.__spec__ = importlib.machinery.ModuleSpec(name, None)
        # Compiled code that imports looks for these among its caller's globals.
        vars(module)["__builtins__"] = vars(builtins)
    _, simulate, _, generators = Unpickler(io.BytesIO(packed)).load()
    return simulate, generators


def _values_reached(
    simulate: Any, wanted: Collection[str], modules: dict[str, ModuleType]
) -> dict[str, dict[str, Any]]:
    """Each module's values, with stand-ins for those that fail a trial."""
    trial = _Pickler(_Discard(), modules)
    trial.dump((simulate, trial.last_steps))
    reached = trial.reached | (modules.keys() & wanted)
    values: dict[str, dict[str, Any]] = {}
    while waiting := reached - values.keys():
        name = waiting.pop()
        held = vars(modules[name])
        values[name] = {key: held[key] for key in list(held) if key not in _OF_THE_IMPORT_SYSTEM}
        if "__path__" in held:
            values[name]["__path__"] = list(held["__path__"])
        for key, value in values[name].items():
            try:
                trial.last_steps = []
                trial.dump((value, trial.last_steps))
                reached |= trial.reached
            except Exception as error:
                values[name][key] = _Call(stand_in, f"{name}.{key}", str(error))
                trial = _Pickler(_Discard(), modules)
    return values


@contextlib.contextmanager
def _classes_by_value(modules: dict[str, ModuleType]) -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    added = {each.__name__: each for each in modules.values() if each.__name__ in sys.modules}
    with contextlib.ExitStack() as stack:
        for name in added.keys() - registered:
            cloudpickle.register_pickle_by_value(added[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, added[name])
        yield


class _Discard:
    def write(self, content: Any) -> None:
        pass


class _Call:
    """Is unpickled as the result of a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._reduced = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: Any, modules: dict[str, ModuleType]) -> None:
        super().__init__(file)
        self.reached: set[str] = set()
        self.last_steps: list[_Call] = []
        self.generators: list[Any] = []
        self._modules = modules
        self._names = {id(module): name for name, module in modules.items()}
        self._by_globals = {id(vars(module)): module for module in modules.values()}
        self._cells: dict[int, _Call] = {}

    def persistent_id(self, value: Any) -> str | None:
        if name := self._names.get(id(value)):
            self.reached.add(name)
        return name

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        for number, each in enumerate(_ONE_PER_PROCESS):
            if value is each:
                return _of_this_process, (number,)
        if issubclass(kind, GENERATORS):
            self.generators.append(value)
        if kind in (_LOCK, _REENTRANT_LOCK) and self._is_a_global(value):
            return _new_lock, (kind is _REENTRANT_LOCK,)
        if kind is FunctionType and id(value.__globals__) in self._by_globals:
            return self._function(value)
        if kind is functools.cached_property:  # It holds a lock before Python 3.12.
            return kind, (value.func,), {"attrname": value.attrname}
        if hasattr(kind, "_reduce_states"):
            return _compiled_function, (value._reduce_class(), value._reduce_states())
        home = getattr(value, "__module__", None)
        if isinstance(home, str) and home in self._modules:
            return self._own(value, home)
        if isinstance(value, ModuleType) and sys.modules.get(value.__name__) is value:
            return importlib.import_module, (value.__name__,)
        if isinstance(value, type):
            if home == "__main__":
                return self._class(value)
            if _is_found_by_name(value):  # even in a compiled part of the user's package
                return NotImplemented
        return super().reducer_override(value)

    def _is_a_global(self, value: Any) -> bool:
        modules = self._modules.values()
        return any(value is each for module in modules for each in list(vars(module).values()))

    def _own(self, value: Any, home: str) -> Any:
        """What pickle would look up by its name must be made anew, as the copy starts empty."""
        kind = type(value)
        if kind.__name__ == "JitClassType":
            return _compiled_class, (value.__bases__[0], dict(value.class_type.struct))
        if isinstance(value, type):
            return self._class(value)
        if kind is _CACHED_FUNCTION:
            return _cached_function, (value.__wrapped__, value.cache_parameters())
        if kind is FunctionType and value.__code__ is _DISPATCHER:
            return _dispatcher, (dict(value.registry),)
        if kind is typing.NewType:
            return kind, (value.__name__, value.__supertype__)
        if kind is FunctionType or kind in self.dispatch_table:
            return super().reducer_override(value)
        reduced = value.__reduce_ex__(self.proto)
        if isinstance(reduced, str):
            return stand_in, (f"{home}.{reduced}", "it is pickled by its name alone")
        return reduced

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        code, module = function.__code__, self._by_globals[id(function.__globals__)]
        closure = function.__closure__ or ()
        cells = [self._cells.setdefault(id(each), _Call(_new_cell)) for each in closure]
        names = (*_OF_A_FUNCTION, "__defaults__", "__kwdefaults__", "__dict__")
        steps = [_Call(_import_if_there, name) for name in _submodules_used(function)]
        # Cells are filled once the function exists, since one may hold the function itself.
        for original, cell in zip(closure, cells, strict=True):
            with contextlib.suppress(ValueError):
                steps.append(_Call(setattr, cell, "cell_contents", original.cell_contents))
        state = {name: getattr(function, name) for name in names}, steps
        return _function, (code, code.co_filename, module, cells), state, None, None, _complete

    def _class(self, cls: type) -> tuple[Any, ...]:
        make, (*arguments, _, extra), (attributes, slots), *rest = super().reducer_override(cls)
        # What these hooks did is among the values already, and must not be done a second time.
        hooks = _METACLASS_HOOKS if issubclass(cls, type) else _CLASS_HOOKS
        for name in attributes.keys() & hooks:
            self.last_steps.append(_Call(setattr, cls, name, attributes.pop(name)))
        for member in cls if issubclass(cls, enum.Enum) else ():
            self.last_steps.append(_Call(_assign, member, vars(member)))
        # With a tracking number, a worker would reuse the class of an earlier study.
        return make, (*arguments, None, extra), (attributes, slots), *rest


def _is_found_by_name(cls: type) -> bool:
    return getattr(sys.modules.get(cls.__module__), cls.__qualname__, None) is cls


def _submodules_used(function: FunctionType) -> Iterator[str]:
    """`import xml.dom` leaves only `xml` among the values, and importing that is not enough."""
    names = _names_in(function.__code__)
    packages = [function.__globals__.get(name) for name in names]
    while packages:
        if type(package := packages.pop()) is ModuleType:
            for name in names:
                inner = f"{package.__name__}.{name}"
                if getattr(sys.modules.get(inner), "__name__", None) == inner:
                    packages.append(sys.modules[inner])
                    yield inner


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _import_if_there(name: str) -> None:
    with contextlib.suppress(ImportError):
        importlib.import_module(name)


def _function(code: CodeType, file: str, module: ModuleType, cells: list[CellType]) -> FunctionType:
    return FunctionType(code.replace(co_filename=file), vars(module), closure=tuple(cells))


def _complete(function: FunctionType, state: tuple[dict[str, Any], object]) -> None:
    _assign(function, state[0])


def _new_cell() -> CellType:
    return CellType()


def _new_lock(reentrant: bool) -> Any:
    return threading.RLock() if reentrant else threading.Lock()


def _assign(target: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def _cached_function(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _dispatcher(registry: dict[type, Callable[..., Any]]) -> Any:
    dispatcher = functools.singledispatch(registry[object])
    for kind, function in registry.items():
        dispatcher.register(kind, function)
    return dispatcher


def _of_this_process(number: int) -> Any:
    return _ONE_PER_PROCESS[number]


def _compiled_function(kind: Any, state: dict[str, Any]) -> Any:
    """Under its old number, numba would reuse what it compiled for an earlier study."""
    return kind._rebuild(**state | ({"uuid": uuid.uuid4().hex} if "uuid" in state else {}))


def _compiled_class(cls: type, fields: dict[str, Any]) -> Any:
    from numba.experimental import jitclass

    return jitclass(cls, fields)
