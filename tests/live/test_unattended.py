"""The loop under a real scheduler, triggerer and API server, with its files on S3."""

import json
import shutil
import time
from functools import partial
from pathlib import Path

import pytest

from airflow_schedopt.store import ProjectStore
from devtools.local_airflow import LocalAirflow
from tests.support.stores import A_SLOW, PAIR

pytestmark = pytest.mark.live

EXAMPLE = Path(__file__).parents[2] / "dags" / "replan_on_change.py"
MORE_DAGS = """
import os
from airflow.sdk import DAG, Asset
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow_schedopt import replanning_group
from airflow_schedopt.sensors import EstimatesChangedSensor

with DAG("follower", schedule=Asset("schedopt-pair")):
    EmptyOperator(task_id="follow")

bucket = os.environ["BUCKET"]
files = {
    "project": f"{bucket}/other.json",
    "estimates": f"{bucket}/other-estimates.json",
    "store": f"{bucket}/store",
    "conn_id": "test_s3",
}
with DAG("approved"):
    wait = EstimatesChangedSensor(task_id="wait", deferrable=True, poke_interval=1, **files)
    wait >> replanning_group(approval=True, **files)
"""


@pytest.fixture(scope="module")
def bucket(s3):
    bucket = s3.bucket()
    (bucket / "pair.json").write_text(json.dumps(PAIR))
    (bucket / "other.json").write_text(json.dumps({**PAIR, "name": "other"}))
    return bucket


@pytest.fixture(scope="module")
def airflow(s3, bucket, tmp_path_factory):
    through_connection = f"s3://{s3.conn_id}@{bucket.path.strip('/')}"
    env = {
        **s3.airflow_env,
        "BUCKET": str(bucket).rstrip("/"),
        "SCHEDOPT_PROJECT": f"{through_connection}/pair.json",
        "SCHEDOPT_ESTIMATES": f"{through_connection}/estimates.json",
        "SCHEDOPT_STORE": f"{through_connection}/store",
    }
    airflow = LocalAirflow(tmp_path_factory.mktemp("airflow"), triggerer=True, env=env)
    shutil.copy(EXAMPLE, airflow.dags)
    (airflow.dags / "more.py").write_text(MORE_DAGS)
    with airflow:
        yield airflow


def finish_run(airflow, dag_id, number):
    runs = airflow.wait_until(lambda: airflow.runs(dag_id)[number - 1 :], f"run {number}")
    run = airflow.wait_for_run(dag_id, runs[0]["dag_run_id"])
    assert run["state"] == "success", airflow.task_logs(dag_id)[-5000:]


def watches(airflow):
    """How often the watcher has been started, by any triggerer."""
    lines = (airflow.logs / "triggerer.log").read_text().splitlines()
    return sum("Watching" in line and "/estimates.json" in line for line in lines)


def has_parked_the_approval(airflow, run):
    """Airflow fails a task whose answer comes before the scheduler has seen its worker leave."""
    task = f"task_id='replanning.approve', run_id='{run}'"
    lines = (airflow.logs / "scheduler.log").read_text().splitlines()
    return any("Received executor event with state success" in ln and task in ln for ln in lines)


def test_one_change_is_one_run_one_alert_and_one_plan(airflow, bucket):
    store, estimates = ProjectStore(bucket / "store", "pair"), bucket / "estimates.json"
    airflow.unpause("follower")
    airflow.unpause("replan_on_change")
    airflow.wait_until(lambda: watches(airflow), "the watch on a file that is not there yet")
    estimates.write_text("{}")
    finish_run(airflow, "replan_on_change", 1)
    assert (store.current().number, store.alerts(9)) == (1, [])

    estimates.write_text(json.dumps(A_SLOW)[:20])
    airflow.wait_until(
        lambda: "Waiting for a readable file" in (airflow.logs / "triggerer.log").read_text(),
        "the watcher to pass over half a file",
    )
    estimates.write_text(json.dumps(A_SLOW))
    finish_run(airflow, "replan_on_change", 2)
    finish_run(airflow, "follower", 2)

    before = watches(airflow)
    airflow.restart("triggerer")
    airflow.wait_until(lambda: watches(airflow) > before, "the watch to resume")
    time.sleep(20)  # A forgetful watcher would fire after five seconds.

    assert len(airflow.runs("replan_on_change")) == len(airflow.runs("follower")) == 2
    assert [version.schedule.makespan for version in store.versions(9)] == [14, 10]
    assert [(alert.kind, alert.version) for alert in store.alerts(9)] == [("alert", 1)]
    assert airflow.task_logs("replan_on_change").count("pair, plan 1: The plan is unstable") == 1


def test_a_person_decides_whether_the_plan_is_replaced(airflow, bucket):
    store, estimates = ProjectStore(bucket / "store", "other"), bucket / "other-estimates.json"
    first = airflow.trigger("approved")
    airflow.wait_until(
        lambda: any(t["state"] == "deferred" for t in airflow.task_instances("approved", first)),
        "the sensor to defer",
    )
    estimates.write_text("{}")
    finish_run(airflow, "approved", 1)

    for number, (answer, version) in enumerate([("Reject", 1), ("Approve", 2)], start=2):
        estimates.write_text(json.dumps({"durations": {"a": {"x": 10 * number}}}))
        run = airflow.trigger("approved")
        path = f"dags/approved/dagRuns/{run}/taskInstances/replanning.approve/-1/hitlDetails"
        airflow.wait_until(partial(has_parked_the_approval, airflow, run), "the question")
        question = airflow.api("GET", path)
        assert f"\n    Job a now takes {10 * number} min on x" in question["body"]
        assert store.current().number == 1
        airflow.api("PATCH", path, {"chosen_options": [answer]})
        finish_run(airflow, "approved", number)
        assert store.current().number == version
        states = {t["task_id"]: t["state"] for t in airflow.task_instances("approved", run)}
        assert states["replanning.report"] == "success"
