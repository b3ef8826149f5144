"""Writing result files so that a reader never finds half of one."""

import contextlib
import csv
import io
import os
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from cttH.common.errors import Error

_LONGEST_NAME = 50  # characters of up to 4 bytes each, under the usual limit of 255 bytes


_failures: ContextVar[list[Error] | None] = ContextVar("failures", default=None)


@contextlib.contextmanager
def writing_all_that_can_be() -> Iterator[None]:
    """A file that cannot be written, as when Excel has it open, is reported after the others."""
    failures: list[Error] = []
    token = _failures.set(failures)
    try:
        yield
    finally:
        _failures.reset(token)
    if failures:
        rest = "Every other result is new." if len(failures) == 1 else "Those files are not new."
        raise Error(" ".join([*map(str, failures), rest]))


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Replace `path` with `data`, or leave it as it was. Text is written as UTF-8."""
    target = Path(path)
    # Beside the target, because a rename is atomic only within one file system.
    temporary = target.parent / f".ctth-{uuid.uuid4().hex}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as file:
            file.write(data.encode() if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        if (failures := _failures.get()) is None:
            raise _cannot_write(target, error) from error
        failures.append(_cannot_write(target, error))
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_csv(
    path: str | os.PathLike[str], rows: Sequence[Mapping[str, Any]], header: Sequence[str] = ()
) -> None:
    """The byte-order mark, without which Excel garbles accents, is added only where needed."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerows([header or rows[0], *(map(_as_cell, row.values()) for row in rows)])
    content = text.getvalue()
    write_atomically(path, content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def _as_cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and re.match(r"\s*[-=+@＝＋－＠]|[\t\r\n]", value):
        return "'" + value
    return f"{value:.10g}" if isinstance(value, float) else value


def check_writable(folder: Path) -> None:
    """Fail now, not after hours of simulation, if results cannot go in `folder`."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise Error(f"Cannot write to {folder}: {existing} is not a folder. Choose another path.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise Error(f"Cannot write to {folder}: permission denied. Choose another path.")


def safe_name(text: str) -> str:
    """`text` as part of a file name: no separators, dots or characters that Windows refuses."""
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:_LONGEST_NAME] or "unnamed"


def _cannot_write(target: Path, error: OSError) -> Error:
    blocked = isinstance(error, FileExistsError | NotADirectoryError)
    reason = "one of its folders is a file" if blocked else (error.strerror or str(error)).lower()
    remedy = "Put that right"
    if isinstance(error, PermissionError) and target.exists():
        remedy = "Close it if another program has it open,"
    return Error(f"Cannot write {target}: {reason}. {remedy} or choose another path.")
