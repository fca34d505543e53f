"""The chance of missing the deadline, its causes, and a safer plan."""

from datetime import datetime

from airflow_schedopt.analysis.risk.result import RiskResult
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule

__all__ = ["RiskResult", "risk"]


def risk(
    project: Project,
    schedule: Schedule | None = None,
    *,
    samples: int | None = None,
    deadline: float | str | datetime | None = None,
    correlation: float = 0,
    max_miss: float | None = None,
    max_p95: float | str | datetime | None = None,
    max_variance: float | None = None,
    front: bool = False,
    risk_aversion: float | None = None,
    variance_cap: float | None = None,
    least_miss: bool = False,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
) -> RiskResult:
    """When the schedule's plan may end. Without a schedule, solve for one first."""
    raise NotImplementedError
