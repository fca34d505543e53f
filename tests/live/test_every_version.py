"""Importing, planning, applying and watching under a real scheduler, on any supported Airflow.

`make test-versions` runs this once for each version. The steps build on each other.
"""

import json
import re
from base64 import b64encode
from datetime import datetime

import httpx
import pytest

from airflow_schedopt import load_project
from airflow_schedopt.cli.main import main
from airflow_schedopt.compat import HAS_ASSET_STATE, HAS_PAGES, HAS_TAB
from airflow_schedopt.store import ProjectStore
from devtools.local_airflow import IS_AIRFLOW_2, LocalAirflow
from tests.support.stores import PAIR

pytestmark = pytest.mark.live

SALES = """
from airflow_schedopt import apply_plan, replanning_group
from airflow_schedopt.compat import HAS_ASSET_STATE
from airflow_schedopt.sensors import EstimatesChangedSensor
from devtools.airflow_names import DAG, BashOperator, EmptyOperator

with DAG("sales", default_args={"pool": "warehouse"}) as dag:
    publish = EmptyOperator(task_id="publish")
    for name in ("orders", "stock"):
        BashOperator(task_id=name, bash_command="sleep 1") >> publish
    # Held, it ends only once somebody has been paged.
    hold = "{% if dag_run.conf %} until test -s HOME/pages; do sleep 1; done {% endif %}"
    BashOperator(task_id="rebuild", bash_command="sleep 10;" + hold)
apply_plan(dag, store="HOME/store", timeout=60)

files = {"project": "BUCKET/pair.json", "estimates": "BUCKET/estimates.json", "store": "BUCKET"}
with DAG("on_change", default_args={"conn_id": "plans"}):
    wait = EstimatesChangedSensor(task_id="wait", deferrable=True, poke_interval=1, **files)
    wait >> replanning_group(time_limit=1, conn_id="plans", **files)

if HAS_ASSET_STATE:
    from airflow.sdk import Asset, AssetWatcher
    from airflow_schedopt.triggers import EstimatesChangedTrigger

    trigger = EstimatesChangedTrigger(files["estimates"], conn_id="plans", poke_interval=1)
    with DAG("watcher", schedule=Asset("file", watchers=[AssetWatcher("file", trigger)])):
        EmptyOperator(task_id="follow")
"""
WATCH = """
from datetime import timedelta
from pathlib import Path

from airflow_schedopt import watch_dags

watch_dags(
    {"sales": timedelta(seconds=DEADLINE)},
    api_conn_id="api",
    store="HOME/store",
    notifiers=lambda context: Path("HOME/pages").write_text(context["alert"]["message"]),
    look_every=timedelta(seconds=3),
    time_limit=1,
)
"""


@pytest.fixture(scope="module")
def bucket(s3):
    bucket = s3.bucket()
    (bucket / "pair.json").write_text(json.dumps(PAIR))
    return bucket


@pytest.fixture(scope="module")
def airflow(s3, bucket, tmp_path_factory):
    settings = {
        "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "10",
        "AIRFLOW__SCHEDULER__MIN_FILE_PROCESS_INTERVAL": "10",
    }
    airflow = LocalAirflow(tmp_path_factory.mktemp("airflow"), triggerer=True, env=settings)
    add(airflow, "sales.py", SALES.replace("BUCKET", str(bucket).rstrip("/")))
    with airflow:
        login = {"host": airflow.url, "login": airflow.username, "password": airflow.password}
        airflow.api("POST", "connections", {"connection_id": "api", "conn_type": "http", **login})
        airflow.api("POST", "connections", s3.connection("plans"))
        airflow.api("POST", "pools", {"name": "warehouse", "slots": 2})
        airflow.first_run = airflow.trigger("sales")
        airflow.waiting_run = airflow.trigger("on_change")
        if HAS_ASSET_STATE:
            airflow.unpause("watcher")
        yield airflow


def add(airflow, name, text):
    draft = airflow.home / name
    draft.write_text(text.replace("HOME", str(airflow.home)))
    draft.rename(airflow.dags / name)


def succeeded(airflow, dag_id, run_id):
    run = airflow.wait_for_run(dag_id, run_id)
    assert run["state"] == "success", airflow.task_logs(dag_id)[-6000:]
    return run


def tasks_of(airflow, dag_id, run_id):
    return {task["task_id"]: task for task in airflow.task_instances(dag_id, run_id)}


