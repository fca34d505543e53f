"""The operators. docs/operators.md describes them; this package's modules are not public."""

from airflow_schedopt.operators.analyses import (
    IntervalAnalysisOperator,
    ScheduleReportOperator,
    StabilityRegionOperator,
)
from airflow_schedopt.operators.check import CheckStabilityOperator
from airflow_schedopt.operators.history import ImportHistoryOperator
from airflow_schedopt.operators.risk import RiskAnalysisOperator
from airflow_schedopt.operators.solve import SolveScheduleOperator

__all__ = [
    "CheckStabilityOperator",
    "ImportHistoryOperator",
    "IntervalAnalysisOperator",
    "RiskAnalysisOperator",
    "ScheduleReportOperator",
    "SolveScheduleOperator",
    "StabilityRegionOperator",
]
