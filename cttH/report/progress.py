"""The progress of a study, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from cttH.common.wording import rough_percent, wall_time
from cttH.metamodel.history import Stage

_SECONDS_A_LINE = 0.5  # in a file, where each line stays
_SECONDS_A_REDRAW = 0.1  # in a notebook, which drops output that comes too fast
_SECONDS_A_TICK = 0.5
_QUIET_IN_A_FILE = 10.0  # seconds without news, or a tenth of the time so far if that is more


@dataclass(frozen=True)
class Status:
    history: list[Stage]
    jobs: int
    runs_to_go: int  # in this stage
    elapsed: float
    left: float | None  # seconds
    projected: bool  # otherwise `left` is for this stage alone


@contextmanager
def show_progress(precision: float, force: bool) -> Iterator[Callable[[Status], None] | None]:
    """One live line on a terminal or in a notebook. Elsewhere a line at a time, if forced."""
    if "ipykernel" in sys.modules:
        try:
            with _ticking(_printer(precision, _SECONDS_A_REDRAW, "\r{:<110}")) as show:
                yield show
        finally:
            print(file=sys.stderr)
    elif sys.stderr is not None and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
        with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as live:
            task = live.add_task("starting", total=None)
            with _ticking(lambda now: live.update(task, description=_line(now, precision))) as show:
                yield show
    elif force:
        with (
            _but_for_a_moment(_printer(precision, _SECONDS_A_LINE, "{}\n")) as write,
            _ticking(write, sparingly=True) as show,
        ):
            yield show
    else:
        yield None


class _Ticker:
    """Shows the last status again, moved on by the time since, while a long run brings no news."""

    def __init__(self, show: Callable[[Status], None], sparingly: bool) -> None:
        self._show, self._sparingly = show, sparingly
        self._lock = threading.Lock()
        self._last: Status | None = None
        self._shown_at = 0.0

    def show(self, status: Status) -> None:
        with self._lock:
            self._last, self._shown_at = status, time.monotonic()
            self._show(status)

    def tick(self) -> None:
        with self._lock:
            last, since = self._last, time.monotonic() - self._shown_at
            if not last or (self._sparingly and since < max(_QUIET_IN_A_FILE, last.elapsed / 10)):
                return
            # A run that outlasts its forecast has no known time left.
            left = last.left - since if last.left is not None and last.left > since else None
            self._last = replace(last, elapsed=last.elapsed + since, left=left)
            self._shown_at += since
            self._show(self._last)


@contextmanager
def _ticking(
    show: Callable[[Status], None], sparingly: bool = False
) -> Iterator[Callable[[Status], None]]:
    ticker, over = _Ticker(show, sparingly), threading.Event()

    def keep_ticking() -> None:
        # The study itself finds out if the terminal has gone.
        with suppress(OSError, ValueError):
            while not over.wait(_SECONDS_A_TICK):
                ticker.tick()

    thread = threading.Thread(target=keep_ticking, daemon=True)
    thread.start()
    try:
        yield ticker.show
    finally:
        over.set()
        thread.join()


@contextmanager
def _but_for_a_moment(show: Callable[[Status], None]) -> Iterator[Callable[[Status], None]]:
    """The first line waits a moment, so that a model which fails at once shows only its error."""
    timers: list[threading.Timer] = []
    waiting: list[Status] = []

    def release() -> None:
        while waiting:
            show(waiting.pop())

    def held_back(status: Status) -> None:
        if timers:
            timers[0].cancel()
            timers[0].join()
            release()
            show(status)
        else:
            waiting.append(status)
            timers.append(threading.Timer(_SECONDS_A_LINE / 2, release))
            timers[0].start()

    try:
        yield held_back
    finally:
        for timer in timers:
            timer.cancel()


def _printer(precision: float, pause: float, form: str) -> Callable[[Status], None]:
    shown_at, shown_stage = 0.0, -1

    def show(status: Status) -> None:
        nonlocal shown_at, shown_stage
        if status.elapsed >= shown_at + pause or len(status.history) > shown_stage:
            shown_at, shown_stage = status.elapsed, len(status.history)
            line = f"{wall_time(status.elapsed)} elapsed, {_line(status, precision)}"
            print(form.format(line), end="", file=sys.stderr, flush=True)

    return show


def _line(status: Status, target: float) -> str:
    reached = status.history[-1].precision if status.history else None
    standing = "first runs"
    if reached is not None:
        standing = f"precision {rough_percent(reached)} (target {target:.1%})"
    if not status.runs_to_go:
        return f"stage {len(status.history)}: {status.jobs:,} jobs, {standing}"
    line = (
        f"stage {len(status.history) + 1}: {status.jobs:,} jobs, {standing}, {status.runs_to_go} "
        "run(s) to go"
    )
    if status.left is None:
        return line
    return f"{line}, {'about' if status.projected else 'at least'} {wall_time(status.left)} left"
