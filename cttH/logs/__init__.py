"""From a table to the jobs of each run."""
