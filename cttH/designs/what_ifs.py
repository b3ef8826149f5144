"""The scenarios that a design's [what_if] lists."""

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cttH.common import checks
from cttH.common.errors import InputError, suggestion
from cttH.designs.design_schema import DesignKeys, WhatIfKeys
from cttH.designs.sections import simulator_of
from cttH.files.toml import blaming

MOST_SCENARIOS = 50
BASELINE = "baseline"
_FOR_THE_WHOLE = ("dispatch", "wip_cap")  # These changes name no group or product.

Change = tuple[str, str, Any]  # its kind, the group or parameter, and the value


@dataclass(frozen=True)
class WhatIfs:
    scenarios: dict[str, Any]  # simulators, the baseline first
    lead_time: float
    quantile: float
    product: str | None


def what_ifs(asked: WhatIfKeys, keys: DesignKeys, baseline: Any, folder: Path) -> WhatIfs:
    factors = [
        [(kind, name, value) for value in values]
        for kind in ("tools", "time_factors", "lot_sizes", "parameters")
        for name, values in getattr(asked, kind).items()
    ] + [[(kind, "", value) for value in getattr(asked, kind)] for kind in _FOR_THE_WHOLE]
    factors = [each for each in factors if each]
    count = (
        math.prod(len(each) + 1 for each in factors) - 1
        if asked.combine
        else sum(map(len, factors))
    )
    if not 0 < count <= MOST_SCENARIOS:
        raise InputError(
            f"[what_if] lists {count:,} scenarios, and takes 1 to {MOST_SCENARIOS}. List values "
            "under tools, time_factors, dispatch, wip_cap, lot_sizes or parameters, as in "
            'tools.etch = ["+1", "+2"].'
        )
    combinations = [[change] for each in factors for change in each]
    if asked.combine:
        every = itertools.product(*([None, *each] for each in factors))
        combinations = sorted((list(filter(None, each)) for each in every), key=len)[1:]

    scenarios, seen = {BASELINE: baseline}, {baseline.fingerprint}
    for changes in combinations:
        name = ", ".join(map(_name, changes))
        with blaming(f"what_if ({name})"):
            simulate = _changed(keys, baseline, changes, folder)
        if simulate.fingerprint not in seen:
            seen.add(simulate.fingerprint)
            scenarios[name] = simulate
    if len(scenarios) == 1:
        raise InputError("Every value in [what_if] is the baseline's own.")

    studied = checks.fractions("quantiles", keys.quantiles)
    q = (
        float(studied.max())
        if asked.quantile is None
        else checks.fraction("what_if.quantile", asked.quantile)
    )
    if not studied.min() <= q <= studied.max():
        raise InputError(f"what_if.quantile is {q:g}, which is outside the design's quantiles.")
    products = getattr(baseline, "mix", None)
    if products and asked.product not in (None, *products):
        raise InputError(
            f"There is no product {asked.product!r}. {suggestion(str(asked.product), products)}"
        )
    return WhatIfs(
        scenarios, checks.positive("what_if.lead_time", asked.lead_time), q, asked.product
    )


def _name(change: Change) -> str:
    kind, name, value = change
    if kind == "tools" and isinstance(value, str):
        return f"{name} {value}"
    names = {
        "dispatch": str(value),
        "time_factors": f"{name} times × {value}",
        "wip_cap": f"WIP cap {value}" if value else "no WIP cap",
        "lot_sizes": f"{name} in lots of {value}",
    }
    return names.get(kind, f"{name} = {value}")


def _changed(keys: DesignKeys, baseline: Any, changes: list[Change], folder: Path) -> Any:
    by_kind: dict[str, Any] = {}
    for kind, name, value in changes:
        by_kind[kind] = value if kind in _FOR_THE_WHOLE else by_kind.get(kind, {}) | {name: value}
    section = next(name for name in _TAKES if getattr(keys, name) is not None)
    for kind in by_kind.keys() - set(_TAKES[section]):
        raise InputError(f"A [{section}] can vary {', '.join(_TAKES[section])}, but not {kind}.")
    if section == "factory":
        return baseline.changed(**by_kind)
    own = getattr(keys, section)
    if section == "queue":
        stations = [
            each.model_copy(update=by_kind) if each.service else each for each in own.stations
        ]
        by_kind["stations"] = stations
    else:
        for name in by_kind["parameters"].keys() - own.parameters.keys() if keys.command else ():
            raise InputError(f"command.parameters has no {name!r}, whose value is the baseline's.")
        by_kind["parameters"] = own.parameters | by_kind["parameters"]
    changed = simulator_of(
        keys.model_copy(update={section: own.model_copy(update=by_kind)}), folder, None
    )
    if section == "model":
        # A function's capacity is one number, which cannot hold for other parameters too.
        changed.capacity = None
    return changed


_TAKES = {
    "factory": ("tools", "time_factors", "dispatch", "wip_cap", "lot_sizes"),
    "queue": ("dispatch",),
    "model": ("parameters",),
    "command": ("parameters",),
}
