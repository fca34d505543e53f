"""Numbered, immutable plans with their alerts and results, on local or object storage.

docs/deployment.md describes the layout, which later releases must go on reading.
"""

from airflow_schedopt.store.alerts import Alert, AlertLog, Finding
from airflow_schedopt.store.project import ProjectStore, Publication, projects_in
from airflow_schedopt.store.versions import Draft, Origin, Version

__all__ = [
    "Alert",
    "AlertLog",
    "Draft",
    "Finding",
    "Origin",
    "ProjectStore",
    "Publication",
    "Version",
    "projects_in",
]
