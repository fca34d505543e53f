"""Imports DAGs and their recent runs through a connection to Airflow's REST API."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from airflow_schedopt.compat import AirflowFailException, BaseOperator, Context
from airflow_schedopt.formats.airflow.deadlines import checked_deadlines
from airflow_schedopt.formats.airflow.tokens import TokenSource, import_path
from airflow_schedopt.formats.files import Location, describe
from airflow_schedopt.formats.load import load_project
from airflow_schedopt.formats.write import write_document
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.project import Project
from airflow_schedopt.operators.base import ScheduleOperator, Summary
from airflow_schedopt.operators.connections import api_from
from airflow_schedopt.operators.paths import PathArgument, locate

if TYPE_CHECKING:
    from airflow_schedopt.formats.airflow.importing import AirflowImport
    from airflow_schedopt.formats.airflow.study import Study


class ImportHistoryOperator(BaseOperator):
    """Writes `project` from one DAG or several, as `schedopt import airflow` does.

    Each run follows the DAGs' changes, and keeps the edits that were made to the file. With
    `estimates` it also refreshes that file, and a project that was written by hand stays as it is.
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
        source_dag_id: str | Sequence[str],
        api_conn_id: str,
        project: PathArgument,
        estimates: PathArgument | None = None,
        runs: int = 10,
        deadlines: Mapping[str, str | timedelta | None] | None = None,
        with_neighbours: bool = False,
        override_weights: bool = False,
        conn_id: str | None = None,
        token_source: TokenSource | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.source_dag_id = source_dag_id
        self.api_conn_id = api_conn_id
        self.project = project
        self.estimates = estimates
        self.runs = runs
        self.deadlines = deadlines
        self.with_neighbours = with_neighbours
        self.override_weights = override_weights
        self.conn_id = conn_id
        self.token_source = import_path(token_source)

    def execute(self, context: Context) -> Summary:
        try:
            return self._run()
        except InputError as error:
            raise AirflowFailException(str(error)) from None

    def _run(self) -> Summary:
        from airflow_schedopt.formats.airflow import estimates
        from airflow_schedopt.formats.airflow.importing import study_of
        from airflow_schedopt.formats.airflow.reader import Reader, check_dag_ids

        dag_ids = check_dag_ids(self.source_dag_id)
        deadlines = checked_deadlines(self.deadlines or {}, dag_ids)
        project_path = locate(self.project, self.conn_id)
        estimates_path = locate(self.estimates, self.conn_id) if self.estimates else None
        existing = estimates.existing_estimates(estimates_path)
        project = self._previous(project_path)
        origin = project.origin if project else None
        for dag_id, about in origin.dags.items() if origin and self.deadlines is None else ():
            # Those that the command was given, when it made the file.
            deadlines |= {dag_id: about.deadline} if about.deadline and dag_id in dag_ids else {}
        with api_from(self.api_conn_id, self.token_source) as api:
            study = study_of(
                Reader(api),
                dag_ids,
                self.runs,
                joint=self.with_neighbours,
                all_day=deadlines,
                with_neighbours=self.with_neighbours,
                ignore=[self.dag_id],
            )
        notes: list[str] = []
        imported = self._import(study, dag_ids, deadlines, project)
        if imported is not None:
            project = load_project(imported.document)
            existing = estimates.still_fitting(existing, project)
            notes += imported.warnings
            for line in imported.summary:
                self.log.info("%s", line)
        assert project is not None
        fresh = estimates.estimates_from(study, project) if estimates_path else None
        if imported is not None:
            write_document(project_path, imported.document)
        if estimates_path and fresh:
            write_document(estimates_path, estimates.laid_over(existing, fresh.document))
            notes += [note for note in fresh.warnings if note not in notes]
        for note in notes:
            self.log.warning("%s", note)
        return {
            "project": project.name,
            "jobs": len(project.jobs),
            "runs": len(study.history.nights) + study.history.empty_nights,
            "url": describe(project_path if estimates_path is None else estimates_path),
            "warnings": notes,
        }

    def _previous(self, path: Location) -> Project | None:
        """Without `estimates`, only an import's own file has edits that are worth keeping."""
        try:
            project = load_project(path)
        except MissingFileError:
            return None
        return project if self.estimates or project.origin else None

    def _import(
        self,
        study: "Study",
        dag_ids: list[str],
        deadlines: Mapping[str, str | float],
        previous: Project | None,
    ) -> "AirflowImport | None":
        from airflow_schedopt.formats.airflow.drift import has_outgrown
        from airflow_schedopt.formats.airflow.importing import project_from, project_name

        if previous and previous.origin is None and not has_outgrown(study, previous):
            return None
        name = previous.name if previous else project_name(dag_ids)
        written = previous.inputs.project if previous and previous.inputs else {}
        return project_from(study, deadlines, name, self.override_weights, written)
