"""Wall time of a DAG under a real scheduler, before and after it follows a plan.

The steps are those of docs/existing-dags.md, which the live test also takes from here.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import markdown
from benchmarks.settings import Settings
from devtools.local_airflow import LocalAirflow

DAG_ID = "exports"
_DAG_FILE = Path(__file__).parents[1] / "examples" / "existing-dag" / "exports.py"
SETTINGS = {
    "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "10",
    "AIRFLOW__SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME": "1",  # Airflow's default.
}


def add_dag(airflow: LocalAirflow) -> None:
    shutil.copy(_DAG_FILE, airflow.dags)
    airflow.api("POST", "pools", {"name": "warehouse", "slots": 2})


def run_dag(airflow: LocalAirflow) -> dict[str, Any]:
    run = airflow.wait_for_run(DAG_ID, airflow.trigger(DAG_ID))
    if run["state"] != "success":
        raise RuntimeError(f"the run failed:\n{airflow.task_logs(DAG_ID)}")
    return run


def schedopt(airflow: LocalAirflow, *arguments: str) -> str:
    """Run a command in the DAGs folder, logged in, and return all that it printed."""
    login = {
        "SCHEDOPT_AIRFLOW_URL": airflow.url,
        "SCHEDOPT_AIRFLOW_USERNAME": airflow.username,
        "SCHEDOPT_AIRFLOW_PASSWORD": airflow.password,
    }
    done = subprocess.run(
        [Path(sys.executable).with_name("schedopt"), *arguments],
        cwd=airflow.dags,
        env={**airflow.env, **login},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(done.stdout)
    return done.stdout


def plan_dag(airflow: LocalAirflow) -> dict[str, Any]:
    """Import the DAG's history and solve it, showing each command. Returns the plan."""
    for command in (
        f"import airflow {DAG_ID} --out exports.yaml",
        "solve exports.yaml --out plan.json",
    ):
        print(f"$ schedopt {command}\n{schedopt(airflow, *command.split())}", file=sys.stderr)
    return dict(json.loads((airflow.dags / "plan.json").read_text()))


def forecast(airflow: LocalAirflow, dag_id: str = DAG_ID) -> str:
    """What `apply_plan` says in the DAG's documentation, once Airflow has parsed it with a plan."""

    def look() -> str | None:
        line = (airflow.api("GET", f"dags/{dag_id}/details")["doc_md"] or "").split("\n")[-1]
        return line if line.startswith("Priorities follow") else None

    return airflow.wait_until(look, f"{dag_id} to take the plan")


def before_and_after(settings: Settings) -> None:
    with tempfile.TemporaryDirectory() as home, LocalAirflow(Path(home), env=SETTINGS) as airflow:
        add_dag(airflow)
        before = [run_dag(airflow)["duration"] for _ in range(settings.runs)]
        plan_dag(airflow)
        expected = forecast(airflow)
        after = [run_dag(airflow)["duration"] for _ in range(settings.runs)]
    title = f"A DAG on LocalExecutor and SQLite, {settings.runs} runs each"
    markdown.header(title, "Order", "Median wall time", "Range")
    for name, times in (("Airflow's default", before), ("The plan's", after)):
        markdown.row(name, f"{median(times):.1f} s", f"{min(times):.1f} to {max(times):.1f} s")
    print(f"\nChange: {median(after) / median(before) - 1:+.0%}. {expected}")
