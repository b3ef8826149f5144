"""Cycle time-throughput percentile curves from factory simulations and logs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cttH.control import Control
from cttH.errors import Error, InputError, NoSteadyStateError, SimulationError, StoreError

if TYPE_CHECKING:
    from cttH.comparing import compare
    from cttH.estimating import estimate
    from cttH.files.curves import load
    from cttH.fitting import fit
    from cttH.metamodel.curves import Curves
    from cttH.simulators.factory.factory import Factory
    from cttH.single_rate import estimate_quantiles
    from cttH.study import Study

__all__ = [
    "Control",
    "Curves",
    "Error",
    "Factory",
    "InputError",
    "NoSteadyStateError",
    "SimulationError",
    "StoreError",
    "Study",
    "compare",
    "estimate",
    "estimate_quantiles",
    "fit",
    "load",
]

# Imported on first use, so that a quote does not wait for what only a study needs.
_HOMES = {
    "Curves": "cttH.metamodel.curves",
    "Factory": "cttH.simulators.factory.factory",
    "Study": "cttH.study",
    "compare": "cttH.comparing",
    "estimate": "cttH.estimating",
    "estimate_quantiles": "cttH.single_rate",
    "fit": "cttH.fitting",
    "load": "cttH.files.curves",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in ("intervals", "simulators"):
        return import_module(f"cttH.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("ctth")
    raise AttributeError(f"module 'cttH' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
