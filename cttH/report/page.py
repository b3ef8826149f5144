"""The HTML report: one file, with nothing to fetch."""

import base64
import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from cttH.common import wording
from cttH.files.writing import write_atomically
from cttH.metamodel.answers import Answers
from cttH.metamodel.quotes import round_quantiles, round_throughputs, with_products
from cttH.report.grids import answer_grid
from cttH.report.kinds import plot
from cttH.report.style import new_figure, rendered
from cttH.report.uncertainty import Band, plot_bands

_PLOT_SIZE = (4.8, 3.3)  # inches, small enough for its labels to be read on a phone


def write_report(path: str | os.PathLike[str], curves: Answers) -> None:
    _write(path, {"": curves}, None)


def write_band_report(path: str | os.PathLike[str], bands: Band) -> None:
    cases = {", worst case": bands.worst, ", best case": bands.best}
    _write(path, {suffix: each for suffix, each in cases.items() if each is not None}, bands)


def _write(path: str | os.PathLike[str], cases: dict[str, Answers], bands: Band | None) -> None:
    curves = next(iter(cases.values()))
    series = [
        answer_grid(each, wording.subject(each.product) + suffix)
        for suffix, case in cases.items()
        for each in with_products(case)
    ]
    page = _templates().get_template("report.html")
    text = page.render(
        **_summary(curves),
        result=bands or curves,
        bands=bands,
        series=series,
        findings=curves._findings,
        picture=lambda kind, **options: _picture(lambda ax: plot(curves, ax, kind, options)),
        band_picture=bands and _picture(partial(plot_bands, bands, q=curves.quantile_range[1])),
    )
    write_atomically(path, text.encode(errors="replace"))


def notebook_view(curves: Answers) -> str:
    return _templates().get_template("notebook.html").render(**_summary(curves))


def _summary(curves: Answers) -> dict[str, Any]:
    return {
        "curves": curves,
        "rates": round_throughputs(curves.throughput_range).tolist(),
        "shares": round_quantiles(curves.quantile_range).tolist(),
    }


def _picture(draw: Callable[[Axes], object]) -> str:
    """As an image, which can hold no script whatever its labels say."""
    figure, (ax,) = new_figure()
    figure.set_size_inches(_PLOT_SIZE)
    draw(ax)
    return "data:image/svg+xml;base64," + base64.b64encode(rendered(figure, "svg")).decode()


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("cttH.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (wording.figure, wording.percent, wording.subject, wording.with_unit)
    templates.filters |= {each.__name__: each for each in filters} | {"shown": "{:,.10g}".format}
    return templates
