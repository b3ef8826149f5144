"""Telling whether two processes, or two studies, have the same cttH."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def ctth_digest() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256(
        b"".join(each.read_bytes() for each in files).replace(b"\r", b"")
    ).hexdigest()
