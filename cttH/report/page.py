"""The HTML report: one file, with nothing to fetch."""

import base64
import os
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from cttH import wording
from cttH.files.writing import write_atomically
from cttH.metamodel.curves import Curves
from cttH.metamodel.quotes import round_quantiles, round_throughputs, with_products
from cttH.report.grids import answer_grid
from cttH.report.style import new_figure, rendered

if TYPE_CHECKING:
    from cttH.intervals.bands import Bands

_PLOT_SIZE = (4.8, 3.3)  # inches, small enough for its labels to be read on a phone


def write_report(result: "Curves | Bands", path: str | os.PathLike[str]) -> None:
    bands = None if isinstance(result, Curves) else result
    cases: dict[str, Any] = {"": result}
    if bands is not None:
        cases = {", worst case": bands.worst, ", best case": bands.best}
    cases = {suffix: each for suffix, each in cases.items() if each is not None}
    curves = next(iter(cases.values()))
    series = [
        answer_grid(each, wording.subject(each.product) + suffix)
        for suffix, case in cases.items()
        for each in with_products(case)
    ]
    page = _templates().get_template("report.html")
    text = page.render(
        **_summary(curves),
        result=result,
        bands=bands,
        series=series,
        findings=curves._findings,
        picture=lambda kind, **options: _picture(partial(curves.plot, kind=kind, **options)),
        band_picture=bands and _picture(bands.plot),
    )
    write_atomically(path, text.encode(errors="replace"))


def notebook_view(curves: Curves) -> str:
    return _templates().get_template("notebook.html").render(**_summary(curves))


def _summary(curves: Curves) -> dict[str, Any]:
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
