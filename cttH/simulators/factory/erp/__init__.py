"""A planner's tables as a factory: a routing, and perhaps demand and work centres."""

from cttH.simulators.factory.erp.plant import is_tables, read_tables

__all__ = ["is_tables", "read_tables"]
