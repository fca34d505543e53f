"""How far durations may move before a plan should change."""

from airflow_schedopt.analysis.stability.measure import stability

__all__ = ["stability"]
