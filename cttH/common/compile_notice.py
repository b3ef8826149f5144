"""Telling a command's user why a first run is slow. The library itself stays silent."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# It names a file. Workers inherit it, and only the process that creates that file speaks.
_MARKER = "_CTTH_COMPILE_NOTICE"


@contextmanager
def telling_of_compiling() -> Iterator[None]:
    try:
        marker = Path(tempfile.gettempdir(), f"ctth-compiling-{os.urandom(12).hex()}")
    except OSError:  # No folder can be written to, of which `compiled` warns.
        yield
        return
    os.environ[_MARKER] = str(marker)
    try:
        yield
    finally:
        os.environ.pop(_MARKER, None)
        with suppress(OSError):
            marker.unlink()


def about_to_compile(module: str) -> None:
    if not module.startswith("cttH.") or _MARKER not in os.environ:
        return
    what = "cttH's statistics" if module.startswith("cttH.summaries.") else "the simulator"
    with suppress(OSError):
        Path(os.environ[_MARKER]).touch(exist_ok=False)
        print(f"Compiling {what} for a first run, which can take a minute.", file=sys.stderr)
