"""Timing, bounds and search on arrays."""
