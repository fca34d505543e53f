"""Reads a plan while a DAG file is parsed, which must never wait long."""

import time
from collections.abc import Callable, Set
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from airflow_schedopt.formats.files import Location, describe
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.tasks import task_id_of
from airflow_schedopt.store import ProjectStore, Version, projects_in

T = TypeVar("T")

_FEW_PROJECTS = 5
_LARGE_PLAN = 500
_REMEMBERED_SECONDS = 30
_remembered: dict[str, tuple[float, Version]] = {}


def within(seconds: float, read: Callable[[], T]) -> T:
    """Give up on `read` after a time. A pool's thread would keep the process from exiting."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(read())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=work, name="schedopt-read-plan", daemon=True).start()
    if not wait([outcome], seconds).done:
        raise TimeoutError(f"the storage gave no answer within {seconds:g} s")
    return outcome.result()


def next_runs_plan(
    store: Location, project_name: str | None, dag_id: str, task_ids: Set[str]
) -> Version:
    """Airflow fixes priorities as a run begins, so a plan made in mid-run gives way to its base.

    Unless named, the project is the one last planned of those that steer the DAG.
    """
    own = ProjectStore(store, project_name or dag_id)
    found = [(own, current)] if (current := _current(own)) else []
    projects = projects_in(store) if project_name is None else []
    # Where every DAG has a project of its own, reading them all would be slow, and for nothing.
    for project in projects if not found or len(projects) <= _FEW_PROJECTS else ():
        try:
            other = None if project.name == own.name else _current(project)
        except InputError:
            if len(projects) == 1:
                raise
            continue
        if other and _steers(other, dag_id, task_ids if len(projects) == 1 else frozenset()):
            found.append((project, other))
    if not found:
        problem = f"has no plan for project {show(project_name or dag_id)}"
        raise MissingFileError(problem, source=describe(store))
    project, latest = max(found, key=lambda pair: pair[1].published_at)
    return project.base_of(latest)


def role_in(version: Version, dag_id: str) -> str | None:
    """`steered` or `neighbour` if the plan's project was imported from the DAG."""
    about = ((version.inputs.project.get("airflow") or {}).get("dags") or {}).get(dag_id)
    if about is None:
        return None
    return "neighbour" if str(about.get("neighbour")).lower() == "true" else "steered"


def _steers(version: Version, dag_id: str, task_ids: Set[str]) -> bool:
    if "airflow" in version.inputs.project:
        return role_in(version, dag_id) == "steered"
    planned = {task_id_of(job.id) for job in version.schedule.jobs}
    joint = any(task.startswith(f"{dag_id}/") for task in planned)
    return joint or len(planned & task_ids) > len(planned) / 2


def _current(project: ProjectStore) -> Version | None:
    """A file that defines a hundred DAGs reads their joint plan once."""
    when, version = _remembered.get(project.url(), (0.0, None))
    fresh = time.monotonic() - when < _REMEMBERED_SECONDS
    if version and fresh and version.number == project.current_number():
        return version
    version = project.current()
    if version and len(version.schedule.jobs) >= _LARGE_PLAN:
        _remembered[project.url()] = (time.monotonic(), version)
    return version
