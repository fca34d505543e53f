"""Refreshes an estimates file with a DAG's recent durations."""

from typing import Any

from airflow_schedopt.formats import files
from airflow_schedopt.formats.airflow.history import UNMAPPED, History
from airflow_schedopt.formats.airflow.measurements import measure
from airflow_schedopt.formats.airflow.notes import about, duration_notes
from airflow_schedopt.formats.airflow.project import pool_of, rounded
from airflow_schedopt.formats.load import read_estimates
from airflow_schedopt.formats.recorded import Imported
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.model.tasks import task_id_of


def existing_estimates(path: files.Location | None) -> dict[str, Any]:
    """What a refresh of `path` starts from."""
    if path is None:
        return {}
    if files.suffix(path) not in (".json", ".yaml", ".yml"):
        raise InputError("only YAML and JSON estimates can be written", source=files.describe(path))
    try:
        return read_estimates(path)
    except MissingFileError:
        return {}


def estimates_from(history: History, project: Project, existing: dict[str, Any]) -> Imported:
    """`existing` with the mean time of each of the project's jobs that the runs measured."""
    jobs = measure(history)
    tasks = {task.task_id: task for task in history.tasks}
    means = {job.id: mean for job in jobs if (mean := job.mean) is not None}
    current = {job.id for job in jobs}
    expanded = {job.task.task_id for job in jobs if job.index != UNMAPPED}
    durations = dict(existing.get("durations") or {})
    refreshed = 0
    unmeasured, elsewhere = [], []
    for job in project.jobs:
        task_id = task_id_of(job.id)
        if task_id in expanded and job.id not in current:
            if job.id == task_id:
                continue  # The milestone that joins the instances.
            means[job.id] = 0.0  # No recent run had so many instances.
        if job.id not in means:
            unmeasured += [] if project.is_milestone(job) else [job.id]
            continue
        # With its unit, a time is right whatever the project's time_unit.
        text = f"{rounded(means[job.id])}s"
        if None in job.cells:
            durations[job.id] = text
        elif (pool := pool_of(tasks[task_id])) in job.cells:
            others = durations.get(job.id)
            durations[job.id] = {**(others if isinstance(others, dict) else {}), pool: text}
        else:
            elsewhere.append(job.id)
            continue
        refreshed += 1
    if not refreshed:
        raise InputError(
            f"no job of project {show(project.name)} is a task that ran in DAG "
            f"{show(history.dag_id)}, in a pool that the job names"
        )
    unplanned = [job.id for job in jobs if job.id not in project.job_index]
    notes = [
        *duration_notes(jobs),
        *about("jobs that these runs do not measure keep their durations", unmeasured),
        *about("jobs that name no duration for their task's pool keep theirs", elsewhere),
        *about("tasks that the project lacks are left out, so import it again", unplanned),
    ]
    document = {"format_version": FORMAT_VERSION, **existing, "durations": durations}
    return Imported(document, tuple(notes))
