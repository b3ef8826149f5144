"""Whether a simulator is the one whose runs a store holds."""

import functools
import hashlib
import inspect
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cttH.common.errors import StoreError
from cttH.sequential.stages import Run
from cttH.store.database import Store
from cttH.summaries.summary import Replication

_DEEPEST = 8
_MOST_ITEMS = 10_000


def check_model(
    store: Store, simulate: Any, name: str | None, replay: Callable[[Run], Replication] | None
) -> None:
    """A declared fingerprint must match. Python code is also held to repeating stored runs.

    Its text alone would miss a data file that it reads, and would object to a harmless edit.
    """
    declared = name or getattr(simulate, "fingerprint", None)
    text = f"declared {declared}" if declared or simulate is None else " ".join(_traits(simulate))
    fingerprint = _digest(text)
    same = store.fact("model") == fingerprint
    if runs := store.shortest_runs():
        self_contained = simulate is None or (declared and not getattr(simulate, "opaque", False))
        if replay and not self_contained and (same or not declared):
            same = _repeats(store, runs[:1] if same else runs, replay, otherwise=same)
        elif replay and not same and not name and _has_earlier_fingerprint(store, simulate):
            # That one left out some files, so only a run can show that they are as they were.
            same = _repeats(store, runs[:1], replay, otherwise=False)
        if not same:
            raise StoreError(
                f"The model has changed since its runs were stored in {store.path}, and runs of "
                "two models must not be mixed. Use another store or output folder, or set this "
                "one aside (--fresh)."
            )
    store.record("model", fingerprint)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _has_earlier_fingerprint(store: Store, simulate: Any) -> bool:
    earlier = getattr(simulate, "_earlier_fingerprint", None)
    return earlier is not None and store.fact("model") == _digest(f"declared {earlier}")


def _repeats(
    store: Store, runs: list[Run], replay: Callable[[Run], Replication], otherwise: bool
) -> bool:
    """`otherwise` is the answer for a model that never repeats itself, or is read in a new unit."""
    for run in runs:
        stored = store.get(run)
        run = replace(run, period=stored.period, mix=stored.mix) if stored else run
        again = replay(run)
        if stored and stored.read_in not in (None, again.read_in):
            return otherwise
        if not _alike(again, stored):
            return otherwise and not _alike(again, replay(run))
    return True


def _alike(first: Replication, second: Replication | None) -> bool:
    """Up to the rounding in which processors differ."""
    if second is None or first.products.keys() != second.products.keys():
        return False
    pairs = [(first.overall, second.overall)]
    pairs += [(summary, second.products[name]) for name, summary in first.products.items()]
    return all(np.allclose(a.moments[:, :2], b.moments[:, :2], 1e-9, 0) for a, b in pairs)


def _traits(value: Any, depth: int = 0, seen: set[int] | None = None) -> Iterator[str]:
    """The code of a callable and the plain values that it can reach."""
    seen = set() if seen is None else seen
    if value is None or isinstance(value, numbers.Number | str | bytes):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif depth < _DEEPEST and id(value) not in seen and len(seen) < _MOST_ITEMS:
        seen.add(id(value))
        yield type(value).__name__
        for part in _parts(value):
            yield from _traits(part, depth + 1, seen)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.iscode(value):
        return [value.co_code, *value.co_names, *value.co_consts]
    if inspect.isfunction(value := getattr(value, "py_func", value)):  # numba wraps its functions
        names = _names(value.__code__)
        reached = [value.__globals__[name] for name in names if name in value.__globals__]
        own = [each for each in reached if not callable(each) or _module(each) == _module(value)]
        enclosed = inspect.getclosurevars(value).nonlocals.values()
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *enclosed, *own]
    if inspect.ismodule(value) or isinstance(value, np.random.Generator):
        return []
    members = [*getattr(value, "__dict__", {}).values()]
    return members + [each for each in vars(type(value)).values() if inspect.isfunction(each)]


def _names(code: Any) -> list[str]:
    inner = [name for each in code.co_consts if inspect.iscode(each) for name in _names(each)]
    return [*code.co_names, *inner]


def _module(value: Any) -> str | None:
    return getattr(value, "__module__", None)
