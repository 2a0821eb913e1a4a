"""Totals that the release file does not declare, found by their names and their numbers."""
