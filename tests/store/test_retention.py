"""A store stops growing, and loses no plan, no standing alert and nothing of an earlier release."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from airflow_schedopt.store import ProjectStore, project, projects_in, retention
from airflow_schedopt.store.folders import open_folder
from tests.support.stores import draft, finding


@pytest.fixture
def wait(monkeypatch):
    moments = [datetime.now(UTC) - timedelta(minutes=1)]
    for module in (project, retention):
        monkeypatch.setattr(module, "now", lambda: moments[-1])
    return lambda **span: moments.append(moments[-1] + timedelta(**span))


def nightly(store, wait, nights):
    return [wait(days=1, seconds=1) or store.write_result("check", {}) for _ in range(nights)]


def results(root, kind="check", name="pair"):
    return sorted(f"results/{kind}/{n}" for n in open_folder(root).names(f"{name}/results/{kind}"))


def test_the_newest_of_each_kind_and_those_of_standing_alerts_stay(anywhere, wait):
    store = ProjectStore(anywhere, "pair", kept=2)
    store.publish(draft())
    report = store.write_result("report", "<p>")
    (cited,) = nightly(store, wait, 1)
    alerts = store.alert_log("check", None)
    alerts.record(replace(finding("late"), result=cited))

    later = nightly(store, wait, 4)
    assert results(anywhere) == [cited, *later[-2:]]

    alerts.record(finding(minute=1))
    later += nightly(store, wait, 1)
    assert results(anywhere) == later[-2:]
    assert results(anywhere, "report") == [report]
    assert (store.current().number, len(store.alerts(9))) == (1, 2)


def test_the_last_days_results_stay_however_many(tmp_path, wait):
    store = ProjectStore(tmp_path, "pair", kept=1)
    written = [wait(hours=5) or store.write_result("check", {}) for _ in range(8)]
    assert results(tmp_path) == written[-5:]


def test_nothing_is_deleted_from_a_store_that_keeps_all(tmp_path, wait):
    written = nightly(ProjectStore(tmp_path, "pair", kept=None), wait, 3)
    assert results(tmp_path) == written


def test_what_an_earlier_release_stored_is_left_alone(tmp_path, wait):
    root = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "store")
    before = set(root.rglob("*"))
    wait(days=3650)
    nightly(ProjectStore(root, projects_in(root)[0].name, kept=1), wait, 3)
    assert before <= set(root.rglob("*"))
    assert len(results(root, name=projects_in(root)[0].name)) == 2 + 1


def test_old_notes_go(anywhere, wait, monkeypatch):
    monkeypatch.setattr(retention, "NOTES_KEPT", 2)
    store = ProjectStore(anywhere, "pair")
    store.note("estimates", "file", "digest")
    wait(days=2)
    for key in range(4):
        store.note("progress", key, "text")
    assert sum(store.noted("progress", key) is not None for key in range(4)) == 2
    assert store.noted("estimates", "file") == "digest"


def test_a_failure_to_delete_fails_no_task(tmp_path, wait, caplog):
    store = ProjectStore(tmp_path, "pair", kept=1)
    stuck = Path(store.url(nightly(store, wait, 1)[0]))
    stuck.unlink()
    stuck.mkdir()
    assert store.read_result(nightly(store, wait, 1)[0]) == b"{}\n"
    assert "Cannot delete old files" in caplog.text
