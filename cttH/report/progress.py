"""The progress of a study, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cttH.metamodel.history import Stage


@contextmanager
def show_progress(precision: float, force: bool) -> Iterator[Callable[[Stage], None]]:
    """One live line on a terminal or in a notebook. Elsewhere a line a stage, if forced."""
    in_notebook = "ipykernel" in sys.modules
    if in_notebook:
        try:
            yield lambda stage: print(f"\r{_line(stage, precision):<70}", end="", file=sys.stderr)
        finally:
            print(file=sys.stderr)
    elif sys.stderr is not None and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as live:
            task = live.add_task("stage 1: pilot runs", total=None)
            yield lambda stage: live.update(task, description=_line(stage, precision))
    else:
        yield lambda stage: print(_line(stage, precision), file=sys.stderr) if force else None


def _line(stage: Stage, target: float) -> str:
    standing = "pilot runs"
    if stage.precision is not None:
        standing = f"precision {stage.precision:.1%} (target {target:.1%})"
    return f"stage {stage.number}: {stage.jobs:,} jobs, {standing}"
