"""From one throughput's summary to a quantile, one method a file."""
