"""Solve several projects under several seeds, on all workers, and publish the best of each."""

import os
from pathlib import Path

from airflow import DAG

from airflow_schedopt.operators import SolveScheduleOperator

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PROJECTS = [str(EXAMPLES / "nightly-load.yaml"), str(EXAMPLES / "month-end-close.yaml")]
STORE = os.environ.get("SCHEDOPT_STORE", "~/schedopt-store")

with DAG("scale_out", schedule=None, tags=["schedopt"]):
    searches = SolveScheduleOperator.partial(
        task_id="search", store=STORE, time_limit=5, workers=1, publish=False
    ).expand(project=PROJECTS, seed=[1, 2, 3])

    SolveScheduleOperator.partial(task_id="publish", store=STORE, best_of=searches.output).expand(
        project=PROJECTS
    )
