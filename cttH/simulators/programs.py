"""Running an external program so that neither it nor its children outlive their run."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from math import inf
from pathlib import Path
from typing import IO

_GLANCE = 0.1  # seconds between looks at the clock and at signals

is_given_up: ContextVar[Callable[[], bool]] = ContextVar("is_given_up", default=lambda: False)
"""Whether the study has stopped waiting for the run that this thread is making."""


class GivenUpError(Exception):
    """Nobody waits for this run any more."""


def run_program(
    arguments: list[str], folder: Path, out: IO[bytes], err: IO[bytes], time_limit: float | None
) -> str | None:
    """What went wrong, if anything."""
    try:
        process = subprocess.Popen(
            [find_program(arguments[0], folder), *arguments[1:]],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        return f"could not start ({error})"
    deadline = time.monotonic() + (time_limit or inf)
    with _ended_with_its_children(process):
        while True:
            # A wait with no end would sleep through Ctrl-C, once polars has set SA_RESTART.
            with contextlib.suppress(subprocess.TimeoutExpired):
                status = process.wait(_GLANCE)
                return f"exited with status {status}" if status else None
            if is_given_up.get()():
                raise GivenUpError
            if time.monotonic() > deadline:
                return f"passed its time limit of {time_limit:g} s"


def find_program(name: str, folder: Path, platform: str = sys.platform) -> str:
    """Windows does not look in a new process's own folder, so that is done here."""
    if platform != "win32" and (os.sep in name or shutil.which(name)):
        return name
    endings = os.environ.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").lower().split(";")
    names = [name]
    if platform == "win32" and not name.lower().endswith(tuple(endings)):
        names = [name + each for each in endings]
    return next((str(folder / each) for each in names if os.path.isfile(folder / each)), name)


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _EXTENDED_LIMITS, _KILL_ON_CLOSE, _MAY_LIMIT_AND_END = 9, 0x2000, 0x0101

    class _Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

        _fields_ = (
            ("times", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("working_set", ctypes.c_size_t * 2),
            ("processes", wintypes.DWORD),
            ("affinity", ctypes.c_size_t),
            ("classes", wintypes.DWORD * 2),
            ("counters", ctypes.c_uint64 * 6),
            ("memory", ctypes.c_size_t * 4),
        )

    @contextlib.contextmanager
    def _ended_with_its_children(process: "subprocess.Popen[bytes]") -> Iterator[None]:
        """Windows ends all the processes of a job when its handle closes, also if we are killed."""
        system = ctypes.WinDLL("kernel32")
        system.CreateJobObjectW.restype = system.OpenProcess.restype = wintypes.HANDLE
        job = wintypes.HANDLE(system.CreateJobObjectW(None, None))
        member = wintypes.HANDLE(system.OpenProcess(_MAY_LIMIT_AND_END, False, process.pid))
        limits = _Limits(flags=_KILL_ON_CLOSE)
        size = ctypes.sizeof(limits)
        system.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), size)
        system.AssignProcessToJobObject(job, member)
        try:
            yield
        finally:
            if process.poll() is None:  # This also finds a child that started before the job did.
                command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
                subprocess.run(command, capture_output=True)
            system.CloseHandle(member)
            system.CloseHandle(job)
            process.wait()

else:

    @contextlib.contextmanager
    def _ended_with_its_children(process: "subprocess.Popen[bytes]") -> Iterator[None]:
        """A watcher reads from a pipe, and ends the group if that closes because we were killed."""
        watcher = None
        try:
            with contextlib.suppress(OSError):
                watcher = subprocess.Popen(
                    ["/bin/sh", "-c", f"read line; kill -s KILL -- -{process.pid}"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
            yield
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            if watcher is not None:
                watcher.kill()
                watcher.communicate()
            process.wait()
