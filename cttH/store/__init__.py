"""Keeping a study's runs, so that it can resume."""
