"""Input uncertainty: interval-based simulation (Batarseh 2010), and bands on the curves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cttH.intervals.arithmetic import Interval, chance_before, dual
from cttH.intervals.bounds import (
    enclosure_probability,
    exponential_mean_bounds,
    fit_bounds,
    replication_length,
    required_length,
)
from cttH.intervals.inputs import Exponential, Normal, Recorded, Triangular
from cttH.intervals.network import Network
from cttH.intervals.nodes import Source, Station
from cttH.intervals.statistics import (
    data_disparity,
    data_range,
    mean,
    nonspecificity,
    plot_pbox,
    quantile,
)
from cttH.results.bands import Bands

if TYPE_CHECKING:
    from cttH.intervals.corners import estimate_bands
    from cttH.intervals.transport import Transport

__all__ = [
    "Bands",
    "Exponential",
    "Interval",
    "Network",
    "Normal",
    "Recorded",
    "Source",
    "Station",
    "Transport",
    "Triangular",
    "chance_before",
    "data_disparity",
    "data_range",
    "dual",
    "enclosure_probability",
    "estimate_bands",
    "exponential_mean_bounds",
    "fit_bounds",
    "mean",
    "nonspecificity",
    "plot_pbox",
    "quantile",
    "replication_length",
    "required_length",
]

# Imported on first use, so that a quote from saved bands does not wait for them.
_HOMES = {"Transport": "transport", "estimate_bands": "corners"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
