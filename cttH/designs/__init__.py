"""From a design file to a simulator and settings."""
