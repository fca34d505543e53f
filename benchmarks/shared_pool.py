"""Forecasts against a real scheduler: five DAGs on one pool, before and after they follow a plan.

The forecasts are made from the first nights, and judged on the later ones alone.
"""

import json
import shutil
import sys
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import combinations
from pathlib import Path
from statistics import fmean
from typing import Any

from airflow_schedopt import load_project
from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.model.tasks import JobName
from benchmarks import markdown, pipeline
from benchmarks.settings import Settings
from devtools.local_airflow import LocalAirflow

DAG_IDS = ("marketing", "sales", "finance", "dashboards", "exports")
DEADLINES = {"sales": 42, "finance": 52}
SETTINGS = {
    **pipeline.SETTINGS,
    "AIRFLOW__CORE__PARALLELISM": "5",
    "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "20",
}
_TRIGGERED = DAG_IDS[:3]
_NIGHTS_OF_HISTORY = 3
_ONE_LOOP = 2.0


@dataclass(frozen=True)
class Night:
    ends: dict[str, float]
    queued: dict[str, float]
    """When each task of the shared pool got its slot, by job."""

    @property
    def lateness(self) -> float:
        return sum(max(self.ends[dag_id] - due, 0.0) for dag_id, due in DEADLINES.items())


def forecasts_and_ends(settings: Settings) -> None:
    with (
        tempfile.TemporaryDirectory() as home,
        LocalAirflow(Path(home), triggerer=True, env=SETTINGS) as airflow,
    ):
        compare(airflow, settings.runs)


def compare(airflow: LocalAirflow, nights: int) -> None:
    airflow.api("POST", "pools", {"name": "warehouse", "slots": 3})
    shutil.copy(Path(__file__).with_name("shared_pool_dags.py"), airflow.dags)
    for dag_id in DAG_IDS:
        airflow.unpause(dag_id)
    history = [_night(airflow) for _ in range(_NIGHTS_OF_HISTORY)]
    _import(airflow, "platform.json", len(history))
    today = [_night(airflow) for _ in range(max(nights - 1, 1))]
    agreement = [_agreement(airflow, today)]
    _show(airflow, "solve", "platform.json", "--out", "plan.json")
    for dag_id in DAG_IDS:
        pipeline.forecast(airflow, dag_id)
    planned = [_night(airflow) for _ in range(nights)]
    agreement.append(_agreement(airflow, planned))

    gain = json.loads((airflow.dags / "plan.json").read_text())["gain"]
    shifts = {shift["id"]: shift for shift in gain["deliverables"]}
    title = (
        f"Five DAGs on a real scheduler: forecast from {len(history)} nights, against "
        f"{len(today)} more under today's priorities and {len(planned)} under the plan's"
    )
    sides = ("P50", "Real mean", "Error")
    markdown.header(title, "DAG", "Deadline", "Past mean", *sides, *(f"Plan: {s}" for s in sides))
    for dag_id in DAG_IDS:
        cells = [f"{fmean(night.ends[dag_id] for night in history):.1f} s"]
        for key, seen in (("current", today), ("planned", planned)):
            forecast, real = shifts[dag_id][key]["p50"], fmean(each.ends[dag_id] for each in seen)
            cells += [f"{forecast:.1f} s", f"{real:.1f} s", f"{forecast / real - 1:+.1%}"]
        markdown.row(dag_id, f"{DEADLINES[dag_id]} s" if dag_id in DEADLINES else "", *cells)
    columns = ("Forecast lateness", "Real lateness", "Pairs of starts in the simulated order")
    markdown.header(
        "Total lateness a night, and the order of starts in the pool", "Priorities", *columns
    )
    rows = zip(("Today's", "The plan's"), ("current", "planned"), (today, planned), strict=True)
    for (name, key, seen), (same, pairs) in zip(rows, agreement, strict=True):
        real = fmean(night.lateness for night in seen)
        markdown.row(name, f"{gain[key]:.1f} s", f"{real:.1f} s", f"{same} of {pairs}")


def _night(airflow: LocalAirflow) -> Night:
    earlier = {dag_id: len(airflow.runs(dag_id)) for dag_id in DAG_IDS}
    date = datetime.now(UTC).isoformat()  # The sensor looks for a run of the same date.
    for dag_id in _TRIGGERED:
        airflow.api("POST", f"dags/{dag_id}/dagRuns", {"logical_date": date})
    runs = {}
    for dag_id in DAG_IDS:
        (made,) = airflow.wait_until(lambda d=dag_id: airflow.runs(d)[earlier[d] :], "a run")
        runs[dag_id] = airflow.wait_for_run(dag_id, made["dag_run_id"])
        if runs[dag_id]["state"] != "success":
            raise RuntimeError(f"{dag_id} failed:\n{airflow.task_logs(dag_id)}")
    start = min(_moment(each["run_after"]) for each in runs.values())
    queued = {
        _job_id(task): _moment(task["queued_when"])
        for dag_id, each in runs.items()
        for task in airflow.task_instances(dag_id, each["dag_run_id"])
        if task["pool"] == "warehouse"
    }
    return Night(
        {dag_id: _moment(each["end_date"]) - start for dag_id, each in runs.items()}, queued
    )


def _agreement(airflow: LocalAirflow, nights: list[Night]) -> tuple[int, int]:
    """Each night is simulated with its own durations. Starts in one loop are in no order."""
    project = load_project(_import(airflow, "latest.json", len(nights)))
    same = []
    for number, night in enumerate(nights):
        simulated = {job.id: job.start for job in run(project, scenario=number).jobs}
        for first, second in combinations(sorted(night.queued, key=night.queued.__getitem__), 2):
            if night.queued[second] - night.queued[first] > _ONE_LOOP:
                same.append(simulated[first] < simulated[second])
    return sum(same), len(same)


def _import(airflow: LocalAirflow, name: str, nights: int) -> Path:
    deadlines = [f"--deadline={dag_id}={seconds}s" for dag_id, seconds in DEADLINES.items()]
    _show(airflow, "import", "airflow", *DAG_IDS, *deadlines, f"--runs={nights}", "--out", name)
    return airflow.dags / name


def _show(airflow: LocalAirflow, *command: str) -> None:
    print(
        f"$ schedopt {' '.join(command)}\n{pipeline.schedopt(airflow, *command)}", file=sys.stderr
    )


def _job_id(task: dict[str, Any]) -> str:
    index = None if task["map_index"] < 0 else task["map_index"]
    return JobName(f"{task['dag_id']}/{task['task_id']}", index).id


def _moment(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()
