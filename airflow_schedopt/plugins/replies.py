"""What each address answers, whichever web framework this version of Airflow serves it with.

The caller has checked that the reader may read the DAG that the address names.
"""

import logging
from collections.abc import Callable
from typing import NamedTuple

from airflow_schedopt.compat import HAS_PAGES
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.plugins import pages, watch_pages
from airflow_schedopt.plugins.access import MayRead
from airflow_schedopt.plugins.pointers import latest_pointers, task_pointer, watch_pointers
from airflow_schedopt.report.page import CONTENT_SECURITY_POLICY
from airflow_schedopt.routes import without_tab

log = logging.getLogger(__name__)

# The pages share Airflow's origin, and whoever can write to a store can replace a report in it.
_HEADERS = {
    "Content-Security-Policy": (
        f"{CONTENT_SECURITY_POLICY}; frame-ancestors 'self'; sandbox allow-same-origin"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_REFUSALS = {
    401: ("Log in first", "Log in to Airflow, then open this page again."),
    403: ("No access", "You need to be logged in, with read access to this DAG."),
}
LARGEST_NUMBER = 99_999_999


class Reply(NamedTuple):
    page: str
    status: int = 200
    headers: dict[str, str] = _HEADERS


def plan(
    dag_id: str, may_read: MayRead, project: str | None, version: int | None, night: str | None
) -> Reply:
    watches = watch_pointers() if project is None and version is None else []
    if watch := next((watch for watch in watches if dag_id in watch.dags), None):
        return _from_store(lambda: watch_pages.dag_page(watch, dag_id, night, may_read))
    if pointers := latest_pointers(dag_id):
        return _from_store(lambda: pages.plan_page(pointers, project, version, may_read))
    if own := next((watch for watch in watches if dag_id in watch.own), None):
        return _from_store(lambda: watch_pages.overview_page(own, may_read))
    text = (
        "A forecast appears here once watch_dags names this DAG, and a plan once one of this "
        "DAG's airflow-schedopt tasks has run."
    )
    return _message(200, "No plan yet", text)


def task(dag_id: str, may_read: MayRead, run_id: str, task_id: str, map_index: int) -> Reply:
    if pointer := task_pointer(dag_id, run_id, task_id, map_index):
        return _from_store(lambda: pages.task_page(pointer, may_read))
    text = "The task has not written a result, or it has been cleared since. Its log may say why."
    return _message(404, "No result", text)


def refusal(status: int) -> Reply:
    if status == 401 and not HAS_PAGES:
        return _message(status, "Not in this version of Airflow", f"{without_tab()}.")
    return _message(status, *_REFUSALS.get(status, ("Not Found", "There is no such page.")))


def faulty_address(problem: str) -> Reply:
    return _message(422, "A faulty address", problem)


def _from_store(build: Callable[[], str]) -> Reply:
    try:
        return Reply(build())
    except pages.NotPublishedError as error:
        return _message(404, "Not found", str(error))
    except InputError as error:
        return _message(502, "The store cannot be read", str(error))
    except Exception:  # Object stores' clients raise errors of their own, which may hold secrets.
        log.exception("Could not show a page from a store")
        text = (
            "Airflow's web server needs the same access to it as the tasks. Its log has the cause."
        )
        return _message(502, "The store cannot be read", text)


def _message(status: int, title: str, text: str) -> Reply:
    return Reply(pages.message_page(title, text), status)
