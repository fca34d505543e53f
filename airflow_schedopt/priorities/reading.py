"""Reads a plan while a DAG file is parsed, which must never wait long."""

from collections.abc import Callable, Set
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from airflow_schedopt.formats.files import Location, describe
from airflow_schedopt.model.errors import MissingFileError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.tasks import task_id_of
from airflow_schedopt.store import ProjectStore, Version, projects_in

T = TypeVar("T")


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

    Unless named, the project is that of the DAG's id or else the store's only one, if it fits.
    """
    project = ProjectStore(store, project_name or dag_id)
    current = project.current()
    if current is None and project_name is None and len(projects := projects_in(store)) == 1:
        project, only = projects[0], projects[0].current()
        planned = {task_id_of(job.id) for job in only.schedule.jobs} if only else set()
        if len(planned & task_ids) > len(planned) / 2:
            current = only
    if current is None:
        problem = f"has no plan for project {show(project_name or dag_id)}"
        raise MissingFileError(problem, source=describe(store))
    return project.base_of(current)
