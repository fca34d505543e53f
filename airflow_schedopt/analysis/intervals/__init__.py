"""The analysis of durations that are only known to lie within ranges."""

from airflow_schedopt.analysis.intervals.analyse import intervals, warm_up

__all__ = ["intervals", "warm_up"]
