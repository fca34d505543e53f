"""The walk-through of docs/existing-dags.md, under a real scheduler."""

import pytest

from airflow_schedopt import load_project
from benchmarks import pipeline
from devtools.local_airflow import LocalAirflow

pytestmark = pytest.mark.live

ODD_DAGS = """
from datetime import timedelta
from pathlib import Path

from airflow.providers.standard.operators.bash import BashOperator
from airflow.sdk import DAG, task, task_group
from airflow_schedopt import apply_plan
from airflow_schedopt.operators import ImportHistoryOperator, SolveScheduleOperator

HERE = Path(__file__).parent
STORE = {"store": "s3://BUCKET/plans", "conn_id": "plans"}

with DAG("odd") as odd:
    @task
    def step(value):
        return value

    @task_group
    def each(value):
        step.override(task_id="put")(step.override(task_id="get")(value))

    each.expand(value=[1, 2])
    BashOperator.partial(task_id="shard", retries=1, retry_delay=timedelta(0)).expand(
        bash_command=["true", "test {{ ti.try_number }} = 2"]
    )
    BashOperator(task_id="skips", bash_command="exit 99")
    BashOperator(task_id="fails", bash_command="false") >> step.override(task_id="never")(0)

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
    home = tmp_path_factory.mktemp("airflow")
    with LocalAirflow(home, env=settings, users={"reader": "viewer"}) as running:
        yield running


def given_a_slot(airflow, run):
    """Tasks in the order in which the scheduler started them; a set for those it sent together."""
    batches = {}
    for task in airflow.task_instances(pipeline.DAG_ID, run["dag_run_id"]):
        if task["queued_when"]:
            batches.setdefault(task["queued_when"], set()).add(task["task_id"])
    return [batches[moment] for moment in sorted(batches)]


def follows(batches, order):
    rest = iter(order)
    return all(batch == {next(rest) for _ in batch} for batch in batches) and not list(rest)


def test_after_import_solve_and_apply_the_tasks_start_in_the_planned_order(airflow):
    pipeline.add_dag(airflow)
    before = given_a_slot(airflow, pipeline.run_dag(airflow))
    assert "rebuild_index" in before[-1]

    plan = pipeline.plan_dag(airflow)
    assert plan["performers"] == ["warehouse-1", "warehouse-2"]
    jobs = sorted(
        (job for job in plan["jobs"] if job["team"]), key=lambda j: (j["start"], -j["end"])
    )
    planned = [job["id"] for job in jobs]
    assert not follows(before, planned)
    assert "in the default order" in pipeline.forecast(airflow)

    after = given_a_slot(airflow, pipeline.run_dag(airflow))
    assert follows(after, planned), (after, planned)


def test_the_operator_imports_odd_tasks_and_the_dag_takes_the_published_plan(airflow, s3):
    login = {"host": airflow.url, "login": "reader", "password": airflow.password}
    airflow.api("POST", "connections", {"connection_id": "api", "conn_type": "http", **login})
    airflow.api("POST", "connections", s3.connection("plans"))
    (draft := airflow.dags / "odd.txt").write_text(ODD_DAGS.replace("BUCKET", s3.bucket().drive))
    draft.rename(airflow.dags / "odd.py")
    first = airflow.wait_for_run("odd", airflow.trigger("odd"))
    planning = airflow.wait_for_run("plan_odd", airflow.trigger("plan_odd"))
    log = airflow.task_logs("plan_odd")
    assert planning["state"] == "success", log

    project = load_project(airflow.dags / "odd.yaml")
    after = {job.id: [link.job for link in job.after] for job in project.jobs}
    assert after == {
        "each.get[0]": [],
        "each.get[1]": [],
        "each.put[0]": ["each.get[0]"],
        "each.put[1]": ["each.get[1]"],
        "fails": [],
        "never": ["fails"],
        "shard[0]": [],
        "shard[1]": [],
        "skips": [],
    }
    path = f"dags/odd/dagRuns/{first['dag_run_id']}/taskInstances/shard/1/tries"
    failed, passed = airflow.api("GET", path)["task_instances"]
    retried = project.jobs[project.job_index["shard[1]"]].time(project.performers[0])
    assert retried == pytest.approx(failed["duration"] + passed["duration"], abs=0.001)
    for assumption in ("a retried task", "a skipped task", "a failed task", "guessed duration"):
        assert assumption in log
    assert "may not read" not in log
    assert airflow.password not in log

    assert "version 1 of the plan" in pipeline.forecast(airflow, "odd")
    tasks = {task["task_id"]: task for task in airflow.api("GET", "dags/odd/tasks")["tasks"]}
    assert {(task["weight_rule"], task["queue"]) for task in tasks.values()} == {
        ("absolute", "planned")
    }
    assert tasks["each.get"]["priority_weight"] > tasks["each.put"]["priority_weight"]
