"""The routes. Each needs Airflow's login and read access to the DAG that it names."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Annotated

from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from fastapi import Depends, FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from starlette.exceptions import HTTPException

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.plugins import pages, watch_pages
from airflow_schedopt.plugins.access import MayRead
from airflow_schedopt.plugins.pointers import latest_pointers, task_pointer, watch_pointers
from airflow_schedopt.report.page import CONTENT_SECURITY_POLICY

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
_LARGEST_NUMBER = 99_999_999

app = FastAPI(openapi_url=None, dependencies=[Depends(requires_access_dag("GET"))])


def _permissions(user: GetUserDep) -> MayRead:
    """Asks Airflow about each DAG exactly as it would for that DAG's own page."""

    @cache
    def may_read(dag_id: str) -> bool:
        request = Request({"type": "http", "path_params": {"dag_id": dag_id}, "query_string": b""})
        try:
            requires_access_dag("GET")(request, user)
        except HTTPException:
            return False
        return True

    return may_read


Reader = Annotated[MayRead, Depends(_permissions)]


@app.get("/{dag_id}/plan")
def plan(
    dag_id: str,
    may_read: Reader,
    project: str | None = None,
    version: Annotated[int | None, Query(ge=1, le=_LARGEST_NUMBER)] = None,
    night: str | None = None,
) -> HTMLResponse:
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


@app.get("/{dag_id}/task")
def task(
    dag_id: str,
    run_id: str,
    task_id: str,
    may_read: Reader,
    map_index: Annotated[int, Query(ge=-1, le=_LARGEST_NUMBER)] = -1,
) -> HTMLResponse:
    if pointer := task_pointer(dag_id, run_id, task_id, map_index):
        return _from_store(lambda: pages.task_page(pointer, may_read))
    text = "The task has not written a result, or it has been cleared since. Its log may say why."
    return _message(404, "No result", text)


@app.exception_handler(HTTPException)
def _refuse(_: Request, error: HTTPException) -> HTMLResponse:
    title, text = _REFUSALS.get(error.status_code, (error.detail, "There is no such page."))
    return _message(error.status_code, title, text)


@app.exception_handler(RequestValidationError)
def _reject(_: Request, error: RequestValidationError) -> HTMLResponse:
    problems = (f"{problem['loc'][-1]}: {problem['msg']}." for problem in error.errors())
    return _message(422, "A faulty address", " ".join(problems))


def _from_store(build: Callable[[], str]) -> HTMLResponse:
    try:
        return HTMLResponse(build(), headers=_HEADERS)
    except pages.NotPublishedError as error:
        return _message(404, "Not found", str(error))
    except InputError as error:
        return _message(502, "The store cannot be read", str(error))
    except Exception:  # Object stores' clients raise errors of their own, which may hold secrets.
        log.exception("Could not show a page from a store")
        text = "The API server needs the same access to it as the tasks. Its log has the cause."
        return _message(502, "The store cannot be read", text)


def _message(status: int, title: str, text: str) -> HTMLResponse:
    return HTMLResponse(pages.message_page(title, text), status, _HEADERS)
