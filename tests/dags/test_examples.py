"""Every DAG in dags/ runs in real Airflow."""

import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from airflow_schedopt.compat import AIRFLOW, HAS_ASSET_STATE
from airflow_schedopt.store import ProjectStore

ROOT = Path(__file__).parents[2]
DAGS, EXAMPLES = ROOT / "dags", ROOT / "examples"


def runs_here(file):
    """The demo's DAGs are written for Airflow 3, and the asset watcher needs 3.3."""
    text = file.read_text()
    if "AssetWatcher" in text:
        return HAS_ASSET_STATE
    return AIRFLOW >= (3, 0) or "airflow.sdk" not in text


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("SCHEDOPT_STORE", str(tmp_path))
    return ProjectStore(tmp_path, "nightly-load")


@pytest.mark.skipif(not runs_here(DAGS / "demo.py"), reason="written for Airflow 3")
def test_the_demo_alerts_on_the_large_drift_only_and_replans(dag_runner, store):
    run = dag_runner.run(DAGS / "demo.py")

    assert run.state == "success"
    small, large = run.returned["check_small_drift"], run.returned["check_large_drift"]
    assert small["alert_url"] is None
    assert (large["verdict"], large["misses_deadline"]) == ("unstable", True)
    assert "fact_orders" in large["causes"][0]
    assert run.returned["replan"]["version"] == 2
    assert run.returned["plan"]["makespan"] < run.returned["replan"]["makespan"] < 150
    assert "<svg" in Path(run.returned["report"]["url"]).read_text()
    assert [alert.version for alert in store.alerts(5) if alert.kind == "alert"] == [1]


def test_the_timetable_plans_for_its_own_night(dag_runner, store):
    night = datetime(2026, 3, 1, 2, tzinfo=UTC)
    run = dag_runner.run(DAGS / "replan_on_timetable.py", logical_date=night)

    assert run.state == "success"
    assert store.current().start == night
    assert run.states["replanning.report"] == "success"


def test_a_change_is_planned_for_and_its_risk_is_watched(dag_runner, store, monkeypatch):
    planner = DAGS / ("replan_on_change.py" if HAS_ASSET_STATE else "replan_on_timetable.py")
    assert dag_runner.run(planner).state == "success"
    assert store.current().number == 1

    monkeypatch.setenv("SCHEDOPT_ESTIMATES", str(EXAMPLES / "large-drift.yaml"))
    run = dag_runner.run(DAGS / "watch_risk.py")

    assert run.returned["risk"]["miss_probability"] > 0.05
    assert [(alert.topic, alert.reasons) for alert in store.alerts(5)] == [("risk", ("max_miss",))]


def test_scale_out_publishes_only_the_best_seed_of_each_project(dag_runner, store, tmp_path):
    run = dag_runner.run(DAGS / "scale_out.py")

    assert run.state == "success"
    for project in ("nightly-load", "month-end-close"):
        found = [run.returned["search", index] for index in range(6)]
        makespans = [summary["makespan"] for summary in found if summary["project"] == project]
        (version,) = ProjectStore(tmp_path, project).versions(5)
        assert len(makespans) == 3
        assert version.schedule.makespan == min(makespans)
    assets = sorted(name for name, _ in run.asset_events)
    assert assets == ["schedopt-month-end-close", "schedopt-nightly-load"]


def test_parsing_the_examples_loads_no_numerical_library():
    script = (
        "import runpy, sys\n"
        "import airflow_schedopt.sensors\n"
        "for file in sys.argv[1:]: runpy.run_path(file)\n"
        "print('loaded:', sorted({'numpy', 'numba', 'highspy'} & sys.modules.keys()))"
    )
    command = [sys.executable, "-c", script, *map(str, filter(runs_here, DAGS.glob("*.py")))]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "loaded: []" in done.stdout
