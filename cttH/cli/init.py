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
_TABLES = ("routing.csv", "demand.csv", "work_centres.csv")


def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where they go.")] = Path(),
    tables: Annotated[
        bool, typer.Option("--tables", help="Write a planner's tables to fill in, and no model.")
    ] = False,
) -> None:
    """Write a starter design and model, or starter tables."""
    files = _TABLES if tables else _FILES
    for name in files:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} exists already, and is left alone. Name a new folder."
            )
    for name in files:
        write_atomically(folder / name, (_STARTER / name).read_bytes())
    if tables:
        where = shlex.quote(str(folder))
        return print_text(
            f"Wrote {', '.join(files)} in {folder}. Put your own rows in place of the examples; "
            f"only the routing is required. Next: ctth loads {where}, then ctth run {where}"
        )
    design, model = (folder / name for name in _FILES)
    print_text(
        f"Wrote {design} and {model}. Put your own model in place of the example.\n"
        f"Next: ctth check {shlex.quote(str(design))}, then ctth run {shlex.quote(str(design))}"
    )
