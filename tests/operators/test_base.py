"""How the operators behave as Airflow tasks."""

import json
import random
import threading

import pytest

from airflow_schedopt import solve
from airflow_schedopt.compat import AirflowFailException, ObjectStoragePath, stats
from airflow_schedopt.formats.load import load_project
from airflow_schedopt.operators import SolveScheduleOperator
from airflow_schedopt.store import ProjectStore
from tests.support.stores import A_SLOW, PAIR, written

FOREVER = 3600


def hard_project():
    """A 20 by 20 job shop. No search proves its optimum, so only a stop can end one."""
    draw = random.Random(0)
    jobs = [
        {
            "id": f"{chain}.{step}",
            "after": [f"{chain}.{step - 1}"] if step else [],
            "durations": {f"p{machine}": draw.uniform(1, 99)},
        }
        for chain in range(20)
        for step, machine in enumerate(draw.sample(range(20), 20))
    ]
    solve(load_project(PAIR))  # Compiled before any clock starts.
    return {"name": "pair", "performers": [f"p{m}" for m in range(20)], "jobs": jobs}


def test_templates_retries_and_asset_events(dag_runner, tmp_path):
    written(tmp_path / "pair.json", PAIR)
    written(tmp_path / "slow.json", A_SLOW)
    written(tmp_path / "bad.json", {"jobs": []})
    (tmp_path / "blocked").mkdir()
    (tmp_path / "blocked" / "pair").touch()
    run = dag_runner.run(f"""
        shared = {{
            "project": "{{{{ params.folder }}}}/pair.json",
            "store": "{{{{ params.folder }}}}/store",
            "start": "{{{{ logical_date }}}}",
            "retries": 1,
            "retry_delay": timedelta(0),
        }}
        with DAG("tasks", default_args=shared, params={{"folder": "{tmp_path}"}}):
            SolveScheduleOperator(task_id="bad_input", project="{tmp_path}/bad.json")
            SolveScheduleOperator(task_id="bad_storage", store="{tmp_path}/blocked")
            plan = SolveScheduleOperator(task_id="plan")
            plan >> SolveScheduleOperator(task_id="stale", start="2020-01-01T00:00:00Z")
            plan >> CheckStabilityOperator(
                task_id="check",
                estimates="{{{{ params.folder }}}}/slow.json",
                notifiers=lambda context: 1 / (context["ti"].try_number - 1),
                on_alert="fail",
            )
    """)

    assert run.tries == {"bad_input": 1, "bad_storage": 2, "plan": 1, "stale": 1, "check": 2}
    assert {task for task, state in run.states.items() if state == "success"} == {"plan", "stale"}
    assert run.returned["check"]["verdict"] == "unstable"
    ((asset, extra),) = run.asset_events
    assert (asset, extra["version"], extra["makespan"]) == ("schedopt-pair", 1, 10)


def test_a_timeout_ends_the_search_and_publishes_nothing(dag_runner, tmp_path):
    project = written(tmp_path / "hard.json", hard_project())
    before = set(threading.enumerate())
    run = dag_runner.run(f"""
        with DAG("timeout"):
            SolveScheduleOperator(
                task_id="solve", project="{project}", store="{tmp_path}", workers=2,
                time_limit={FOREVER}, execution_timeout=timedelta(seconds=1),
            )
    """)

    assert run.states == {"solve": "failed"}
    assert ProjectStore(tmp_path, "pair").current() is None
    assert not [t for t in set(threading.enumerate()) - before if "ThreadPool" in t.name]


def test_a_kill_ends_the_search_and_publishes_nothing(tasks):
    tasks.project = hard_project()
    task = tasks.build(SolveScheduleOperator, time_limit=FOREVER, workers=2)
    threading.Timer(0.5, task.on_kill).start()
    with pytest.raises(InterruptedError):
        task.execute({})
    assert tasks.store.current() is None


def test_s3_is_reached_through_the_connection(tasks, s3):
    bucket = s3.bucket()
    (bucket / "pair.json").write_text(json.dumps(PAIR))
    (bucket / "slow.json").write_text(json.dumps(A_SLOW))
    files = {"project": str(bucket / "pair.json"), "store": str(bucket / "store")}

    solved = tasks.solve(conn_id=s3.conn_id, **files)
    paths = {name: ObjectStoragePath(url, conn_id=s3.conn_id) for name, url in files.items()}
    checked = tasks.check(paths["project"].with_name("slow.json"), **paths)

    assert solved["url"] == str(bucket / "store/pair/plans/00000001.json")
    assert checked["verdict"] == "unstable"
    assert ProjectStore(bucket / "store", "pair").alerts(5)[0].url == checked["alert_url"]


def test_an_unknown_connection_is_not_replaced_by_the_machines_credentials(tasks, s3, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3.endpoint)
    with pytest.raises(AirflowFailException, match="Airflow has no connection 'typo'"):
        tasks.solve(store=str(s3.bucket()), conn_id="typo")


def test_a_connection_that_no_provider_can_use_is_not_ignored(tasks):
    with pytest.raises(AirflowFailException, match="no installed Airflow provider"):
        tasks.solve(store="memory://store", conn_id="any")


def test_metrics_go_to_airflow(tasks, monkeypatch):
    sent = {}
    monkeypatch.setattr(
        stats,
        "gauge",
        lambda name, value, tags: sent.update({(name, tags["project"]): value}),
    )
    tasks.solve()
    assert sent == {("schedopt.makespan", "pair"): 10, ("schedopt.gap", "pair"): 0}
    tasks.check(A_SLOW)
    assert (sent["schedopt.makespan", "pair"], sent["schedopt.regret", "pair"]) == (28, 1)
