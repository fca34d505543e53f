"""Before each night's load, check the plan against the estimates and re-plan if need be."""

import os
from datetime import datetime
from pathlib import Path

from airflow import DAG

from airflow_schedopt import replanning_group

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PROJECT = os.environ.get("SCHEDOPT_PROJECT", str(EXAMPLES / "nightly-load.yaml"))
ESTIMATES = os.environ.get("SCHEDOPT_ESTIMATES", str(EXAMPLES / "small-drift.yaml"))
STORE = os.environ.get("SCHEDOPT_STORE", "~/schedopt-store")

with DAG(
    "replan_on_timetable",
    schedule="0 2 * * *",
    start_date=datetime(2026, 1, 1),
    catchup=False,
    max_active_runs=1,
    tags=["schedopt"],
):
    replanning_group(
        project=PROJECT,
        estimates=ESTIMATES,
        store=STORE,
        # When the run is due. On Airflow 2, its logical date is a day earlier.
        start="{{ dag_run.data_interval_end or dag_run.run_after }}",
        # Any Airflow notifier fits here, such as SlackNotifier(text="{{ alert.message }}").
        notifiers=lambda context: print(context["alert"]["message"]),
        retries=2,
    )
