"""The files of one data set, in a folder or in a zip."""

import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from cttH.common.errors import InputError
from cttH.files.text import read_bytes, too_large

LARGEST_SHEET = 100 * 10**6  # bytes

Files = dict[str, Callable[[], bytes]]


def files_of(path: Path) -> Files:
    """A way to read each file, by its name. A path may lead into a zip, as in smt2020.zip/HVLM."""
    if path.is_dir():
        files = sorted(each for each in path.iterdir() if each.is_file())
        inner = sorted(each.parent.name for each in path.glob("*/part.txt"))
        if inner and not any(_is_parts(each.name) for each in files):
            raise _several(path, inner)
        return {each.name: partial(read_bytes, each, LARGEST_SHEET) for each in files}
    archive = next((each for each in (path, *path.parents) if each.is_file()), None)
    if archive is None or not zipfile.is_zipfile(archive):
        raise InputError(
            f"There is no folder or zip file {path}. Give one SMT2020 data set, such as HVLM."
        )
    return _in_zip(archive, path.relative_to(archive).parts)


def _in_zip(archive: Path, inside: tuple[str, ...]) -> Files:
    try:
        with zipfile.ZipFile(archive) as opened:
            members = {
                PurePosixPath(each.filename.replace("\\", "/")): each
                for each in opened.infolist()
                if not each.is_dir()
            }
    except (zipfile.BadZipFile, OSError):
        raise InputError(f"{archive} is a damaged zip file.") from None
    every = sorted({name.parent for name in members if _is_parts(name.name)})
    chosen = [each for each in every if set(inside) <= set(each.parts)]
    if not every:
        raise InputError(f"{archive} has no part.txt, so it holds no SMT2020 data set.")
    if len(chosen) != 1:
        raise _several(archive, [str(archive / each) for each in every])
    return {
        name.name: partial(_unzipped, archive, member)
        for name, member in sorted(members.items())
        if name.parent == chosen[0]
    }


def _unzipped(archive: Path, member: zipfile.ZipInfo) -> bytes:
    if member.file_size > LARGEST_SHEET:
        raise too_large(archive / member.filename, LARGEST_SHEET)
    try:
        with zipfile.ZipFile(archive) as opened, opened.open(member) as file:
            return file.read(LARGEST_SHEET)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError):
        raise InputError(f"{archive} is damaged or locked by a password.") from None


def _is_parts(name: str) -> bool:
    return name.lower().partition(".")[0] == "part"


def _several(path: Path, names: list[str]) -> InputError:
    return InputError(f"{path} has no part.txt. Give one of its data sets: {', '.join(names)}.")
