"""Refreshes an estimates file with the recent durations of a project's tasks."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from airflow_schedopt.formats import files
from airflow_schedopt.formats.airflow.importing import AirflowImport
from airflow_schedopt.formats.airflow.notes import about
from airflow_schedopt.formats.airflow.places import Place, is_joint
from airflow_schedopt.formats.airflow.project import rounded
from airflow_schedopt.formats.airflow.records import UNMAPPED
from airflow_schedopt.formats.airflow.study import Study
from airflow_schedopt.formats.load import read_estimates
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.problems import listed, show
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import FORMAT_VERSION

_BY_JOB = ("durations", "progress", "releases", "deadlines", "priorities")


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


def still_fitting(existing: Mapping[str, Any], project: Project) -> dict[str, Any]:
    """The estimates without the jobs, pools and slots that the project no longer has."""
    kept = dict(existing)
    names = {name for each in project.performers for name in (each.id, each.group)}
    for key in _BY_JOB & kept.keys():
        kept[key] = {job: v for job, v in (kept[key] or {}).items() if job in project.job_index}
    for job, value in list(kept.get("durations", {}).items()):
        cells = project.jobs[project.job_index[job]].cells
        by_pool = isinstance(value, Mapping) and "min" not in value
        if not (value.keys() <= cells.keys() | names if by_pool else None in cells):
            del kept["durations"][job]
    if isinstance(kept.get("unavailable"), list):
        kept["unavailable"] = [name for name in kept["unavailable"] if name in names]
    return kept


def estimates_from(study: Study, project: Project) -> AirflowImport:
    """The mean time of each of the project's jobs that the runs measured."""
    origin = replace(study.history.origin, joint=is_joint(project))
    places = {job.id: Place.of(job.id, origin) for job in project.jobs}
    means = _means(study, set(places.values()))
    expanded = {(p.dag, p.task) for p in study.jobs if p.map_index != UNMAPPED}
    durations: dict[str, object] = {}
    unmeasured, elsewhere = [], []
    for job in project.jobs:
        place = places[job.id]
        mean = means.get(place) if place else None
        if (
            place
            and place not in study.jobs
            and (place.part or (place.dag, place.task) in expanded)
        ):
            if place.map_index == UNMAPPED and not place.part:
                continue  # The milestone that joins the instances.
            mean = 0.0  # No recent run had so many instances, or this stage.
        if place is None or mean is None:
            other = place is None and project.origin is not None and job.keep_priority
            unmeasured += [] if other or project.is_milestone(job) else [job.id]
            continue
        # An estimate overrules the trend of recorded runs, so it must not differ by rounding alone.
        own = next(iter(job.cells.values())).mean * project.clock.unit_seconds
        seconds = round(own, 10) if abs(own - mean) < 0.001 else rounded(mean)
        # With its unit, a time is right whatever the project's time_unit.
        text, task = f"{seconds:.10f}".rstrip("0").rstrip(".") + "s", study.task(place)
        if None in job.cells:
            durations[job.id] = text
        elif task and task.pool_name in job.cells:
            durations[job.id] = {task.pool_name: text}
        else:
            elsewhere.append(job.id)
    if not durations:
        raise InputError(
            f"no job of project {show(project.name)} is a task that ran in "
            f"{listed(study.history.dags)}, in a pool that the job names"
        )
    tasks = (
        place.job_id(origin.joint) for place in study.jobs if study.task(place) and not place.part
    )
    notes = [
        *(f"left out: {why}" for why in sorted(study.history.left_out.values())),
        *about("jobs that these runs do not measure keep their durations", unmeasured),
        *about("jobs that name no duration for their task's pool keep theirs", elsewhere),
        *about(
            "tasks that the project lacks are left out, so import it again",
            (job_id for job_id in tasks if job_id not in project.job_index),
        ),
    ]
    return AirflowImport({"format_version": FORMAT_VERSION, "durations": durations}, tuple(notes))


def laid_over(existing: Mapping[str, Any], fresh: Mapping[str, Any]) -> dict[str, Any]:
    """Fresh durations replace those of their jobs and pools. The rest of a file stays."""
    durations = dict(existing.get("durations") or {})
    for job, value in fresh["durations"].items():
        others = durations.get(job)
        both = isinstance(value, dict) and isinstance(others, dict)
        durations[job] = durations[job] | value if both else value
    return {**fresh, **existing, "durations": durations}


def _means(study: Study, wanted: set[Place | None]) -> dict[Place, float]:
    """A stage that the project lacks counts in its task. A pause between tries holds no slot."""
    means: dict[Place, float] = defaultdict(float)
    for place, job in study.jobs.items():
        if study.jobs[place.stage(None)].guessed or not study.jobs[place.stage(None)].outcomes:
            continue
        if place in wanted:
            means[place] += job.mean
        elif place.part in ("failed", "submit", "resume"):
            means[place.stage(None)] += job.mean
    return dict(means)
