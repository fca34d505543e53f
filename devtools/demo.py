"""`make demo`: runs dags/demo.py in real Airflow, with no server, and tells what happened."""

import json
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.words import percent_at_most
from devtools.local_airflow import LocalAirflow

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "build" / "demo"


def main() -> int:
    shutil.rmtree(FOLDER, ignore_errors=True)
    home, store, log = FOLDER / "airflow", FOLDER / "store", FOLDER / "airflow.log"
    env = LocalAirflow(home, dags=ROOT / "dags", env={"SCHEDOPT_STORE": str(store)}).env
    print(f"Running dags/demo.py in Airflow. Its log goes to {_short(log)}")
    print("The first run also compiles the solver, and takes a minute or two.\n", flush=True)
    with log.open("w") as output:
        for arguments in (["db", "migrate"], ["dags", "test", "demo"]):
            command = [sys.executable, "-m", "airflow", *arguments]
            if subprocess.run(command, env=env, stdout=output, stderr=output).returncode:
                print(f"`airflow {' '.join(arguments)}` failed; see the log.", file=sys.stderr)
                return 1
    with closing(sqlite3.connect(home / "airflow.db")) as database:
        rows = database.execute("SELECT task_id, value FROM xcom WHERE key = 'return_value'")
        returned = {task: json.loads(value) for task, value in rows}
    print(*story(returned, store), sep="\n")
    return 0


def story(returned: Mapping[str, Any], store: Path) -> Iterator[str]:
    """The run in a few lines, from its tasks' XComs."""
    yield f"Plan         {_plan(returned['plan'])}"
    for title, task in (("Small drift", "check_small_drift"), ("Large drift", "check_large_drift")):
        check = returned[task]
        first, *rest = check["summary"].replace(". ", ".\n").splitlines()
        yield f"{title}  {'ALERT' if check['alert_url'] else 'No alert'}. {first}"
        for line in [*rest, *(check["causes"] if check["alert_url"] else ())]:
            yield f"{'':13}{line}"
    yield f"Re-plan      {_plan(returned['replan'])} {returned['replan']['changes']} jobs move."
    yield f"New plan     {returned['check_new_plan']['summary']}"
    yield ""
    yield f"Report       {_short(returned['report']['url'])}"
    yield f"Alert        {_short(returned['check_large_drift']['alert_url'])}"
    yield f"Plan         {_short(returned['replan']['url'])}"
    yield f"History      .venv/bin/schedopt history {_short(store)}"


def _plan(solved: Mapping[str, Any]) -> str:
    proof = (
        "optimal"
        if solved["status"] == "optimal"
        else f"within {percent_at_most(solved['gap'])} of the best"
    )
    makespan = Clock().span(solved["makespan"])
    return f"Version {solved['version']} of {solved['project']} takes {makespan}, proved {proof}."


def _short(path: str | Path) -> Path:
    path = Path(path)
    return path.relative_to(ROOT) if path.is_relative_to(ROOT) else path


if __name__ == "__main__":
    sys.exit(main())
