"""Checks for mistakes in the user's model, a file for each. They report, and choose no runs."""
