"""What `run`, `check` and `loads` work on: a design, or a planner's tables with their options."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.messages import Door
from cttH.common.doors import DOOR
from cttH.common.errors import InputError

if TYPE_CHECKING:
    from cttH.designs.design import Design, TransportDesign

_FLAG_OF = {"columns": "--column", "throughput": "--range"}
_NAMED_LIKE = {
    "tables": r"rout|operation",
    "demand": r"demand|order|forecast|sales",
    "work_centres": r"cent(re|er)|machine|resource",
}


@dataclass(frozen=True)
class Source:
    paths: list[Path]
    data: Path | None
    table_options: dict[str, Any]  # those that were given

    @property
    def path(self) -> Path:
        """The design, or whatever holds the routing."""
        return self._files()["tables"] if self.paths[1:] else self.paths[0]

    @property
    def name(self) -> str:
        return self.path.resolve().name if self.path.is_dir() else self.path.stem

    def read(self) -> "Design | TransportDesign":
        from cttH.designs.design import design_of_tables, names_tables, read_design

        if (design := self.paths[0] / "design.toml").is_file() and not any(
            self._is_tables(each) for each in self.paths[0].iterdir() if each.is_file()
        ):
            raise InputError(f"{self.paths[0]} holds no tables. For its design, name {design}.")
        is_design = not self._is_tables(self.paths[0])
        if is_design and self.paths[1:]:
            raise InputError(f"Give one design, or else tables. {self.paths[0]} is no table.")
        if is_design and not names_tables(self.path):
            for name in self.table_options:
                flag = _FLAG_OF.get(name, f"--{name.replace('_', '-')}")
                raise InputError(f"{flag} is for a planner's tables, and {self.path} names none.")
            return read_design(self.path, self.data)
        if isinstance(door := DOOR.get(), Door):
            DOOR.set(replace(door, reads_tables=True))
        given = self.table_options | self._files()
        given.pop("tables")
        if is_design:
            # A design's own paths are relative to it, and those of the flags are not.
            return read_design(self.path, self.data, _with_text_paths(given, Path.absolute))
        return design_of_tables(self.path, self.name, self.data, _with_text_paths(given, Path))

    def _files(self) -> dict[str, Path]:
        """A file's name may say which table it is. The others follow the order of the roles."""
        roles, files = [each for each in _NAMED_LIKE if each not in self.table_options], {}
        if len(self.paths) > len(roles):
            raise InputError("Give at most one routing, one demand and one table of work centres.")
        rest = list(self.paths)
        for role in roles if self.paths[1:] else ():
            named = [each for each in rest if _role_by_name(each) == role]
            if len(named) == 1:
                files[role] = rest.pop(rest.index(named[0]))
        files |= dict(zip((role for role in roles if role not in files), rest, strict=False))
        if "tables" not in files:
            raise InputError("None of these files is named as a routing is. Give that one first.")
        return files

    @staticmethod
    def _is_tables(path: Path) -> bool:
        if path.suffix.lower() == ".toml":
            return False
        from cttH.simulators.factory.erp import is_tables

        return is_tables(path)


def taking_a_source(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the arguments and options that its first parameter, a `Source`, needs."""
    kind, (_, *own) = inspect.Parameter.KEYWORD_ONLY, inspect.signature(command).parameters.values()
    shared = {"data": options.Data, **options.FOR_TABLES}
    parameters = [
        inspect.Parameter("path", kind, annotation=_Paths),
        *(each.replace(kind=kind) for each in own),
        *(inspect.Parameter(name, kind, default=None, annotation=shared[name]) for name in shared),
    ]

    @functools.wraps(command)
    def with_a_source(path: list[Path], data: Path | None, **arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in options.FOR_TABLES}
        given = {name: value for name, value in given.items() if value}
        command(Source(list(path), data, given), **arguments)

    vars(with_a_source)["__signature__"] = inspect.Signature(parameters)
    with_a_source.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_a_source


_Paths = Annotated[
    list[Path],
    typer.Argument(
        metavar="DESIGN|TABLES",
        help="A TOML design, or a planner's tables: a workbook, a folder, or the files of the "
        "routing, the demand and the work centres.",
    ),
]


def _role_by_name(path: Path) -> str | None:
    roles = [role for role, words in _NAMED_LIKE.items() if re.search(words, path.stem.lower())]
    return roles[0] if len(roles) == 1 else None


def _with_text_paths(given: dict[str, Any], located: Callable[[Path], Path]) -> dict[str, Any]:
    return {
        name: str(located(each)) if isinstance(each, Path) else each for name, each in given.items()
    }
