"""What a task may take over from earlier runs, and what it must not."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.moments import is_timestamp
from airflow_schedopt.model.project import Project
from airflow_schedopt.store import ProjectStore, Version

Document = Mapping[str, Any]

_OF_ONE_RUN = ("start", "now", "progress")


def start_of(current: Version, project: Project, estimates: Document | None) -> str | None:
    """The start that the plan was given, unless the inputs now name another."""
    assert project.inputs is not None
    edited = project.inputs.project.get("start") != current.inputs.project.get("start")
    return None if edited or "start" in (estimates or {}) else current.inputs.start


def same_start(version: Version, project: Project) -> bool:
    return project.clock.start in (None, version.start)


def estimates_of(plan: Version, project: Project) -> Document | None:
    """The plan's estimates, less another run's progress and whatever the project has lost."""
    if plan.inputs.estimates is None:
        return None
    kept = dict(plan.inputs.estimates)
    if not same_start(plan, project):
        kept = {key: value for key, value in kept.items() if key not in _OF_ONE_RUN}
    known = {name for p in project.performers for name in (p.id, p.group)}
    if durations := kept.get("durations"):
        cells = {job: _cells(value, known) for job, value in durations.items()}
        kept["durations"] = {j: v for j, v in cells.items() if j in project.job_index and v != {}}
    if progress := kept.get("progress"):
        kept["progress"] = {job: run for job, run in progress.items() if job in project.job_index}
    if unavailable := kept.get("unavailable"):
        names = unavailable if isinstance(unavailable, list) else [unavailable]
        kept["unavailable"] = [name for name in names if str(name) in known]
    return kept


def _cells(value: object, performers: set[str | None]) -> object:
    if not isinstance(value, Mapping) or {"min", "max"} <= value.keys():
        return value
    return {name: cell for name, cell in value.items() if name in performers}


def start_of_progress(estimates: Document, start: datetime, store: ProjectStore) -> datetime:
    """The start that the estimates' progress belongs to.

    Offsets do not say which night they count from, so they belong to the start under which they
    were first read. Progress with a `start` or timestamps speaks for itself.
    """
    now, progress = estimates.get("now"), estimates.get("progress") or {}
    moments = [run.get("start") for run in progress.values() if isinstance(run, Mapping)]
    if "start" in estimates or not (now or progress) or any(map(is_timestamp, moments or [now])):
        return start
    key = [now, progress]
    store.note("progress", key, start.isoformat(), overwrite=False)
    try:
        return datetime.fromisoformat(store.noted("progress", key) or start.isoformat())
    except ValueError:
        problem = "is damaged: it holds no time. Delete it to count the progress from this start"
        raise InputError(problem, source=store.note_url("progress", key)) from None
