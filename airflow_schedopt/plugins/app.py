"""The routes on Airflow 3. Each needs Airflow's login and read access to the DAG that it names."""

from functools import cache
from typing import Annotated

from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from fastapi import Depends, FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from starlette.exceptions import HTTPException

from airflow_schedopt.plugins import replies
from airflow_schedopt.plugins.access import MayRead
from airflow_schedopt.plugins.replies import LARGEST_NUMBER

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
    version: Annotated[int | None, Query(ge=1, le=LARGEST_NUMBER)] = None,
    night: str | None = None,
) -> HTMLResponse:
    return HTMLResponse(*replies.plan(dag_id, may_read, project, version, night))


@app.get("/{dag_id}/task")
def task(
    dag_id: str,
    run_id: str,
    task_id: str,
    may_read: Reader,
    map_index: Annotated[int, Query(ge=-1, le=LARGEST_NUMBER)] = -1,
) -> HTMLResponse:
    return HTMLResponse(*replies.task(dag_id, may_read, run_id, task_id, map_index))


@app.exception_handler(HTTPException)
def _refuse(_: Request, error: HTTPException) -> HTMLResponse:
    return HTMLResponse(*replies.refusal(error.status_code))


@app.exception_handler(RequestValidationError)
def _reject(_: Request, error: RequestValidationError) -> HTMLResponse:
    problems = (f"{problem['loc'][-1]}: {problem['msg']}." for problem in error.errors())
    return HTMLResponse(*replies.faulty_address(" ".join(problems)))
