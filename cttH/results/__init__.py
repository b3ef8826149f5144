"""What users hold, and its JSON."""
