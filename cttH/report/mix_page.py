"""The report of a surface. Its script holds the model, since no table spans ten products."""

import os
from functools import partial
from typing import Any

import numpy as np

from cttH.common.wording import span_of
from cttH.files.dataclass_json import to_record
from cttH.mixes.model import Sheet, SurfaceFindings
from cttH.report.diagnostics import plot_stages
from cttH.report.mix_plots import left_out, most_starts, plot_left_out, usual_plan
from cttH.report.page import Page, as_picture, rendered_page


def surface_page(surface: SurfaceFindings, path: str | os.PathLike[str] | None) -> Page:
    goal, space, design = surface.goal, surface.space, surface.design
    starts, promises = usual_plan(surface, goal.quantile_range[1])
    sheets = {each.product: each for each in surface.sheets}
    products = [
        {
            "name": name,
            "starts": starts[column],
            "most": float(f"{1.1 * most:.2g}"),
            "promise": promises[column] if name in sheets else None,
            **_studied(sheets.get(name), goal.quantile_range),
        }
        for column, (name, most) in enumerate(space.region.named(most_starts(surface)).items())
    ]
    data = {
        "products": products,
        "space": space,
        "least": space.region.least,
        "design": {"shares": design.shares, "throughputs": design.throughputs},
        "critical": surface.design.critical_value(0.975),
        "quantiles": goal.quantile_range,
        "timeUnit": goal.time_unit or "time units",
        "rateUnit": goal.throughput_unit or "jobs per time unit",
    }
    inside = [np.abs(misses) <= margins for _, misses, margins in left_out(surface).values()]
    last = surface.jobs, surface.precision_reached
    return rendered_page(
        "surface.html",
        path,
        result=surface,
        findings=surface,
        origin=surface.origin,
        data=to_record(data),
        span=span_of((design.spans.min(), design.spans.max()), goal.time_unit),
        covered=float(np.concatenate(inside).mean()) if inside else None,
        left_out=as_picture(partial(plot_left_out, surface)),
        stages=as_picture(partial(plot_stages, surface.history, last, goal.precision)),
    )


def _studied(sheet: Sheet | None, quantile_range: tuple[float, float]) -> dict[str, Any]:
    low, high = quantile_range
    pairs = zip(sheet.levels.tolist(), sheet.quantiles, strict=True) if sheet else ()
    studied = {level: response for level, response in pairs if low <= level <= high}
    return {"levels": list(studied), "responses": list(studied.values())}
