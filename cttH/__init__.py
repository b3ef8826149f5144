"""Cycle time-throughput percentile curves from factory simulations and logs."""
