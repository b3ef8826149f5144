"""What surrounds a running study: standard output, signals and a cluster."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import typer

from cttH.cli.output import say
from cttH.common.errors import Error

INTERRUPTED = 130
_CONNECT_SECONDS = 10


@contextmanager
def output_kept_clean() -> Iterator[None]:
    """What a model or a worker prints goes to standard error, and not among the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def ending_cleanly(store: Path | None) -> Iterator[None]:
    """A request to terminate, or a closed terminal, is taken like Ctrl-C. nohup still holds."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {
        number: signal.signal(number, signal.default_int_handler)
        for number in numbers
        if signal.getsignal(number) is not signal.SIG_IGN
    }
    try:
        yield
    except KeyboardInterrupt:
        kept = (
            f" The finished runs are in {store}. Run the same command to resume." if store else ""
        )
        with suppress(OSError):  # The terminal may be gone.
            say(f"Interrupted.{kept}")
        raise typer.Exit(INTERRUPTED) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise Error("--scheduler needs Dask. Install cttH with its extra: ctth[cluster].") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        if not client.nthreads():
            say(f"The scheduler at {address} has no workers yet. Waiting for them.")
        yield client
    finally:
        client.close()