def page(airflow, address):
    """As the administrator's browser gets it."""
    with httpx.Client(base_url=airflow.url, timeout=120, trust_env=False) as browser:
        assert browser.get(address).status_code in (401, 403)
        if IS_AIRFLOW_2:
            token = re.search(r'name="csrf_token"[^>]* value="(.+?)"', browser.get("/login/").text)
            login = {"username": airflow.username, "password": airflow.password}
            browser.post("/login/", data={"csrf_token": token[1], **login})
        elif HAS_PAGES:
            browser.cookies["_token"] = airflow.token()
        else:
            assert "reports are HTML files in the store" in browser.get(address).text
            browser.headers["Authorization"] = f"Bearer {airflow.token()}"
        return browser.get(address).raise_for_status().text


def test_the_command_imports_a_run_with_a_source_of_tokens(airflow, bucket, tmp_path, monkeypatch):
    airflow.wait_until(
        lambda: tasks_of(airflow, "on_change", airflow.waiting_run)["wait"]["state"] == "deferred",
        "the sensor to defer",
    )
    (bucket / "estimates.json").write_text("{}")  # For a later test, which then need not wait.
    succeeded(airflow, "sales", airflow.first_run)
    basic = b64encode(f"{airflow.username}:{airflow.password}".encode()).decode()
    answer = {"Authorization": f"Basic {basic}"} if IS_AIRFLOW_2 else airflow.token()
    (tmp_path / "company_tokens.py").write_text(f"def fresh(): return {answer!r}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("SCHEDOPT_AIRFLOW_TOKEN_SOURCE", "company_tokens.fresh")

    file = tmp_path / "sales.yaml"
    assert main(["import", "airflow", "sales", "--url", airflow.url, "--out", str(file)]) == 0

    project = load_project(file)
    jobs = {job.id: job for job in project.jobs}
    assert {link.job for link in jobs["publish"].after} == {"orders", "stock"}
    assert [performer.group for performer in project.performers] == ["warehouse"] * 2
    took = tasks_of(airflow, "sales", airflow.first_run)["rebuild"]["duration"]
    assert jobs["rebuild"].time(project.performers[0]) == pytest.approx(took, rel=0.2)


def test_watch_dags_plans_the_dag_follows_and_a_slow_run_alerts(airflow):
    first = succeeded(airflow, "sales", airflow.first_run)
    took = datetime.fromisoformat(first["end_date"]) - datetime.fromisoformat(first["run_after"])
    add(airflow, "watch.py", WATCH.replace("DEADLINE", str(took.seconds + 5)))
    airflow.wait_for_dag("schedopt_plan")
    (planning, *_) = airflow.wait_until(lambda: airflow.runs("schedopt_plan"), "the planning")
    succeeded(airflow, "schedopt_plan", planning["dag_run_id"])
    planned = ProjectStore(airflow.home / "store", "schedopt").current().schedule.priorities
    assert planned["sales/rebuild"] > min(planned["sales/orders"], planned["sales/stock"])
    airflow.wait_until(lambda: airflow.api("GET", "dags/sales/details")["doc_md"], "the plan")

    second = airflow.trigger("sales", {"hold": True})
    succeeded(airflow, "sales", second)

    before, after = (tasks_of(airflow, "sales", run) for run in (airflow.first_run, second))
    assert before["rebuild"]["queued_when"] > before["stock"]["queued_when"]
    assert after["rebuild"]["queued_when"] < max(
        after[t]["queued_when"] for t in ("orders", "stock")
    )
    assert after["rebuild"]["priority_weight"] == planned["sales/rebuild"]
    assert "sales" in (airflow.home / "pages").read_text()
    assert "<svg" in page(airflow, "/schedopt/sales/plan")
    notice = airflow.api("GET", "dags/schedopt_watch/details")["doc_md"] or ""
    assert ("The Plan tab needs Airflow 3.1" in notice) != HAS_TAB


def test_a_deferred_sensor_leads_into_the_group_whose_report_is_linked(airflow, bucket):
    run = airflow.waiting_run
    succeeded(airflow, "on_change", run)
    assert ProjectStore(bucket, "pair").current().schedule.makespan == 10

    links = airflow.api(
        "GET", f"dags/on_change/dagRuns/{run}/taskInstances/replanning.report/links"
    )
    address = links.get("extra_links", links)["Plan and result"]
    assert "Gantt chart of" in page(airflow, address)


@pytest.mark.skipif(not HAS_ASSET_STATE, reason="assets have no state before 3.3")
def test_the_asset_watcher_fires_once(airflow):
    assert len(airflow.wait_until(lambda: airflow.runs("watcher"), "the watcher to fire")) == 1
    assert "Cannot reach the asset's state" not in (airflow.logs / "triggerer.log").read_text()
