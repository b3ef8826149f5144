"""The HTML report: one file, with nothing to fetch."""

import base64
import html
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from cttH.answers.answers import Answers
from cttH.answers.factory import demand_in_range, few_warnings, table_rates
from cttH.answers.quotes import round_quantiles, round_throughputs, todays_rows, with_products
from cttH.common import doors, wording
from cttH.common.units import seconds_in
from cttH.files.writing import write_atomically
from cttH.report import rounding
from cttH.report.factory import plot_breakdown
from cttH.report.grids import answer_grid, today_grid
from cttH.report.kinds import plot
from cttH.report.style import drawn
from cttH.report.uncertainty import Band, plot_bands

_TODAYS_SHARES = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)
_PLOT_SIZE = (4.8, 3.3)  # inches, small enough for its labels to be read on a phone


@dataclass(frozen=True, repr=False)
class Page:
    """A notebook shows it in a frame, which keeps its styles and scripts apart."""

    html: str
    path: str | os.PathLike[str] | None

    def __repr__(self) -> str:
        return (
            "A report. Give report() a path to write it."
            if self.path is None
            else f"Report in {self.path}"
        )

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts" title="Report" '
            'style="width: 100%; height: 46rem; border: 0"></iframe>'
        )


def curves_page(curves: Answers, path: str | os.PathLike[str] | None) -> Page:
    return _page({"": curves}, None, path)


def bands_page(bands: Band, path: str | os.PathLike[str] | None) -> Page:
    cases = {", worst case": bands.worst, ", best case": bands.best}
    return _page({suffix: each for suffix, each in cases.items() if each is not None}, bands, path)


def _page(
    cases: dict[str, Answers], bands: Band | None, path: str | os.PathLike[str] | None
) -> Page:
    curves = next(iter(cases.values()))
    series = [
        answer_grid(each, wording.subject(each.product) + suffix)
        for suffix, case in cases.items()
        for each in with_products(case)
        if case.depends_on_load
    ]
    return rendered_page(
        "bands.html" if bands else "history.html" if curves._findings.past else "report.html",
        path,
        **_today(curves),
        **_summary(curves),
        result=bands or curves,
        bands=bands,
        series=series,
        findings=curves._findings,
        origin=curves._findings.origin,
        warnings=bands.warnings if bands else few_warnings(curves),
        breakdown_picture=_breakdown_picture(curves),
        picture=lambda kind, **options: as_picture(lambda ax: plot(curves, ax, kind, options)),
        band_rates=bands and round_throughputs(bands.throughput_range).tolist(),
        band_picture=bands and as_picture(partial(plot_bands, bands, q=curves.quantile_range[1])),
    )


def _breakdown_picture(curves: Answers) -> str | None:
    if (breakdown := curves._findings.breakdown) is None:
        return None
    draw = partial(plot_breakdown, breakdown, curves.time_unit, curves.throughput_unit)
    return as_picture(draw, (5.8, 1.7 + 0.22 * len(breakdown.largest())))


def rendered_page(template: str, path: str | os.PathLike[str] | None, **values: Any) -> Page:
    content = _templates().get_template(template).render(**values).encode(errors="replace")
    if path is not None:
        write_atomically(path, content)
    return Page(content.decode(), path)


def notebook_view(curves: Answers) -> str:
    return _templates().get_template("notebook.html").render(**_summary(curves), **_today(curves))


def _today(curves: Answers) -> dict[str, Any]:
    if (past := curves._findings.past) is None:
        return {}
    shares, unit = (
        np.union1d(_TODAYS_SHARES, round_quantiles(curves.quantile_range)),
        curves.time_unit,
    )
    return {
        "past": past,
        "todays_rows": todays_rows(curves),
        "released": past.dates.time_unit and past.dates.moment(past.end),
        "today": {
            "shares": shares.tolist(),
            "groups": [
                today_grid(past, each, shares) for each in (curves.product, *curves._groups)
            ],
            "step": past.step,
            "mostWip": past.most_wip if past.follows_wip else None,
            "end": past.end,
            "seconds": seconds_in(unit) if past.dates.time_unit and not past.dates.calendar else 0,
            "weekdays": past.dates.weekdays,
        },
    }


def _summary(curves: Answers) -> dict[str, Any]:
    return {
        "curves": curves,
        "lossy": curves._loses_jobs,
        "span": wording.span_of(curves.run_span, curves.time_unit),
        "rates": table_rates(curves).tolist(),
        "demand": demand_in_range(curves),
        "shares": round_quantiles(curves.quantile_range).tolist(),
    }


def as_picture(draw: Callable[[Axes], object], size: tuple[float, float] = _PLOT_SIZE) -> str:
    """As an image, which can hold no script whatever its labels say."""
    return "data:image/svg+xml;base64," + base64.b64encode(drawn(draw, "svg", size)).decode()


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("cttH.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (
        doors.worded,
        rounding.start_rate,
        wording.figure,
        wording.percent,
        wording.promise,
        wording.rough_percent,
        wording.shares_of,
        wording.subject,
        wording.with_unit,
    )
    templates.filters |= {each.__name__: each for each in filters} | {"shown": "{:,.10g}".format}
    templates.globals |= {
        "rounded": rounding.rounded,
        "quote": rounding.rounded_quote,
        "change": rounding.rounded_change,
        "as_precise_as": rounding.as_precise_as,
    }
    return templates
