"""The optimisation problem that the best plan solves: its objective and its constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cttH.answers.queries import caution_of
from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.mixes.model import SurfaceFindings


@dataclass(frozen=True)
class PlanProblem:
    """Margins to maximise, under bounds on lead times and starts. Arrays are by product."""

    promises: Floats  # infinite where there is none
    q: float
    caution: float | None
    margins: Floats
    counts_jobs: bool  # no margins were given
    least: Floats  # starts
    most: Floats

    def tightened(self, promises: Mapping[str, float]) -> "PlanProblem":
        return replace(
            self, promises=np.minimum(self.promises, list(promises.values())).clip(1e-100)
        )


def checked_promises(surface: SurfaceFindings, lead_times: Any) -> Floats:
    region = surface.space.region
    if not isinstance(lead_times, Mapping):
        lead_times = dict.fromkeys(region.products, checks.positive("lead_times", lead_times))
    promises = {
        name: checks.positive(f"The lead time of {name}", each)
        for name, each in region.by_product("lead_times", lead_times).items()
    }
    for name in promises:
        surface.sheet(name)
    return np.array([promises.get(name, np.inf) for name in region.products])


def checked_problem(
    surface: SurfaceFindings, lead_times: Any, q: float, margins: Any, demand: Any, cautious: Any
) -> PlanProblem:
    region = surface.space.region
    earned = (
        dict.fromkeys(region.products, 1)
        if margins is None
        else region.by_product("margins", margins)
    )
    if missing := [name for name in region.products if name not in earned]:
        raise InputError(
            f"margins has none for {', '.join(missing)}. Every product needs a margin, so give 0 "
            "if its jobs earn nothing."
        )
    values = np.array(
        [checks.number(f"The margin of {name}", earned[name]) for name in region.products]
    )
    if values.max() <= 0:
        raise InputError("No product has a margin above zero, so no plan earns anything.")
    bounds = region.by_product("demand", {} if demand is None else demand)
    least, most = np.transpose([_bounds(name, bounds.get(name)) for name in region.products])
    promises = checked_promises(surface, lead_times)
    return PlanProblem(promises, q, caution_of(cautious), values, margins is None, least, most)


def _bounds(name: str, given: Any) -> tuple[float, float]:
    pair = (
        given
        if isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
        else (None, given)
    )
    what = f"The demand for {name}"
    if len(pair) != 2:
        raise InputError(f"{what} is the most starts, or (least, most), not {given!r}.")
    least = 0.0 if pair[0] is None else checks.non_negative(what, pair[0])
    most = np.inf if pair[1] is None or pair[1] == np.inf else checks.non_negative(what, pair[1])
    if least > most:
        raise InputError(f"{what} runs from {least:g} down to {most:g}. Give (least, most).")
    return least, most
