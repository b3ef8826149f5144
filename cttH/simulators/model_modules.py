"""A design's Python files, imported under names of their own, so that two designs never mix."""

import builtins
import hashlib
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import site
import sys
import sysconfig
import threading
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from cttH.simulators.input_files import folder_with

PREFIX = "ctth_model_"

_lock = threading.RLock()
_on_the_path: list[str] = []


def import_model(
    folder: str, file: str, sources: Mapping[str, bytes], data: Mapping[str, bytes]
) -> ModuleType:
    """From these sources and beside these data files, whatever the disk or earlier imports hold."""
    digests = {name: hashlib.sha256(content).digest() for name, content in data.items()}
    package = PREFIX + hashlib.sha256(repr((folder, sources, digests)).encode()).hexdigest()[:16]
    with _lock:
        if package not in sys.modules:
            finder = _Finder(package, folder_with(folder, {**data, **sources}), file, sources)
            sys.meta_path.insert(0, finder)
        own = importlib.import_module(package)
        _put_on_the_path(str(Path(str(own.__file__)).parent))
        return importlib.import_module(f"{package}.__model__")


def is_installed(file: str) -> bool:
    """Whether a module's file belongs to Python, to a library or to cttH, and not to the user."""
    return file.startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    usual = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    added = [each for each in sys.path if each.endswith(("site-packages", "dist-packages"))]
    own = str(Path(__file__).parents[1])
    return tuple(
        str(Path(each, "_"))[:-1] for each in (*usual, *added, site.getusersitepackages(), own)
    )


def _put_on_the_path(folder: str) -> None:
    """For what a model imports by a computed name. What an earlier design did so is forgotten."""
    if _on_the_path == [folder]:
        return
    for earlier in _on_the_path:
        if earlier in sys.path:
            sys.path.remove(earlier)
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__") or ""
            top = Path(earlier, name.partition(".")[0])
            if file == f"{top}.py" or Path(file).is_relative_to(top):
                del sys.modules[name]
    _on_the_path[:] = [] if folder in sys.path else [folder]
    sys.path.extend(_on_the_path)


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, package: str, folder: Path, file: str, sources: Mapping[str, bytes]) -> None:
        self._package, self._folder, self._sources = package, folder, sources
        self._files = {package: "__init__.py", f"{package}.__model__": file}
        for name in sources:
            dotted = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            self._files.setdefault(f"{package}.{dotted}", name)
        beside = {name.partition("/")[0].removesuffix(".py") for name in sources}
        self._own = {name for name in beside if not _is_a_library(name)}

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        if name not in self._files:
            return None
        path = self._folder / self._files[name]
        inside = [str(path.parent)] if path.name == "__init__.py" else None
        return importlib.util.spec_from_file_location(
            name, path, loader=self, submodule_search_locations=inside
        )

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ != self._package:
            source = self._sources[self._files[module.__name__]]
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(source, str(module.__file__), "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        top = name.partition(".")[0]
        if level or top not in self._own:
            return builtins.__import__(name, globals, locals, fromlist, level)
        found = builtins.__import__(f"{self._package}.{name}", globals, locals, fromlist)
        return found if fromlist else sys.modules[f"{self._package}.{top}"]


def _is_a_library(name: str) -> bool:
    """A library goes before a file of its name, so that a model may be called simpy.py."""
    libraries = [each for each in sys.path if is_installed(str(Path(each, "_")))]
    found = importlib.machinery.PathFinder.find_spec(name, libraries)
    return name in sys.stdlib_module_names or (found is not None and found.origin is not None)
