"""An external program as the simulator."""

import contextlib
import copy
import json
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.errors import InputError, SimulationError, suggestion
from cttH.common.wording import printable
from cttH.simulators.input_files import (
    MOST_CARRIED,
    carried,
    check_copies,
    digest_of,
    folder_with,
    texts_in,
)
from cttH.simulators.programs import run_program

_PLACEHOLDER = re.compile(r"\{([A-Za-z_]\w*)\}")
_OF_A_MIX = re.compile(r"mix|share_\w+")
_BUILT_IN = ("throughput", "jobs", "duration", "seed", "output", "python")
_FIRST_OPTIONS = ("decimal", "date_order", "durations", "rows", "encoding", "sheet")
_SHOWN = 1500  # bytes at the end of standard error


class Command:
    """Runs a program for each replication, without a shell, and reads what it writes as a log.

    Args:
        arguments: The program and its arguments, in which `{throughput}`, `{seed}`, `{jobs}`,
            `{duration}` (the time in which so many are released), `{output}`, `{python}` and the
            `parameters` are filled in. Without `{output}`, the log is read from standard output.
            For a surface, `{share_A}` is the share of product A, and `{mix}` all of them as JSON.
        folder: Where the program runs. By default, the present folder.
        time_limit: Seconds for one attempt.
        retries: Further attempts with the same seed.
        inputs: Files that are part of the model, besides those that the arguments and
            parameters name.
        output_name: The name of the output file, for a program that minds its extension.

    `columns`, `time_unit` and the reading options are those of `fit`.
    """

    def __init__(
        self,
        arguments: Sequence[str],
        *,
        folder: str | os.PathLike[str] = ".",
        time_limit: float | None = None,
        retries: int = 0,
        parameters: Mapping[str, Any] | None = None,
        inputs: Sequence[str] = (),
        output_name: str = "output.csv",
        columns: Mapping[str, str] | None = None,
        time_unit: str = "",
        **reading: Any,
    ) -> None:
        from cttH.logs.columns import checked_columns
        from cttH.tables.options import Reading

        if isinstance(arguments, str) or not arguments:
            raise InputError("arguments must be a list: the program, and then each argument.")
        self._arguments = [str(each) for each in arguments]
        self._parameters = dict(parameters or {})
        known = [*_BUILT_IN, *self._parameters]
        self._used = {name for each in self._arguments for name in _PLACEHOLDER.findall(each)}
        self._of_a_mix = {name for name in self._used - set(known) if _OF_A_MIX.fullmatch(name)}
        self._mix: dict[str, Any] = {}
        for name in self._used - set(known) - self._of_a_mix:
            raise InputError(f"There is no placeholder {{{name}}}. {suggestion(name, known)}")
        for name in {"throughput", "seed"} - self._used:
            raise InputError(f"The command has no {{{name}}}, so its runs would all be alike.")
        self._folder = str(Path(folder).resolve())
        self._carried: dict[str, bytes] = {}
        self._programs: list[str] = []
        self._left_behind: dict[str, str] = {}  # digests of the files that do not travel
        self._time_limit = None if time_limit is None else checks.positive("time_limit", time_limit)
        self._retries = checks.count("retries", retries, 0, 100)
        self._inputs = list(map(str, inputs))
        for name in self._inputs:
            if not os.path.isfile(path := Path(self._folder, name)):
                raise InputError(f"The command's input {path} is not a file.")
        self._output_name = Path(output_name).name or "output.csv"
        Reading.of(reading)
        # The fingerprint holds these, and must stay as it was for the options of the first release.
        reading = {name: each for name, each in reading.items() if each or name in _FIRST_OPTIONS}
        self._reading = checked_columns(columns), time_unit, reading
        self.time_unit = time_unit

    @property
    def fingerprint(self) -> str:
        return self._fingerprint_with(self._files())

    @property
    def _earlier_fingerprint(self) -> str:
        """As older stores hold it, without the files that parameters name."""
        return self._fingerprint_with(self._files_among(self._arguments))

    def _fingerprint_with(self, files: list[str]) -> str:
        digests = [digest_of(Path(self._folder, name)) for name in files]
        return ascii((self._arguments, self._parameters, self._reading, digests))

    def _for_other_machines(self) -> "Command":
        """A copy that carries its files, or else their digests."""
        packed, names = copy.copy(self), self._files()
        packed._carried = carried(self._folder, names)
        packed._programs = [
            name for name in packed._carried if os.access(Path(self._folder, name), os.X_OK)
        ]
        packed._left_behind = {
            name: digest_of(Path(self._folder, name))
            for name in names
            if Path(name).as_posix() not in packed._carried
        }
        return packed

    def _at_mix(self, mix: Mapping[str, float]) -> "Command":
        values = {"mix": json.dumps(mix)} | {f"share_{name}": share for name, share in mix.items()}
        if not self._of_a_mix:
            raise InputError(f"The command needs {{mix}}, or shares such as {{{list(values)[1]}}}.")
        for name in sorted(self._of_a_mix - values.keys()):
            raise InputError(f"There is no placeholder {{{name}}}. {suggestion(name, values)}")
        mixed = copy.copy(self)
        mixed._mix, mixed._place = {name: values[name] for name in self._of_a_mix}, self._place
        return mixed

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_place"}

    def __repr__(self) -> str:
        return f"Command({self._arguments})"

    def __call__(self, throughput: float, n_jobs: int, rng: np.random.Generator) -> Any:
        """The cycle times of the completed jobs, by product if the log has products."""
        run = self.stream(throughput, n_jobs, rng)
        times, codes = run.cycle_time[: run.complete], run.product
        if codes is None:
            return times
        return {
            name: times[codes[: len(times)] == code] for code, name in enumerate(run.product_names)
        }

    def stream(self, throughput: float, n_jobs: int, rng: np.random.Generator) -> Any:
        """All the jobs of the log, with their clock."""
        for name in sorted(self._of_a_mix - self._mix.keys()):
            raise InputError(f"The placeholder {{{name}}} needs a study with bounds on the mix.")
        values: dict[str, Any] = {
            **self._mix,
            "throughput": float(throughput),
            "jobs": n_jobs,
            "seed": _seed_of(rng),
        }
        if "duration" not in self._parameters:  # an older design may have one of its own
            values["duration"] = f"{n_jobs / throughput:.12g}"
        for _ in range(self._retries):
            with contextlib.suppress(SimulationError):
                return self._attempt(values, "")
        return self._attempt(
            values, f" on the last of {self._retries + 1} tries" * bool(self._retries)
        )

    def _attempt(self, values: dict[str, Any], when: str) -> Any:
        from cttH.logs.single_run import read_run

        with tempfile.TemporaryDirectory(prefix="ctth-", ignore_cleanup_errors=True) as scratch:
            output, errors = Path(scratch, "out", self._output_name), Path(scratch, "stderr")
            output.parent.mkdir()
            filled = self._parameters | values | {"output": output, "python": sys.executable}
            arguments = [
                _PLACEHOLDER.sub(lambda found: str(filled[found[1]]), each)
                for each in self._arguments
            ]
            # Output goes to files, as a stray child could hold a pipe open.
            shown = os.devnull if "output" in self._used else output
            with open(shown, "wb") as out, errors.open("wb") as err:
                problem = run_program(arguments, self._place, out, err, self._time_limit)
            if problem is None:
                try:
                    return read_run(output, *self._reading)
                except InputError as error:
                    problem = (
                        f"wrote an unusable log ({error})" if output.exists() else "wrote no log"
                    )
            raise SimulationError(
                f"The command {problem}{when}:\n  {shlex.join(arguments)}\n{_ending(errors)}\n"
            )

    @cached_property
    def _place(self) -> Path:
        """Where the program runs on this machine."""
        place = folder_with(self._folder, self._carried, self._programs)
        for name in self._inputs:
            if not os.path.isfile(place / name):
                raise SimulationError(
                    f"The command's input {name} is not on this worker. Inputs travel only if they "
                    f"have relative paths and come to {MOST_CARRIED // 10**6} MB at most. Put it "
                    "at the same path on every worker."
                )
        check_copies(place, self._left_behind)
        return place

    def _files(self) -> list[str]:
        """The inputs, and every file that an argument or a parameter in one names."""
        used = {name: value for name, value in self._parameters.items() if name in self._used}
        filled = [
            _PLACEHOLDER.sub(lambda found: str(used.get(found[1], found[0])), each)
            for each in self._arguments
        ]
        return self._files_among([*filled, *texts_in(list(used.values()))])

    def _files_among(self, texts: list[str]) -> list[str]:
        named = [part for each in texts for part in (each, each.partition("=")[2])]
        names = sorted({*named, *self._inputs})
        return [name for name in names if os.path.isfile(Path(self._folder, name))]


def _seed_of(rng: np.random.Generator) -> int:
    """The run's own seed where the generator is fresh from one, so that messages agree on it."""
    seed = getattr(rng.bit_generator.seed_seq, "entropy", None)
    small = isinstance(seed, int) and 0 < seed < 2**31
    fresh = small and rng.bit_generator.state == np.random.PCG64(seed).state
    drawn = int(rng.integers(1, 2**31))
    return seed if fresh and seed else drawn


def _ending(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _SHOWN, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()[-15:]
    if not lines:
        return "Its standard error is empty."
    return printable("\n  ".join(["Its standard error ends:", *lines]))
