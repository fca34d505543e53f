"""Runs the report's analyses in turn, each on a share of the time that the others have left."""

from airflow_schedopt.report.analyses.start import analyse

__all__ = ["analyse"]
