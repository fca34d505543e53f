"""Every hour, alert if the plan that another DAG published is likely to miss its deadline."""

import os
from datetime import datetime
from pathlib import Path

from airflow import DAG

from airflow_schedopt.operators import RiskAnalysisOperator

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PROJECT = os.environ.get("SCHEDOPT_PROJECT", str(EXAMPLES / "nightly-load.yaml"))
ESTIMATES = os.environ.get("SCHEDOPT_ESTIMATES", str(EXAMPLES / "small-drift.yaml"))
STORE = os.environ.get("SCHEDOPT_STORE", "~/schedopt-store")

with DAG(
    "watch_risk",
    schedule="30 * * * *",
    start_date=datetime(2026, 1, 1),
    catchup=False,
    max_active_runs=1,
    tags=["schedopt"],
):
    RiskAnalysisOperator(
        task_id="risk",
        project=PROJECT,
        estimates=ESTIMATES,
        store=STORE,
        correlation=0.3,  # On a bad night, many jobs are slow together.
        max_miss=0.05,
        notifiers=lambda context: print(context["alert"]["message"]),
        retries=2,
    )
