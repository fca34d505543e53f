"""The independent streams that samples are drawn from."""

REPORT, PILOT, SELECTION, SEARCH = range(4)
"""Streams of samples. No decision made on one of them is measured on the same one."""
