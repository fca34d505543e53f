"""Reads tonight's runs from Airflow, and gives each its forecast."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import TYPE_CHECKING

from airflow_schedopt.formats.airflow.api import AirflowApi, ForbiddenError, NotFoundError
from airflow_schedopt.formats.airflow.tonight import Tonight, read_tonight
from airflow_schedopt.model.estimates import apply_estimates
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.project_document import read_project
from airflow_schedopt.model.tasks import JobName, dag_id_of
from airflow_schedopt.watching.causes import task_name
from airflow_schedopt.watching.journal import PROJECT_FILE, Journal
from airflow_schedopt.watching.records import Status, WatchState
from airflow_schedopt.watching.rules import CALM_SHARE
from airflow_schedopt.watching.settings import Settings
from airflow_schedopt.watching.watcher import View

if TYPE_CHECKING:
    from airflow_schedopt.watching.forecasts import Forecaster


def see(
    connect: Callable[[], AirflowApi],
    journal: Journal,
    settings: Settings,
    state: WatchState,
    now: datetime | None = None,
) -> View:
    learned, document = journal.learned(), journal.project_document()
    with connect() as api:
        left_out = sorted(learned.left_out.keys() & settings.dags.keys()) if learned else []
        absent = tuple(name for name in left_out if not _exists(api, name))
        present = (name for name in left_out if name not in absent)
        news = tuple(f"DAG {name} has a finished run" for name in present if _has_run(api, name))
        if document is None or (learned and not learned.dags):
            # A wrong login must not pass for a lack of history.
            _has_run(api, next(iter(settings.dags)))
            return View(news=news, absent=absent)
        project = read_project(document, None, journal.plans.url(PROJECT_FILE))
        tonight = read_tonight(api, project, now)
        seen = {dag_id: _status(project, tonight, dag_id) for dag_id in settings.dags}
        current = {dag_id: status.run_id for dag_id, status in seen.items() if status}
        unfinished = (night.status for night in state.nights.values() if not night.status.is_over)
        endings = {
            known.dag_id: _ending(api, known, tonight)
            for known in unfinished
            if known.run_id not in (None, current.get(known.dag_id))
        }

    forecaster = cache(lambda: _forecaster(project, learned.usual if learned else {}, tonight))

    def with_forecast(status: Status) -> Status:
        deliverable, night = (
            tonight.runs[status.dag_id].deliverable,
            state.nights.get(status.dag_id),
        )
        has_just_failed = status.failed and not (night and night.status.ended == status.ended)
        if deliverable is None or (status.is_over and not has_just_failed):
            return status
        forecast = None if status.is_over else forecaster().forecast(deliverable, status.at)
        chance = (forecast and forecast.miss_probability) or 0.0
        needs_cause = status.failed or chance > settings.max_miss * CALM_SHARE
        cause = forecaster().cause(deliverable, settings.max_miss) if needs_cause else None
        return status.model_copy(update={"forecast": forecast, "cause": cause})

    found = (
        endings.get(name) or (status and with_forecast(status)) for name, status in seen.items()
    )
    statuses = tuple(filter(None, found))
    return View(tonight.start.astimezone(UTC), statuses, (*news, *tonight.mismatches), absent)


def _exists(api: AirflowApi, dag_id: str) -> bool:
    try:
        api.get("dags", dag_id, "details")
    except (NotFoundError, ForbiddenError):
        return False
    return True


def _has_run(api: AirflowApi, dag_id: str) -> bool:
    try:
        return bool(api.get("dags", dag_id, "dagRuns", state=["success"], limit=1).get("dag_runs"))
    except (NotFoundError, ForbiddenError):
        return False


def _status(project: Project, tonight: Tonight, dag_id: str) -> Status | None:
    assert project.origin is not None
    if (run := tonight.runs.get(dag_id)) is None or run.state == "absent":
        return None
    turn = JobName.of(run.deliverable or dag_id).turn
    failed = (failure.job_id for failure in tonight.failed if failure.dag_id == dag_id)
    return Status(
        dag_id=dag_id,
        at=tonight.now,
        zone=project.origin.dags[dag_id].timezone,
        run_id=run.run_id,
        state=run.state,
        due=run.due or run.started or tonight.start,
        ended=run.ended,
        deadline=run.deadline,
        overdue=run.overdue,
        paused=run.paused,
        failed=tuple(task_name(job) for job in failed if JobName.of(job).turn == turn),
    )


def _ending(api: AirflowApi, known: Status, tonight: Tonight) -> Status | None:
    """How a run ended whose successor is already due. None if it has not, or is gone."""
    try:
        run = api.get("dags", known.dag_id, "dagRuns", known.run_id or "")
    except (NotFoundError, ForbiddenError):
        return None
    if run.get("state") not in ("success", "failed"):
        return None
    failures = (each for each in tonight.failed if each.dag_id == known.dag_id)
    failed = (task_name(each.job_id) for each in failures if each.at and each.at >= known.due)
    changes = {"at": tonight.now, "state": run["state"], "ended": run.get("end_date")}
    facts = dict(known) | changes | {"failed": tuple(dict.fromkeys(failed))}
    return Status.model_validate(facts | {"forecast": None, "overdue": 0.0})


def _forecaster(project: Project, usual: Mapping[str, float], tonight: Tonight) -> "Forecaster":
    # Most looks find nothing under way, and need not load numba.
    from airflow_schedopt.watching.forecasts import Forecaster

    delays = {
        dag_id: run.started.timestamp() - run.due.timestamp() if run.started else run.overdue
        for dag_id, run in tonight.runs.items()
        if run.due is not None
    }
    for dag_id, lag in _usual_lags(project).items():
        if dag_id in delays:
            delays[dag_id] = max(0.0, delays[dag_id] - lag)
    failed = [failure.job_id for failure in tonight.failed]
    under_way = replace(apply_estimates(project, tonight.estimates, "tonight"), baseline=project)
    return Forecaster(under_way, usual, failed, delays)


def _usual_lags(project: Project) -> dict[str, float]:
    """How long after it is due each DAG starts on any night, which explains no late one."""
    assert project.origin is not None
    dags, lags = project.origin.dags, dict[str, float]()
    for job in project.jobs:
        if not job.after and (dag_id := dag_id_of(job.id) or "") in dags:
            lag = max(0.0, job.release - dags[dag_id].offset)
            lags[dag_id] = min(lag, lags.get(dag_id, lag))
    return lags
