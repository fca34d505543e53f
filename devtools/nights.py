"""Runs nights of dags/nightly_platform.py in a scratch Airflow, for the demo and a live test."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow_schedopt.watching.journal import Journal
from airflow_schedopt.watching.records import Night
from devtools.local_airflow import LocalAirflow

EXAMPLES = Path(__file__).resolve().parents[1] / "dags"
DAGS = ("sales", "finance", "marketing")


class Platform:
    """`options` are those of `LocalAirflow`, which is yet to be started."""

    def __init__(self, home: Path, **options: Any) -> None:
        self.store = home / "store"
        self.journal = Journal(self.store, "schedopt")
        self.airflow = airflow = LocalAirflow(home, **options)
        login = {"host": airflow.url, "login": airflow.username, "password": airflow.password}
        airflow.env |= {
            "SCHEDOPT_STORE": str(self.store),
            "AIRFLOW_CONN_AIRFLOW_API": json.dumps({"conn_type": "http", **login}),
            "AIRFLOW__CORE__PARALLELISM": "6",
            "AIRFLOW__DAG_PROCESSOR__REFRESH_INTERVAL": "2",
        }
        self.add("nightly_platform.py")

    def add(self, example: str, old: str = "", new: str = "") -> None:
        """Put an example in the DAGs folder, with some text replaced."""
        (self.airflow.dags / example).write_text((EXAMPLES / example).read_text().replace(old, new))

    def prepare(self) -> None:
        self.airflow.api("POST", "pools", {"name": "warehouse", "slots": 2})
        for dag_id in DAGS:
            self.airflow.unpause(dag_id)

    def start_night(self, conf: Mapping[str, float] | None = None) -> str:
        """All runs fall due at one instant, as under a timetable. Returns their id."""
        due = (datetime.now(UTC) + timedelta(seconds=1.5)).replace(microsecond=0).isoformat()
        run = {"dag_run_id": f"night_{due}", "logical_date": due, "run_after": due}
        for dag_id in DAGS:
            self.airflow.api("POST", f"dags/{dag_id}/dagRuns", {**run, "conf": conf or {}})
        return run["dag_run_id"]

    def finish_night(self, run_id: str) -> dict[str, float]:
        """The seconds that each DAG took from when it was due."""
        runs = {dag_id: self.airflow.wait_for_run(dag_id, run_id) for dag_id in DAGS}
        if failed := [dag_id for dag_id, run in runs.items() if run["state"] != "success"]:
            raise RuntimeError(f"{failed[0]} has failed:\n{self.airflow.task_logs(failed[0])}")
        read = datetime.fromisoformat
        return {
            dag_id: (read(run["end_date"]) - read(run["run_after"])).total_seconds()
            for dag_id, run in runs.items()
        }

    def wait_for_plan(self) -> None:
        """Until the planning DAG has run, and the watcher has looked."""
        airflow = self.airflow
        airflow.wait_for_dag("schedopt_plan")
        first = airflow.wait_until(lambda: airflow.runs("schedopt_plan"), "the planning to start")
        if airflow.wait_for_run("schedopt_plan", first[0]["dag_run_id"])["state"] != "success":
            raise RuntimeError(f"the planning has failed:\n{airflow.task_logs('schedopt_plan')}")
        airflow.wait_until(lambda: self.journal.state().nights, "the watcher to look")

    def follow_plan(self) -> None:
        """Have the DAG file parsed now, and not in half a minute."""
        airflow = self.airflow
        token = airflow.api("GET", "dags/sales")["file_token"]
        airflow.api("PUT", f"parseDagFile/{token}")
        airflow.wait_until(
            lambda: airflow.api("GET", "dags/sales/details")["doc_md"], "the plan to be applied"
        )

    def night(self, run_id: str) -> Night | None:
        """What the watcher has of that run of sales."""
        night = self.journal.state().nights.get("sales")
        return night if night and night.status.run_id == run_id else None
