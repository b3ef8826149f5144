"""Compiling with numba, also where its usual caches are read-only."""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from cttH.common.compile_notice import about_to_compile


class _CompileListener(event.Listener):
    """numba calls it only for code that it did not find in its cache."""

    def on_start(self, compiling: event.Event) -> None:
        function = getattr(compiling.data["dispatcher"], "py_func", None)
        about_to_compile(getattr(function, "__module__", None) or "")

    def on_end(self, compiling: event.Event) -> None:
        pass


event.register("numba:compile", _CompileListener())


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit`, whose machine code is kept between processes if it can be."""

    def decorate(function: Callable[..., Any]) -> Any:
        for _ in range(2):
            try:
                return numba.njit(cache=True, nogil=True, **options)(function)
            except RuntimeError:  # numba found no folder to write to
                _use_a_temporary_cache()
        return numba.njit(nogil=True, **options)(function)

    return decorate


_told: list[bool] = []


def _use_a_temporary_cache() -> None:
    if _told:
        return
    _told.append(True)
    folder = _own_temporary_folder()
    if folder is not None:
        # Workers inherit the variable, and so have nothing to say.
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(folder)
    outcome = f"so it is kept in {folder}" if folder else "so every start compiles it again"
    warnings.warn(
        f"cttH cannot keep its compiled code in its own folder or in your home folder, {outcome}. "
        "Set NUMBA_CACHE_DIR to choose a place.",
        stacklevel=1,
    )


def _own_temporary_folder() -> Path | None:
    """A cache holds code that will be run, so nobody else may be able to write to it."""
    try:
        if sys.platform == "win32":  # There each user has a temporary folder of their own.
            return Path(tempfile.gettempdir(), "ctth-cache")
        folder = Path(tempfile.gettempdir(), f"ctth-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        return folder if found.st_uid == os.getuid() and not found.st_mode & 0o022 else None
    except OSError:
        return None
