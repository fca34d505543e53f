"""The operators. docs/operators.md describes them; this package's modules are not public."""

from airflow_schedopt.operators.analyses import (
    IntervalAnalysisOperator,
    ScheduleReportOperator,
    StabilityRegionOperator,
)
from airflow_schedopt.operators.check import CheckStabilityOperator
from airflow_schedopt.operators.history import ImportHistoryOperator
from airflow_schedopt.operators.learn import LearnDagsOperator
from airflow_schedopt.operators.risk import RiskAnalysisOperator
from airflow_schedopt.operators.solve import SolveScheduleOperator
from airflow_schedopt.operators.update import UpdatePlanOperator

__all__ = [
    "CheckStabilityOperator",
    "ImportHistoryOperator",
    "IntervalAnalysisOperator",
    "LearnDagsOperator",
    "RiskAnalysisOperator",
    "ScheduleReportOperator",
    "SolveScheduleOperator",
    "StabilityRegionOperator",
    "UpdatePlanOperator",
]
