"""Before each night's load, check the plan against the estimates and re-plan if need be."""

import os
from pathlib import Path

from airflow.sdk import DAG

from airflow_schedopt import replanning_group

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PROJECT = os.environ.get("SCHEDOPT_PROJECT", str(EXAMPLES / "nightly-load.yaml"))
ESTIMATES = os.environ.get("SCHEDOPT_ESTIMATES", str(EXAMPLES / "small-drift.yaml"))
STORE = os.environ.get("SCHEDOPT_STORE", "~/schedopt-store")

with DAG("replan_on_timetable", schedule="0 2 * * *", max_active_runs=1, tags=["schedopt"]):
    replanning_group(
        project=PROJECT,
        estimates=ESTIMATES,
        store=STORE,
        start="{{ dag_run.logical_date or dag_run.run_after }}",
        # Any Airflow notifier fits here, such as SlackNotifier(text="{{ alert.message }}").
        notifiers=lambda context: print(context["alert"]["message"]),
        retries=2,
    )
