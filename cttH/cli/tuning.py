"""Settings that suit a process which runs one command, and that a library must leave alone."""

import atexit
import gc
import os

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_own_process = False


def tune_own_process() -> None:
    """It must be called before NumPy is imported."""
    global _own_process
    _own_process = True
    # OpenBLAS's threads would spin after each small product, on the cores that workers need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Most objects come from imports and never die, so frequent searches for garbage find none.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def skip_the_last_collection() -> None:
    """Not where a user's Python has run, whose open files may be closed by that collection only."""
    if _own_process:
        atexit.register(gc.freeze)
