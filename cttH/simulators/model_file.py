"""A simulator that is a function in a Python file."""

import ast
import copy
import hashlib
import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cttH.common.errors import InputError, suggestion
from cttH.files.text import read_bytes
from cttH.simulators.input_files import carried, check_copies, digest_of, texts_in
from cttH.simulators.mixed import call_with_mix
from cttH.simulators.model_modules import import_model

LARGEST_SOURCE = 10 * 10**6  # bytes


class ModelFile:
    """Carries its source, and that of the modules beside it, to workers with another disk."""

    opaque = True  # it may read files that its fingerprint does not cover

    def __init__(self, path: Path, function: str, parameters: Mapping[str, Any]) -> None:
        self._folder, self._file = str(path.resolve().parent), path.resolve().name
        self._sources: dict[str, bytes] = {}
        self._trees = hashlib.sha256()
        self._gather(path.resolve())
        self._key = self._trees.hexdigest()
        del self._trees
        self._name, self._parameters = function, dict(parameters)
        self._carried: dict[str, bytes] = {}
        self._unchecked: list[dict[str, str]] = []
        simulate = self.function()
        self.capacity = getattr(simulate, "capacity", None)
        self.period = getattr(simulate, "period", None)

    def check_arguments(self) -> None:
        """For a model that is run without a mix."""
        try:
            inspect.signature(self.function()).bind(1.0, 1, None, **self._parameters)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self._file}:{self._name} must be a function of (throughput, n_jobs, rng) and "
                f"the design's parameters: {error}."
            ) from None

    @property
    def fingerprint(self) -> str:
        """Comments and layout do not count."""
        code = self._earlier_fingerprint
        # A set, so that it is the same from the model's folder as from any other.
        digests = {digest for files in self._named_files() for digest in files.items()}
        return f"{code} {sorted(digests)}" if digests else code

    @property
    def _earlier_fingerprint(self) -> str:
        """As older stores hold it, without the files that parameters name."""
        return f"{self._name} {self._key} {sorted(self._parameters.items())}"

    def _named_files(self) -> list[dict[str, str]]:
        """Digests of the files that parameters name, beside the model and in the present folder."""
        names = set(texts_in(list(self._parameters.values())))
        return [
            {name: digest_of(path) for name in names if os.path.isfile(path := Path(folder, name))}
            for folder in (self._folder, ".")
        ]

    def _for_other_machines(self) -> "ModelFile":
        packed = copy.copy(self)
        packed._unchecked = self._named_files()
        packed._carried = carried(self._folder, packed._unchecked[0])
        return packed

    def __repr__(self) -> str:
        return f"{self._file}:{self._name} {self._parameters or ''}".strip()

    def __call__(self, throughput: float, n_jobs: int, rng: np.random.Generator) -> Any:
        return self.function()(throughput, n_jobs, rng, **self._parameters)

    def _at_mix(self, mix: dict[str, float]) -> Callable[..., Any]:
        return lambda *run: call_with_mix(self.function(), run, mix, **self._parameters)

    def _gather(self, path: Path) -> None:
        name = path.relative_to(self._folder).as_posix()
        if name in self._sources:
            return
        self._sources[name] = read_bytes(path, LARGEST_SOURCE)
        try:
            tree = ast.parse(self._sources[name], name)
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{path} is not valid Python: {error}.") from None
        self._trees.update(_outline(tree).encode())
        for module in sorted(_imported(tree)):
            package = Path(self._folder, module)
            files = sorted(package.rglob("*.py")) if (package / "__init__.py").is_file() else []
            for file in [Path(self._folder, f"{module}.py"), *files] if module != "cttH" else []:
                if file.is_file():
                    self._gather(file)

    def function(self) -> Callable[..., Any]:
        try:
            module = import_model(self._folder, self._file, self._sources, self._carried)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{self._file} raised {type(error).__name__} when it was imported: {error}"
            ) from error
        if unchecked := self._unchecked:
            check_copies(Path(str(module.__file__)).parent, unchecked[0])
            check_copies(".", unchecked[1])
            self._unchecked = []
        if not hasattr(module, self._name):
            names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
            hint = suggestion(self._name, names) if names else ""
            raise InputError(f"{self._file} has no function {self._name!r}. {hint}".strip())
        return getattr(module, self._name)


def _imported(tree: ast.AST) -> set[str]:
    names: list[str] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    return {name.partition(".")[0] for name in names}


def _outline(node: Any) -> str:
    """Like ast.dump, but without the empty fields, which differ between versions of Python."""
    if isinstance(node, list):
        return f"[{','.join(map(_outline, node))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
    return f"{type(node).__name__}({','.join(f'{name}={_outline(v)}' for name, v in fields)})"
