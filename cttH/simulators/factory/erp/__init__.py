"""A planner's tables as a factory: a routing, and perhaps demand and work centres."""

from cttH.simulators.factory.erp.plant import read_tables
from cttH.simulators.factory.erp.sources import is_tables

__all__ = ["is_tables", "read_tables"]
