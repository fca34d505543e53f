"""The tab and the task links in Airflow's UI."""

from airflow_schedopt.plugins.plugin import SchedoptPlugin

__all__ = ["SchedoptPlugin"]
