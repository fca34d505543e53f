"""DAGs and their recent runs become one project."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from airflow_schedopt.formats.airflow import notes
from airflow_schedopt.formats.airflow.api import AirflowApi
from airflow_schedopt.formats.airflow.capacity import capacity_of
from airflow_schedopt.formats.airflow.deadlines import Deadline, checked_deadlines
from airflow_schedopt.formats.airflow.edits import with_edits
from airflow_schedopt.formats.airflow.fetching import fetch_history
from airflow_schedopt.formats.airflow.project import project_document
from airflow_schedopt.formats.airflow.reader import Progress, Reader, check_dag_ids
from airflow_schedopt.formats.airflow.replay import replay
from airflow_schedopt.formats.airflow.standing import Standing
from airflow_schedopt.formats.airflow.study import Study
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.problems import show


@dataclass(frozen=True, slots=True)
class AirflowImport:
    document: dict[str, Any]
    """A project, or estimates."""
    warnings: tuple[str, ...] = ()
    summary: tuple[str, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Why, by DAG."""


def import_dags(
    api: AirflowApi,
    dag_ids: Sequence[str],
    *,
    deadlines: Mapping[str, Deadline] | None = None,
    runs: int = 10,
    with_neighbours: bool = False,
    ignore: Collection[str] = (),
    joint: bool = False,
    name: str | None = None,
    override_weights: bool = False,
    previous: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> AirflowImport:
    """`joint` gives even one DAG the ids of several, and leaves out a DAG that is missing.

    DAGs in `ignore` are no neighbours. Edits to the document `previous` are carried over.
    """
    dag_ids = check_dag_ids(dag_ids)
    due = checked_deadlines(deadlines or {}, dag_ids)
    study = study_of(
        Reader(api, progress),
        dag_ids,
        runs,
        joint=joint,
        all_day=due,
        with_neighbours=with_neighbours,
        ignore=ignore,
    )
    return project_from(study, due, name or project_name(dag_ids), override_weights, previous)


def study_of(
    reader: Reader, dag_ids: Sequence[str], runs: int, *, joint: bool = False, **scope: Any
) -> Study:
    if isinstance(runs, bool) or not isinstance(runs, int) or runs < 1:
        raise InputError(f"runs must be a whole number, 1 or more, not {show(runs)}")
    history = fetch_history(reader, dag_ids, runs, may_be_missing=joint, **scope)
    several = joint or len(dag_ids) > 1 or len(history.dags) > 1
    history.origin = replace(history.origin, joint=several)
    return Study.of(history)


def project_from(
    study: Study,
    deadlines: Mapping[str, str | float],
    name: str,
    override_weights: bool,
    previous: Mapping[str, Any] | None,
) -> AirflowImport:
    history, capacity = study.history, capacity_of(study)
    standings = {
        dag_id: Standing.of(dag, history.runs_of(dag_id), override_weights=override_weights)
        for dag_id, dag in history.dags.items()
    }
    document = project_document(study, capacity, standings, deadlines, name)
    project = build_project(document, source="the imported project")
    replayed = replay(study, project)
    if replayed and project.origin:
        document["airflow"]["replay"] = {k: v for k, v in asdict(replayed).items() if v or v == 0}
        project = replace(project, origin=replace(project.origin, replay=replayed))
    warnings = [*notes.warnings_about(study, replayed), *capacity.warnings, replay_warning(project)]
    document, lost = with_edits(document, previous or {})
    warnings += lost
    summary = notes.summary(study, capacity, standings, replayed)
    return AirflowImport(document, tuple(filter(None, warnings)), tuple(summary), history.left_out)


def project_name(dag_ids: Sequence[str]) -> str:
    return "+".join(dag_ids) if len(dag_ids) <= 3 else f"{dag_ids[0]}+{len(dag_ids) - 1}"
