"""Why a plan is no longer the one to follow."""

from airflow_schedopt.analysis.causes.cause import Cause
from airflow_schedopt.analysis.causes.explain import explain

__all__ = ["Cause", "explain"]
