"""How the simulators' loops are compiled. Importing this module imports numba."""

import hashlib
from pathlib import Path

from numba import njit

inlined = njit(_nrt=False, forceinline=True, error_model="numpy", no_cpython_wrapper=True)
"""For the parts of a loop. They allocate nothing, and counting references would treble the time."""


def source_stamp() -> str:
    """numba's cache sees only a function's own file change, but is keyed on its closure too."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
