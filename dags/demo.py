"""The single operators: plan, pass a small drift, alert on a large one, and re-plan."""

import os
from pathlib import Path

from airflow.sdk import DAG, chain

from airflow_schedopt.operators import (
    CheckStabilityOperator,
    ScheduleReportOperator,
    SolveScheduleOperator,
)

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SMALL, LARGE = str(EXAMPLES / "small-drift.yaml"), str(EXAMPLES / "large-drift.yaml")
SHARED = {
    "project": str(EXAMPLES / "nightly-load.yaml"),
    "store": os.environ.get("SCHEDOPT_STORE", "~/schedopt-store"),
    "time_limit": 5,
}

with DAG("demo", default_args=SHARED, tags=["schedopt"]):
    chain(
        SolveScheduleOperator(task_id="plan"),
        CheckStabilityOperator(task_id="check_small_drift", estimates=SMALL),
        CheckStabilityOperator(task_id="check_large_drift", estimates=LARGE),
        SolveScheduleOperator(task_id="replan", estimates=LARGE),
        CheckStabilityOperator(task_id="check_new_plan"),
        ScheduleReportOperator(task_id="report"),
    )
