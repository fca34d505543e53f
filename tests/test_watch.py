"""`watch_dags`, and its tasks in real Airflow against a simulated scheduler's records."""

import asyncio
import json
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from airflow_schedopt import InputError, watch_dags
from airflow_schedopt.compat import AirflowSkipException
from airflow_schedopt.operators import LearnDagsOperator, UpdatePlanOperator
from airflow_schedopt.sensors import WatchDagsSensor
from airflow_schedopt.watching.journal import Journal
from devtools import simulated_airflow
from devtools.recorded_airflow import TOKEN, RecordedAirflow
from tests.support.tasks import Pager
from tests.support.watched import TONIGHT, platform

DAGS = {"sales": timedelta(minutes=55), "finance": None}


@pytest.fixture
def server(monkeypatch):
    """It is half an hour into a night on which sales/extract is slow."""
    monkeypatch.setattr(simulated_airflow, "EPOCH", round(time.time()) - TONIGHT - 1800)
    airflow = platform({"extract": 3.5})
    with RecordedAirflow(airflow.run_until(TONIGHT + 1800)) as server:
        connection = {"conn_type": "http", "host": server.url, "password": TOKEN}
        monkeypatch.setenv("AIRFLOW_CONN_API", json.dumps(connection))
        server.airflow = airflow
        yield server


@pytest.fixture
def arguments(tmp_path):
    return {"dags": DAGS, "api_conn_id": "api", "store": str(tmp_path)}


def learn(arguments):
    return LearnDagsOperator(task_id="learn", **arguments).execute({})


def test_it_defines_two_dags_that_start_by_themselves(arguments):
    planning, watching = watch_dags(**arguments, name="nightly", pool="watchers")
    assert (planning.dag_id, planning.task_ids) == ("nightly_plan", ["learn", "plan", "report"])
    assert {task.pool for dag in (planning, watching) for task in dag.tasks} == {"watchers"}
    assert not planning.is_paused_upon_creation
    assert watching.get_task("watch").mode == "reschedule"


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"dags": ["sales"]}, "dags must map DAG ids to deadlines"),
        ({"dags": {"sales": "25:00"}}, "DAG 'sales': '25:00' is not a deadline"),
        ({"dags": {"schedopt_plan": None}}, "give it another name="),
        ({"max_miss": 20}, "max_miss must be a chance between 0 and 1"),
        ({"look_every": 30}, "look_every must be a positive timedelta"),
        ({"api_conn_id": None}, "api_conn_id must be a connection's id"),
        ({"store": ""}, "store must be a path or a URL"),
        ({"time_limit": timedelta(seconds=5)}, "time_limit must be a number of seconds"),
        ({"notifiers": [Pager]}, "Pager is a class or an async function"),
        ({"notifiers": asyncio.sleep}, "sleep is a class or an async function"),
        ({"runs": 0}, "runs must be a whole number"),
    ],
)
def test_a_wrong_argument_is_refused_as_the_file_is_parsed(arguments, wrong, message):
    with pytest.raises(InputError, match=message):
        watch_dags(**arguments | wrong)


def test_a_plan_is_published_again_only_when_tasks_change(server, arguments):
    def plan(run_id):
        files = {"project": learn(arguments)["url"], "store": arguments["store"]}
        summary = UpdatePlanOperator(task_id="plan", time_limit=0.3, **files).execute(
            {"run_id": run_id}
        )
        return summary["version"], summary["published"]

    assert [plan("first"), plan("second")] == [(1, True), (1, False)]
    server.airflow.dags["finance"].tasks.append(simulated_airflow.Task("audit", after=["close"]))
    server.serve(server.airflow.records())
    assert plan("third") == (2, True)


def test_learning_is_skipped_until_there_is_history(server, arguments):
    with pytest.raises(AirflowSkipException, match="finished run"):
        learn(arguments | {"dags": {"unborn": None}})
    assert "no DAG 'unborn'" in Journal(arguments["store"], "schedopt").learned().left_out["unborn"]


def test_each_notifier_gets_the_alert_once_though_one_fails_at_first(server, arguments):
    learn(arguments)
    steady, flaky = Pager("{{ alert.culprit }}"), Pager(failures=1)
    sensor = WatchDagsSensor(task_id="watch", notifiers=[flaky, steady], **arguments)
    for sent in (0, 1, 1):
        assert not sensor.poke({})
        assert (steady.sent, len(flaky.sent)) == (["sales/extract"], sent)
    assert flaky.sent[0].startswith("sales will probably land at")


def test_a_lasting_run_ends_early_to_have_a_new_deadline_learned(server, arguments):
    learn(arguments)
    run = SimpleNamespace(start_date=datetime.now(UTC), run_type="scheduled")
    changed = arguments | {"dags": {**DAGS, "finance": "06:00"}}
    sensor = WatchDagsSensor(task_id="watch", stay=timedelta(hours=1), **changed)
    first, second = (sensor.poke({"dag_run": run}) for _ in range(2))
    assert (first.is_done, first.xcom_value["learn"], second.is_done) == (True, True, False)


def test_a_connection_that_is_missing_is_told_before_anything_was_learned(arguments, dag_runner):
    pager, soon = Pager(), timedelta(microseconds=1)
    sensor = WatchDagsSensor(task_id="watch", notifiers=pager, patience=soon, **arguments)
    assert [bool(sensor.poke({})) for _ in range(2)] == [False, True]
    (message,) = pager.sent
    assert message.endswith("\nAirflow has no connection 'api'")


def test_a_store_that_stays_out_of_reach_is_told_once(arguments, tmp_path):
    (file := tmp_path / "file").touch()
    pager = Pager()
    sensor = WatchDagsSensor(task_id="watch", notifiers=pager, **arguments | {"store": str(file)})
    for number in range(1, 10):
        with pytest.raises(InputError, match="is a file"):
            sensor.poke({"ti": SimpleNamespace(try_number=number)})
    assert [text.splitlines()[0] for text in pager.sent] == [
        "The watcher keeps failing, so no deadline is being watched."
    ]
