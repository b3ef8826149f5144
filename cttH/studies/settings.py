"""A study's settings. They are listed and checked here, once, and passed on whole."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from cttH.common import checks
from cttH.metamodel.goal import Goal, checked_goal
from cttH.sequential.limits import Limits, checked_limits
from cttH.summaries.summary import Replication

Count = int | float  # so that 1e6 can be written
Checked = TypeVar("Checked")

KEYS: dict[str, tuple[Any, Any]] = {
    "throughput": (list[float] | None, None),
    "quantiles": (list[float] | float, (0.85, 0.95)),
    "precision": (float, 0.05),
    "capacity": (float | None, None),
    "method": (str, "auto"),
    "seed": (int | None, None),
    "max_jobs": (Count | None, None),
    "batch": (int | None, None),
    "products": (list[str] | None, None),
    "run_length": (Count | None, None),
    "warm_up": (Count | None, None),
    "exponent": (float | None, None),
    "controls": (bool, True),
    "period": (float | None, None),
    "lost": (str, "late"),
    "run_overhead": (Count, 0),
    "time_unit": (str, ""),
    "throughput_unit": (str, ""),
}
"""Each setting's type in a design file, and its default."""

_KNOWN_TO_A_SIMULATOR = ("capacity", "period", "time_unit", "throughput_unit")


@dataclass(frozen=True)
class Settings:
    goal: Goal  # what is asked of the curves
    limits: Limits  # what is fixed about the runs
    seed: int | None

    @classmethod
    def among(cls, arguments: Mapping[str, Any], simulate: Any = None) -> Self:
        """From a function's arguments by name. A simulator fills in what they leave open."""
        values = _values(arguments, simulate)
        goal = _by_name(checked_goal, values)
        shortest_run = getattr(simulate, "shortest_run", None)
        limits = _by_name(checked_limits, values | {"goal": goal, "shortest_run": shortest_run})
        seed = None if values["seed"] is None else checks.count("seed", values["seed"], 0)
        return cls(goal, limits, seed)

    def as_used(self, replication: Replication) -> Replication:
        """A run without what these settings leave out: its controls, or a period it was cut on."""
        if not self.limits.controls:
            replication = replace(replication, controls={}, draws={})
        return replication if self.limits.period else replace(replication, period=None)


def goal_among(arguments: Mapping[str, Any]) -> Goal:
    """The part of the settings that applies where no runs are made."""
    return _by_name(checked_goal, _values(arguments, None))


def _values(arguments: Mapping[str, Any], simulate: Any) -> dict[str, Any]:
    values = {name: arguments.get(name, default) for name, (_, default) in KEYS.items()}
    for name in _KNOWN_TO_A_SIMULATOR:
        if values[name] is None or (isinstance(values[name], str) and not values[name]):
            values[name] = getattr(simulate, name, KEYS[name][1])
    return values


def _by_name(check: Callable[..., Checked], values: Mapping[str, Any]) -> Checked:
    return check(**{name: values[name] for name in inspect.signature(check).parameters})
