"""The HTML report. Only `analyses` searches, so that the UI can draw without the solver."""

from airflow_schedopt.report.functions import render_report, report

__all__ = ["render_report", "report"]
