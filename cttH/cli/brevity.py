"""Fewer lines on the terminal. The files, the report and `--details` leave nothing out."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from cttH.answers.answers import Answers

_PROGRESS = re.compile(r"[\d,]+ \w+ elapsed, stage .*\n")
_FIRST_PAUSE, _LONGEST_PAUSE = 15.0, 600.0  # seconds
_MOST_NAMES = 5


def notes_and_warnings(curves: "Answers") -> tuple[list[str], list[str]]:
    """The warnings of curves, split into those that only explain and those that need action.

    An answer for all jobs sums up the warnings of single products, unless the curves are not
    converged: then any of them may be the reason.
    """
    from cttH.answers.factory import few_warnings
    from cttH.answers.remarks import ON_A_JUMP

    if not curves.converged:
        return [], few_warnings(curves)
    notes, warnings, by_product = [], [], {}
    for text in dict.fromkeys(curves.warnings):
        name = next((each for each in curves._groups if _is_about(text, each)), None)
        if ON_A_JUMP in text:
            # A quote for one product says itself when it sits on a jump.
            notes += [text] * (name is None)
        elif name is None:
            warnings.append(text)
        else:
            by_product[text] = name
    if by_product and not warnings:
        warnings.append(next(iter(by_product)))
        del by_product[warnings[0]]
    if names := list(dict.fromkeys(by_product.values())):
        listed = ", ".join(names[:_MOST_NAMES])
        listed += f" and {len(names) - _MOST_NAMES} other products" * (len(names) > _MOST_NAMES)
        warnings[-1] += f" There are more warnings for {listed}: a quote for each shows its own."
    return notes, warnings


def _is_about(warning: str, product: str) -> bool:
    return warning.startswith(f"Product {product!r}: ")


class _FewProgressLines:
    """A stream that waits three times as long after each line of progress, and keeps the last."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._held = stream, ""
        self._next_at, self._pause = 0.0, _FIRST_PAUSE

    def write(self, text: str) -> int:
        if _PROGRESS.fullmatch(text):
            self._held = text
            if time.monotonic() >= self._next_at:
                self.release()
                self._next_at = time.monotonic() + self._pause
                self._pause = min(3 * self._pause, _LONGEST_PAUSE)
        elif text:
            self.release()
            self._stream.write(text)
        return len(text)

    def release(self) -> None:
        held, self._held = self._held, ""
        self._stream.write(held)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def few_progress_lines() -> Iterator[None]:
    """A terminal redraws one line of progress, but in a pipe or a file each line would stay."""
    if sys.stderr is None or sys.stderr.isatty():
        yield
        return
    stream: Any = _FewProgressLines(sys.stderr)
    try:
        with redirect_stderr(stream):
            yield
    finally:
        with suppress(OSError):  # The reader may be gone.
            stream.release()
