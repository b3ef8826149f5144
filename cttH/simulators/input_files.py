"""The files of a model, carried to a worker that may have another disk."""

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from cttH.common.errors import SimulationError

MOST_CARRIED = 50 * 10**6  # bytes


def texts_in(value: Any) -> Iterator[str]:
    """Whatever in a parameter's value might name a file, at any depth."""
    if isinstance(value, str | os.PathLike):
        yield os.fsdecode(value)
    elif isinstance(value, Mapping):
        yield from texts_in([*value, *value.values()])
    elif isinstance(value, list | tuple | set | frozenset):
        for each in value:
            yield from texts_in(each)


def digest_of(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def carried(folder: str, names: Collection[str]) -> dict[str, bytes]:
    """The files that have relative names, or none if they are too large."""
    paths = {Path(name).as_posix(): Path(folder, name) for name in names if not Path(name).anchor}
    if sum(path.stat().st_size for path in paths.values()) > MOST_CARRIED:
        return {}
    return {name: path.read_bytes() for name, path in paths.items()}


def check_copies(folder: str | Path, digests: Mapping[str, str]) -> None:
    """A file that did not travel must be the caller's. A model reports a missing one itself."""
    for name, digest in digests.items():
        if os.path.isfile(path := Path(folder, name)) and digest_of(path) != digest:
            raise SimulationError(
                f"The file {path.absolute()} on a worker differs from the {name} of this process. "
                "Give every worker the same file."
            )


def folder_with(folder: str, files: Mapping[str, bytes], programs: Collection[str] = ()) -> Path:
    """The folder itself if it holds just these files, or else a temporary one that does.

    Paths travel as text, since a pickled `Path` fits only one system and version of Python.
    """
    if os.path.isdir(folder) and all(_holds(Path(folder, name), files[name]) for name in files):
        return Path(folder)
    root = tempfile.mkdtemp(prefix="ctth-model-")
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    # It lies deep enough for a name such as ../data.csv to stay inside.
    own = Path(root, *["model"] * max((name.split("/").count("..") for name in files), default=0))
    own.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (own / name).parent.mkdir(parents=True, exist_ok=True)
        (own / name).write_bytes(content)
        if name in programs:
            (own / name).chmod(0o700)
    return own


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False
