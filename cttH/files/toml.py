"""TOML files checked against a schema, with errors in the file's own words."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from cttH.common.errors import InputError, suggestion
from cttH.files.text import as_utf8, read_bytes

LARGEST_TOML = 5 * 10**6  # bytes
Schema = TypeVar("Schema", bound=BaseModel)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def read_toml(path: Path, newest_version: int) -> tuple[dict[str, Any], str]:
    """The values without their format version, and the text."""
    text = as_utf8(read_bytes(path, LARGEST_TOML), str(path))[0].decode()
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        shown = f": {text.split(chr(10))[int(line[1]) - 1].strip()[:80]}" if line else "."
        raise InputError(f"{path} is not valid TOML: {error}{shown}") from None
    version = values.pop("version", 1)
    if not isinstance(version, int | float) or version < 1:
        raise InputError(f"{path}: version must be a number, as in version = 1, not {version!r}.")
    if version > newest_version:
        raise InputError(
            f"{path} has format version {version!r}, and this cttH reads up to version "
            f"{newest_version}. Upgrade cttH."
        )
    return values, text


def validated(schema: type[Schema], values: Mapping[str, Any]) -> Schema:
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is what to mend.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(_complaint(schema, first)) from None


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Say where any bad input in the block came from."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(where)):
            raise
        raise InputError(f"{where}: {error}") from error.__cause__


def _complaint(schema: type[BaseModel], problem: Any) -> str:
    names, known = [], [schema]
    for part in problem["loc"]:
        fields = {
            field.alias or name: field
            for each in known
            for name, field in each.model_fields.items()
        }
        if isinstance(part, int):
            names.append(f"[{part + 1}]")
        elif part in fields:
            names.append(f".{part}")
            known = _sections_in(fields[part].annotation)
        elif not re.fullmatch(r"int|float|str|bool|.*\[.*", part) or part == problem["loc"][0]:
            names.append(f".{part}")
    key = "".join(names).lstrip(".")
    if problem["type"] == "extra_forbidden":
        name = problem["loc"][-1]
        if name in schema.model_fields:
            return f"The key {key!r} is misplaced. Move it above the first [section]."
        return f"There is no key {key!r}. {suggestion(name, fields)}"
    if problem["type"] == "missing":
        return f"The key {key!r} is missing."
    demand = re.sub(r"^\w+ should|^Value error,", "must", problem["msg"])
    demand = re.sub(r"dictionary( or instance of \w+)?", "table", demand).replace("valid ", "")
    return f"{key} {demand}; it is {str(problem['input'])[:60]!r}."


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in _sections_in(part)]
