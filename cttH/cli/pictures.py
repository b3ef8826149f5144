"""Pictures and pages come after the answer, which then neither waits for them nor needs them."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cttH.cli.output import say
from cttH.common.errors import Error
from cttH.files.writing import writing_all_that_can_be

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Pictures:
    """The files that are still to be drawn in a folder of results."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._writers: dict[str, Callable[[Path], object]] = {}
        self.advice = ""

    def add_plot(self, name: str, draw: Callable[["Axes"], object]) -> None:
        self._writers[name] = partial(_save_plot, draw)

    def add_report(self, write: Callable[[Path], object], more_advice: str = "") -> None:
        self._writers["report.html"] = write
        self.advice = f" Open report.html there{more_advice}."

    def draw(self) -> list[str]:
        """Returns what went wrong, since one picture that fails must not cost the others."""
        faults = []
        for name, write in self._writers.items():
            try:
                write(self._folder / name)
            except Exception as error:
                cause = f"{type(error).__name__}: {error}".rstrip(".")
                faults.append(f"Cannot draw {self._folder / name}: {cause}.")
        return faults


@contextmanager
def pictures_last(folder: Path) -> Iterator[Pictures]:
    """Within it a command writes its numbers, lists its pictures and prints its answer."""
    pictures, faults = Pictures(folder), []
    try:
        with writing_all_that_can_be():
            try:
                yield pictures
                sys.stdout.flush()
            except (OSError, SystemExit):  # The reader has gone, on which rich exits.
                pictures.draw()
                raise
            faults = pictures.draw()
            say(f"Results are in {folder}.{'' if faults else pictures.advice}")
    except Error as error:
        if not faults:
            raise
        raise Error(" ".join([*faults, str(error)])) from error
    if faults:
        raise Error(" ".join([*faults, "Every other result is new."]))


def _save_plot(draw: Callable[["Axes"], object], path: Path) -> None:
    from cttH.report.style import save_plot

    save_plot(draw, path)
