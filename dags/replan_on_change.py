"""Check the plan whenever the estimates change, and re-plan if need be. Needs Airflow 3.3."""

import os
from pathlib import Path

from airflow.sdk import DAG, Asset, AssetWatcher

from airflow_schedopt import replanning_group
from airflow_schedopt.triggers import EstimatesChangedTrigger

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PROJECT = os.environ.get("SCHEDOPT_PROJECT", str(EXAMPLES / "nightly-load.yaml"))
ESTIMATES = os.environ.get("SCHEDOPT_ESTIMATES", str(EXAMPLES / "small-drift.yaml"))
STORE = os.environ.get("SCHEDOPT_STORE", "~/schedopt-store")

trigger = EstimatesChangedTrigger(ESTIMATES, poke_interval=5)
estimates = Asset("estimates", watchers=[AssetWatcher(name="estimates-file", trigger=trigger)])

with DAG("replan_on_change", schedule=[estimates], max_active_runs=1, tags=["schedopt"]):
    replanning_group(
        project=PROJECT,
        estimates=ESTIMATES,
        store=STORE,
        notifiers=lambda context: print(context["alert"]["message"]),
        retries=2,
    )
