"""Imports a DAG and its recent runs through a connection to Airflow's REST API."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseOperator, Connection, Context
from airflow.sdk.exceptions import AirflowFailException, AirflowNotFoundException

from airflow_schedopt.formats.files import Location, describe
from airflow_schedopt.formats.load import load_project
from airflow_schedopt.formats.write import write_document
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import Project
from airflow_schedopt.operators.base import ScheduleOperator, Summary
from airflow_schedopt.operators.paths import PathArgument, locate

if TYPE_CHECKING:
    from airflow_schedopt.formats.airflow.api import AirflowApi
    from airflow_schedopt.formats.airflow.history import History


class ImportHistoryOperator(BaseOperator):
    """Writes `project` from the DAG `source_dag_id`, as `schedopt import airflow` does.

    With `estimates`, it refreshes that file instead, and writes `project` only if it is missing.
    `api_conn_id` reaches Airflow's API server, and `conn_id` the storage.
    """

    template_fields: Sequence[str] = (
        "source_dag_id",
        "api_conn_id",
        "project",
        "estimates",
        "conn_id",
    )
    ui_color = ScheduleOperator.ui_color

    def __init__(
        self,
        *,
        source_dag_id: str,
        api_conn_id: str,
        project: PathArgument,
        estimates: PathArgument | None = None,
        runs: int = 10,
        conn_id: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.source_dag_id = source_dag_id
        self.api_conn_id = api_conn_id
        self.project = project
        self.estimates = estimates
        self.runs = runs
        self.conn_id = conn_id

    def execute(self, context: Context) -> Summary:
        try:
            return self._run()
        except InputError as error:
            raise AirflowFailException(str(error)) from None

    def _run(self) -> Summary:
        from airflow_schedopt.formats.airflow.estimates import estimates_from, existing_estimates
        from airflow_schedopt.formats.airflow.history import fetch_history

        project_path = locate(self.project, self.conn_id)
        estimates_path = locate(self.estimates, self.conn_id) if self.estimates else None
        with _api(self.api_conn_id) as api:
            history = fetch_history(api, self.source_dag_id, self.runs)
        if estimates_path is None:
            project, notes = _write_project(history, project_path)
        else:
            existing = existing_estimates(estimates_path)
            try:
                project, notes = load_project(project_path), ()
            except MissingFileError:
                project, notes = _write_project(history, project_path)
            refreshed = estimates_from(history, project, existing)
            write_document(estimates_path, refreshed.document)
            notes = tuple(dict.fromkeys(notes + refreshed.warnings))
        for note in notes:
            self.log.warning("%s", note)
        return {
            "project": project.name,
            "jobs": len(project.jobs),
            "runs": len(history.runs),
            "url": describe(project_path if estimates_path is None else estimates_path),
            "warnings": list(notes),
        }


def _write_project(history: "History", path: Location) -> tuple[Project, tuple[str, ...]]:
    from airflow_schedopt.formats.airflow.project import project_from

    imported = project_from(history)
    project = load_project(imported.document)
    write_document(path, imported.document)
    return project, imported.warnings


def _api(conn_id: str) -> "AirflowApi":
    """Reads the fields as Airflow's HTTP connections use them. A password alone is a token."""
    from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials

    try:
        connection = Connection.get(conn_id)
    except AirflowNotFoundException:
        raise InputError(f"Airflow has no connection {show(conn_id)}") from None
    if not connection.host or not connection.password:
        missing = "password or token" if connection.host else "host"
        raise InputError(f"connection {show(conn_id)} has no {missing}")
    scheme, _, address = connection.host.rpartition("://")
    host, _, prefix = address.partition("/")
    if connection.schema in ("http", "https"):
        scheme = scheme or connection.schema
    else:
        prefix = prefix or connection.schema or ""  # A URI's path lands in the schema.
    # Airflow reads the URI `https://host` as a connection of that type.
    scheme = scheme or ("https" if connection.conn_type == "https" else "http")
    port = f":{connection.port}" if connection.port else ""
    if connection.login:
        credentials = Credentials(connection.login, connection.password)
    else:
        credentials = Credentials(token=connection.password)
    return AirflowApi(f"{scheme}://{host}{port}/{prefix}", credentials)
