"""The loop that turns a simulator or a log into a result."""
