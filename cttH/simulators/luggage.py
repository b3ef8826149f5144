"""The files of a model, carried to a worker that may have another disk."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path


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
