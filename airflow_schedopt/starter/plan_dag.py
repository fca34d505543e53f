"""Keeps a plan for project.yaml, and replaces it when estimates.yaml makes it the wrong one.

Copy this folder into Airflow's DAGs folder. The DAG's Plan tab then shows what it publishes.
"""

from datetime import datetime
from pathlib import Path

from airflow import DAG

from airflow_schedopt import replanning_group

HERE = Path(__file__).parent

with DAG(
    "sales_refresh_plan",
    schedule="@hourly",
    start_date=datetime(2026, 1, 1),
    catchup=False,
    max_active_runs=1,
):
    replanning_group(
        project=HERE / "project.yaml",
        estimates=HERE / "estimates.yaml",
        # Plans, alerts and reports go here. When Airflow runs on several machines, use storage
        # that they share, such as "s3://bucket/plans" with a `conn_id`.
        store=HERE / "plans",
        # Alert, and plan again, once another plan is more than 5% better.
        tolerance=0.05,
        # Alert when the chance of missing the deadline passes 10%.
        max_miss=0.1,
        # Alerts are kept in the store, and sent to any Airflow notifiers listed here. Their
        # templates can use {{ alert.message }}.
        notifiers=[],
    )
