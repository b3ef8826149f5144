"""`ctth init`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from cttH.cli.output import print_text
from cttH.common.errors import InputError
from cttH.files.writing import write_atomically

_STARTER = Path(__file__).parent / "starter"
_FILES = ("design.toml", "model.py")


def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where they go.")] = Path(),
) -> None:
    """Write a starter design and model."""
    for name in _FILES:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} exists already, and is left alone. Name a new folder."
            )
    for name in _FILES:
        write_atomically(folder / name, (_STARTER / name).read_bytes())
    design, model = (folder / name for name in _FILES)
    print_text(
        f"Wrote {design} and {model}. Next: ctth check {shlex.quote(str(design))}, then ctth run"
    )
