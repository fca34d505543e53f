"""Airflow 2's API answers under the names of Airflow 3's. A live test asks a real one."""

from base64 import b64encode
from urllib.parse import parse_qs, urlsplit

import pytest

from airflow_schedopt import InputError
from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
from tests.support.airflow_api import PASSWORD, USERNAME, ApiServer

BASIC = "Basic " + b64encode(f"{USERNAME}:{PASSWORD}".encode()).decode()


class Airflow2(ApiServer):
    """Gives `replies` in turn, to requests under /api/v1 that carry the password."""

    def answer(self, target, token, body):
        url = urlsplit(target)
        if url.path == "/api/v1/version":
            return 200, {"version": "2.11.1"}
        if not url.path.startswith("/api/v1/"):
            return 404, b"<html>Not found</html>"
        if token != BASIC:
            return 401, {}
        self.query = parse_qs(url.query)
        return 200, self.replies.pop(0)


@pytest.fixture
def server():
    with Airflow2() as running:
        yield running


def read(server, key, *parts, password=PASSWORD, **query):
    with AirflowApi(server.url, Credentials(USERNAME, password)) as api:
        return list(api.items(key, *parts, **query))


def test_a_scheduled_run_is_due_at_the_end_of_its_interval(server):
    dates = {"logical_date": "monday", "data_interval_end": "tuesday"}
    runs = [{"run_type": kind, **dates} for kind in ("scheduled", "manual", "dataset_triggered")]
    server.replies = [{"dag_runs": runs, "total_entries": 3}]

    found = read(server, "dag_runs", "dags", "d", "dagRuns", order_by="-run_after", run_type="x")

    assert [(run["run_type"], run["run_after"]) for run in found] == [
        ("scheduled", "tuesday"),
        ("manual", "monday"),
        ("asset_triggered", "monday"),
    ]
    assert server.query == {"order_by": ["-execution_date"], "limit": ["100"], "offset": ["0"]}


def test_a_task_that_unordered_pages_skip_is_found_by_reading_again(server):
    server.replies = [
        {"task_instances": [{"task_id": task} for task in page], "total_entries": 3}
        for page in ("ab", "a", "ca", "b")
    ]
    found = read(server, "task_instances", "dags", "d", "dagRuns", "r", "taskInstances")
    assert [task["task_id"] for task in found] == ["a", "b", "c"]


def test_a_refused_password_names_the_setting_that_it_needs(server):
    with pytest.raises(InputError, match=r"password is wrong, or .* does not list basic_auth"):
        read(server, "pools", "pools", password="guess")
