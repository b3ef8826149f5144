"""What all plots share: colours, labels and saving."""

import io
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cttH.common.wording import printable
from cttH.files.writing import write_atomically
from cttH.report.margins import fit_margins

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
DISTINCT = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
SIZE = (7.0, 4.4)  # inches
_DPI = 130


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=SIZE, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax


def new_figure(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """Apart from pyplot, so that no window opens and the user's own figures are left alone."""
    shrink = 1.0 if columns == 1 else 0.8
    size = (SIZE[0] * columns * shrink, SIZE[1] * rows * shrink)
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def ordered_colours(count: int, lightest: float = 0.72) -> list[Any]:
    """From light to dark, for quantities that have an order."""
    return list(colormaps["viridis"](np.linspace(0.05, lightest, count))[::-1])


def plain(text: str) -> str:
    """Users' text, which matplotlib must neither typeset as mathematics nor hide from a legend."""
    text = printable(text if len(text) <= 80 else text[:79] + "…").replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def label(ax: Axes, x: str, y: str, title: str) -> Axes:
    ax.set(xlabel=plain(x), ylabel=plain(y))
    ax.set_title(plain(title), fontsize="medium")
    return ax


def rendered(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    # The usual compression takes half as long again, for a file that is a twentieth smaller.
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    with _any_glyph(), rc_context({"svg.fonttype": "none"}):
        figure.savefig(image, format=kind, dpi=_DPI, **options)
    return image.getvalue()


def drawn(draw: Callable[[Axes], object], kind: str, size: tuple[float, float] = SIZE) -> bytes:
    """One plot as the content of a file."""
    figure = Figure(figsize=size, dpi=_DPI)
    figure.set_layout_engine("none")
    ax = figure.add_subplot()
    draw(ax)
    with _any_glyph():
        fit_margins(figure, ax)
    return rendered(figure, kind)


def save_plot(draw: Callable[[Axes], object], path: str | os.PathLike[str]) -> None:
    suffix = os.path.splitext(path)[1].lower()
    write_atomically(path, drawn(draw, suffix[1:] if suffix in (".svg", ".pdf") else "png"))


@contextmanager
def _any_glyph() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
