"""The chance of missing the deadline, its causes, and a safer plan."""

from airflow_schedopt.analysis.risk.assess import risk
from airflow_schedopt.analysis.risk.fixed import warm_up
from airflow_schedopt.analysis.risk.result import RiskResult

__all__ = ["RiskResult", "risk", "warm_up"]
