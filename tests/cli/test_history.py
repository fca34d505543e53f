import json
from dataclasses import replace
from pathlib import Path

import pytest

from airflow_schedopt.cli.main import main
from airflow_schedopt.store import ProjectStore
from tests.support.stores import draft, finding


@pytest.fixture
def store(tmp_path):
    store = ProjectStore(tmp_path, "pair")
    store.publish(draft(makespan=10))
    log = store.alert_log("check", 0.05)
    log.record(replace(finding("slow"), causes=("Job \x1b[2J[bold]a is slow.",)))
    store.publish(draft("next", minute=1, makespan=14, estimate=1))
    log.record(finding())
    return store


def test_it_lists_versions_and_alerts_newest_first(store, capsys):
    assert main(["history", store.root]) == 0
    out = capsys.readouterr().out
    assert out.index("14 min") < out.index("10 min") < out.index("recovery") < out.index("alert")
    assert "Job \\x1b[2J[bold]a is slow." in out


def test_json_honours_the_limit_and_the_project(store, capsys):
    ProjectStore(store.root, "other").publish(draft())
    assert main(["history", store.root, "--json", "--limit", "1", "--project", "pair"]) == 0
    (project,) = json.loads(capsys.readouterr().out)["projects"]
    assert [(v["version"], v["makespan"]) for v in project["versions"]] == [(2, 14)]
    assert [alert["kind"] for alert in project["alerts"]] == ["recovery"]


def test_a_damaged_file_is_named_and_the_rest_is_listed(store, capsys):
    damaged = store.current().url
    Path(damaged).write_text("{")
    assert main(["history", store.root]) == 2
    out, err = capsys.readouterr()
    assert "10 min" in out
    assert f"{damaged}: is damaged" in err


def test_a_wrong_folder_or_project_is_bad_input(store, tmp_path, capsys):
    assert main(["history", str(tmp_path / "nowhere")]) == 2
    assert "nowhere: holds no plans" in capsys.readouterr().err
    assert not (tmp_path / "nowhere").exists()
    assert main(["history", store.root, "--project", "pear"]) == 2
    assert "pair" in capsys.readouterr().err
