"""The import operator writes through a connection, and retries only what may pass."""

import json

import pytest
import tenacity
from airflow.sdk.exceptions import AirflowFailException

from airflow_schedopt import load_project
from airflow_schedopt.operators import ImportHistoryOperator
from tests.support.airflow_api import PASSWORD, USERNAME, ApiServer, instance, task


@pytest.fixture
def server(monkeypatch):
    with ApiServer([task("a")], {"first": [instance("a", 10)]}) as running:
        connection = {"conn_type": "http", "host": running.url}
        connection |= {"login": USERNAME, "password": PASSWORD}
        monkeypatch.setenv("AIRFLOW_CONN_API", json.dumps(connection))
        yield running


def execute(folder, **arguments):
    arguments = {"source_dag_id": "nightly", "api_conn_id": "api", **arguments}
    operator = ImportHistoryOperator(task_id="import", project=folder / "p.yaml", **arguments)
    return operator.execute({})


def duration(folder, **estimates):
    project = load_project(folder / "p.yaml", **estimates)
    return project.jobs[0].time(project.performers[0])


def test_the_project_is_written_afresh_each_time(server, tmp_path):
    execute(tmp_path)
    server.runs = {"second": [instance("a", 30)], **server.runs}
    summary = execute(tmp_path)
    assert duration(tmp_path) == 20
    assert (summary["project"], summary["jobs"], summary["runs"]) == ("nightly", 1, 2)
    assert summary["url"] == str(tmp_path / "p.yaml")


def test_with_estimates_the_project_is_written_once_and_they_follow_the_runs(server, tmp_path):
    estimates = tmp_path / "estimates.json"
    execute(tmp_path, estimates=estimates)
    server.runs = {"second": [instance("a", 30)], **server.runs}
    execute(tmp_path, estimates=estimates, runs=1)
    assert (duration(tmp_path), duration(tmp_path, estimates=estimates)) == (10, 30)


@pytest.mark.parametrize("login", [f"{USERNAME}:{PASSWORD}", ":a-token"])
def test_a_connection_may_be_a_uri_with_a_login_or_a_token(server, tmp_path, monkeypatch, login):
    server.tokens["a-token"] = 99
    monkeypatch.setenv("AIRFLOW_CONN_API", server.url.replace("://", f"://{login}@"))
    assert execute(tmp_path)["jobs"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"api_conn_id": "typo"}, "no connection 'typo'"),
        ({"source_dag_id": "typo"}, "no DAG 'typo'"),
        ({"runs": 0}, "runs must be a whole number"),
        ({"estimates": "times.csv"}, "only YAML and JSON"),
    ],
)
def test_bad_input_fails_without_a_retry_and_writes_nothing(server, tmp_path, arguments, message):
    with pytest.raises(AirflowFailException, match=message):
        execute(tmp_path, **arguments)
    assert not (tmp_path / "p.yaml").exists()


def test_an_outage_stays_retryable(server, tmp_path, monkeypatch):
    monkeypatch.setattr(tenacity.nap.time, "sleep", lambda seconds: None)
    server.troubles = [(503, {})] * 9
    with pytest.raises(ConnectionError):
        execute(tmp_path)
