"""The walk-through of docs/existing-dags.md, and tasks whose records mislead, in a real Airflow."""

import json
from pathlib import Path

import pytest

from airflow_schedopt import load_project
from benchmarks import pipeline
from devtools.local_airflow import IS_AIRFLOW_2, LocalAirflow

pytestmark = pytest.mark.live

ODD_DAGS = """
import time
from datetime import timedelta
from pathlib import Path

from airflow_schedopt import apply_plan
from airflow_schedopt.compat import BaseSensorOperator, TaskGroup
from airflow_schedopt.operators import ImportHistoryOperator, SolveScheduleOperator
from devtools.airflow_names import DAG, BashOperator, task, task_group

HERE = Path(__file__).parent
STORE = {"store": "s3://BUCKET/plans", "conn_id": "plans"}

class SecondLookSensor(BaseSensorOperator):
    def poke(self, context):
        seen = (HERE / "seen").exists()
        (HERE / "seen").touch()
        return seen

with DAG("odd") as odd:
    @task
    def step(value):
        time.sleep(value)
        return 0

    @task_group
    def each(value):
        with TaskGroup("a"):
            got = step.override(task_id="get")(value)
        with TaskGroup("b"):
            step.override(task_id="put")(got)

    each.expand(value=[0, 4])
    BashOperator.partial(task_id="shard", retries=1, retry_delay=timedelta(seconds=20)).expand(
        bash_command=["true", "test {{ ti.try_number }} = 2"]
    )
    SecondLookSensor(task_id="wait", mode="reschedule", poke_interval=25)
    BashOperator(task_id="marked", bash_command="false")
    BashOperator(task_id="skips", bash_command="exit 99", priority_weight=1000)

apply_plan(odd, queues={"default_pool": "planned"}, timeout=100, **STORE)

with DAG("plan_odd"):
    files = {"project": HERE / "odd.yaml", "estimates": HERE / "odd-estimates.yaml"}
    ImportHistoryOperator(
        task_id="import", source_dag_id="odd", api_conn_id="api", **files
    ) >> SolveScheduleOperator(task_id="solve", time_limit=1, **files, **STORE)
"""


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    settings = {**pipeline.SETTINGS, "AIRFLOW__API__MAXIMUM_PAGE_LIMIT": "4"}
    settings["PYTHONPATH"] = str(Path(__file__).parents[2])
    home = tmp_path_factory.mktemp("airflow")
    # Airflow 2 keeps its audit log from viewers.
    users = {"reader": "admin" if IS_AIRFLOW_2 else "viewer"}
    with LocalAirflow(home, env=settings, users=users) as running:
        yield running


def given_a_slot(airflow, run):
    """Tasks in the order in which the scheduler started them; a set for those it sent together."""
    batches = {}
    for task in airflow.task_instances(pipeline.DAG_ID, run["dag_run_id"]):
        if task["queued_when"]:
            batches.setdefault(task["queued_when"], set()).add(task["task_id"])
    return [batches[moment] for moment in sorted(batches)]


def imported(airflow, *flags):
    pipeline.schedopt(airflow, "import", "airflow", pipeline.DAG_ID, *flags, "--out", "out.json")
    return json.loads((airflow.dags / "out.json").read_text())


@pytest.mark.skipif(IS_AIRFLOW_2, reason="the example is written for Airflow 3")
def test_after_import_solve_and_apply_the_long_task_starts_first(airflow):
    pipeline.add_dag(airflow)
    assert "rebuild_index" in given_a_slot(airflow, pipeline.run_dag(airflow))[-1]
    plan = pipeline.plan_dag(airflow)
    assert plan["performers"] == ["warehouse-1", "warehouse-2"]
    assert "against" in pipeline.forecast(airflow)

    run_id = airflow.trigger(pipeline.DAG_ID)
    path = f"dags/{pipeline.DAG_ID}/dagRuns/{run_id}/taskInstances/rebuild_index"
    airflow.wait_until(lambda: airflow.api("GET", path)["state"] == "running", "the rebuild")
    estimates = imported(airflow, "--progress-for", "exports.yaml")
    tonight = load_project(airflow.dags / "exports.yaml", estimates=estimates)
    planned = {job["id"]: job["priority"] for job in plan["jobs"]}
    assert "rebuild_index" in tonight.progress
    assert {job.id: job.priority for job in tonight.jobs} == planned
    run = airflow.wait_for_run(pipeline.DAG_ID, run_id)
    assert "rebuild_index" in given_a_slot(airflow, run)[0]

    again = load_project(imported(airflow))
    first = {job.id: job.priority for job in tonight.baseline.jobs}
    assert {job.id: job.priority for job in again.jobs if not job.keep_priority} == planned
    assert planned | again.origin.unplanned == first


def test_the_operator_imports_odd_tasks_and_the_dag_takes_the_published_plan(airflow, s3):
    login = {"host": airflow.url, "login": "reader", "password": airflow.password}
    airflow.api("POST", "connections", {"connection_id": "api", "conn_type": "http", **login})
    airflow.api("POST", "connections", s3.connection("plans"))
    (draft := airflow.dags / "odd.txt").write_text(ODD_DAGS.replace("BUCKET", s3.bucket().drive))
    draft.rename(airflow.dags / "odd.py")
    run_id = airflow.wait_for_run("odd", airflow.trigger("odd"))["dag_run_id"]
    mark = {"new_state": "success", **({"dry_run": False} if IS_AIRFLOW_2 else {})}
    airflow.api("PATCH", f"dags/odd/dagRuns/{run_id}/taskInstances/marked", mark)
    airflow.wait_for_run("odd", run_id)
    planning = airflow.wait_for_run("plan_odd", airflow.trigger("plan_odd"))
    log = airflow.task_logs("plan_odd")
    assert planning["state"] == "success", log

    jobs = {job.id: job for job in load_project(airflow.dags / "odd.yaml").jobs}
    assert {name: [link.job for link in job.after] for name, job in jobs.items() if job.after} == {
        "each.b.put[0]": ["each.a.get[0]"],
        "each.b.put[1]": ["each.a.get[1]"],
        "shard[1]:retry": ["shard[1]:failed"],
        "shard[1]": ["shard[1]:retry"],
    }
    for name, seconds in (("wait", 24), ("shard[1]:retry", 15)):
        assert jobs[name].is_wait
        assert jobs[name].cells[None].mean > seconds
    assert [name for name, job in jobs.items() if job.keep_priority] == ["skips"]
    assert "marked a success ('marked')" in log
    assert "may not read" not in log
    assert airflow.password not in log

    assert "version 1 of the plan" in pipeline.forecast(airflow, "odd")
    tasks = {task["task_id"]: task for task in airflow.api("GET", "dags/odd/tasks")["tasks"]}
    skips = tasks.pop("skips")
    assert (skips["priority_weight"], skips["weight_rule"]) == (1000, "downstream")
    assert {task["weight_rule"] for task in tasks.values()} == {"absolute"}
    assert {task["queue"] for name, task in tasks.items() if name != "wait"} == {"planned"}
