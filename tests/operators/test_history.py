"""The import operator writes through a connection, and retries only what may pass."""

import json
from datetime import timedelta

import pytest
import tenacity
import yaml

from airflow_schedopt import load_project
from airflow_schedopt.compat import AirflowFailException
from airflow_schedopt.operators import ImportHistoryOperator
from devtools.recorded_airflow import RecordedAirflow
from devtools.simulated_airflow import DAY, Dag, SimulatedAirflow, Task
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


def test_the_loop_follows_the_dag_and_its_pool_and_keeps_what_a_person_added(server, tmp_path):
    path, estimates = tmp_path / "p.yaml", tmp_path / "estimates.yaml"
    server.tasks = [task("a", "old"), task("old"), task("dropped"), task("guess")]
    server.runs = {"first": [instance("a", 10), instance("old", 20), instance("dropped", 5)]}
    execute(tmp_path, estimates=estimates)
    document = yaml.safe_load(path.read_text()) | {"deadline": "2h"}
    jobs = {job["id"]: job for job in document["jobs"]}
    jobs["old"] |= {"deadline": 900, "name": "The report"}
    jobs["dropped"]["deadline"], jobs["guess"]["duration"] = 60, 77
    document["jobs"].append({"id": "sign_off", "duration": 9, "max_team": 0, "after": ["old"]})
    path.write_text(yaml.safe_dump(document))
    estimates.write_text(estimates.read_text() + "unavailable: [etl-2]\n")

    server.tasks = [task("a", "new"), task("new"), task("added", "a"), task("guess")]
    server.runs["second"] = [instance("a", 30), instance("new", 20), instance("added", 1)]
    server.pools = {"etl": 1}
    warnings = execute(tmp_path, estimates=estimates)["warnings"]
    assert "edits are lost where Airflow has changed: 'dropped'" in warnings
    execute(tmp_path, estimates=estimates)
    project = load_project(path, estimates=estimates)
    jobs = {job.id: job for job in project.jobs}
    assert jobs.keys() == {"a", "new", "added", "guess", "sign_off"}
    assert (project.deadline, jobs["new"].deadline, jobs["new"].name) == (7200, 900, "The report")
    assert [link.job for link in jobs["sign_off"].after] == ["new"]
    assert [jobs[name].cells[None].mean for name in ("a", "guess")] == [20, 77]
    assert len(project.performers) == 1


@pytest.mark.parametrize("imported", [True, False])
def test_an_earlier_file_stays_until_the_dag_changes_and_one_written_by_hand_always(
    server, tmp_path, imported
):
    path, estimates = tmp_path / "p.yaml", tmp_path / "estimates.json"
    document = {"name": "nightly", "time_unit": "seconds", "deadline": 60}
    document |= {"performers": [{"id": "etl", "count": 2}], "jobs": [{"id": "a", "duration": 3}]}
    path.write_text(
        text := yaml.safe_dump(document | {"format_version": 1} if imported else document)
    )
    execute(tmp_path, estimates=estimates)
    assert (path.read_text(), duration(tmp_path, estimates=estimates)) == (text, 10)
    server.tasks.append(task("b"))
    assert execute(tmp_path, estimates=estimates)["jobs"] == 1 + imported
    assert load_project(path, estimates=estimates).deadline == 60


def test_several_dags_make_a_joint_project_with_their_deadlines(tmp_path):
    airflow = SimulatedAirflow([Dag(name, [Task("t")]) for name in ("a", "b")])
    with (
        RecordedAirflow(airflow.run_until(DAY / 2)) as other,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("AIRFLOW_CONN_API", other.url.replace("://", "://:token@"))
        execute(tmp_path, source_dag_id=["a", "b"], deadlines={"b": timedelta(hours=1)})
    deliverables = load_project(tmp_path / "p.yaml").deliverables
    assert {job.id: job.deadline for job in deliverables} == {"a": None, "b": 3600}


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
