"""Cycle time-throughput percentile curves from factory simulations and logs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cttH._moved import MOVED, forward_old_paths
from cttH.common.errors import Error, InputError, NoSteadyStateError, SimulationError, StoreError
from cttH.summaries.control import Control

if TYPE_CHECKING:
    from cttH.results.comparison import compare
    from cttH.results.curves import Curves
    from cttH.results.loading import load
    from cttH.results.surface import Surface
    from cttH.simulators.factory.factory import Factory
    from cttH.studies.checking import check
    from cttH.studies.estimating import estimate
    from cttH.studies.fitting import fit
    from cttH.studies.single_rate import estimate_quantiles
    from cttH.studies.study import Study
    from cttH.studies.surfaces import estimate_surface
    from cttH.summaries.generators import Random
    from cttH.summaries.jobs import Jobs

__all__ = [
    "Control",
    "Curves",
    "Error",
    "Factory",
    "InputError",
    "Jobs",
    "NoSteadyStateError",
    "Random",
    "SimulationError",
    "StoreError",
    "Study",
    "Surface",
    "check",
    "compare",
    "estimate",
    "estimate_quantiles",
    "estimate_surface",
    "fit",
    "load",
]

# Imported on first use, so that a quote does not wait for what only a study needs.
_HOMES = {
    "Curves": "cttH.results.curves",
    "Factory": "cttH.simulators.factory.factory",
    "Jobs": "cttH.summaries.jobs",
    "Random": "cttH.summaries.generators",
    "Study": "cttH.studies.study",
    "Surface": "cttH.results.surface",
    "check": "cttH.studies.checking",
    "compare": "cttH.results.comparison",
    "estimate": "cttH.studies.estimating",
    "estimate_quantiles": "cttH.studies.single_rate",
    "estimate_surface": "cttH.studies.surfaces",
    "fit": "cttH.studies.fitting",
    "load": "cttH.results.loading",
}

forward_old_paths()


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in ("intervals", "simulators", *MOVED):
        return import_module(f"cttH.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("ctth")
    raise AttributeError(f"module 'cttH' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
