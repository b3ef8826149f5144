"""Curves over throughput, fitted to the summaries, with their standard errors."""
