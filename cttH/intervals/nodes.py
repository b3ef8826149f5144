"""The parts of an interval network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Routing = str | Mapping[str, float]
"""The name of the next station or sink, or several names with their probabilities."""


@dataclass(frozen=True)
class Source:
    gap: Any  # between arrivals: a distribution, or a fixed number or Interval
    to: Routing


@dataclass(frozen=True)
class Station:
    """Identical servers, which take jobs in the order of their arrival events."""

    service: Any
    servers: int = 1
    to: Routing = "exit"
