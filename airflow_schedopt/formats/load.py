"""Loads projects, estimates and schedules from files of any supported kind."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, TypeAlias

from airflow_schedopt.formats import files
from airflow_schedopt.formats.json_reader import parse_json
from airflow_schedopt.formats.text import read_text
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.estimates import check_shape
from airflow_schedopt.model.problems import Problems
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.schedule_document import schedule_from_document

Source: TypeAlias = files.Location | Mapping[str, Any]


def load_project(
    project: Source,
    *,
    estimates: Source | None = None,
    start: str | datetime | None = None,
    performers: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Project:
    problems = Problems(None if isinstance(project, Mapping) else files.describe(project))
    document = project if isinstance(project, Mapping) else _parse(project, problems)
    if isinstance(document, dict) and not isinstance(project, Mapping):
        document.setdefault("name", files.stem(project))
    problems.raise_any()
    source = "estimates"
    if estimates is not None and not isinstance(estimates, Mapping):
        source, estimates = files.describe(estimates), read_estimates(estimates)
    return build_project(
        document, estimates, start=start, source=problems.source, estimates_source=source
    )


def read_estimates(path: files.Location) -> dict[str, Any]:
    problems = Problems(files.describe(path))
    document = _parse(path, problems)
    problems.raise_any()
    document = {} if document is None else document
    check_shape(document, problems.source)
    return document


def load_schedule(schedule: Source) -> Schedule:
    if isinstance(schedule, Mapping):
        return schedule_from_document(schedule)
    problems = Problems(files.describe(schedule))
    document = _parse(schedule, problems)
    problems.raise_any()
    return schedule_from_document(document, problems.source)


def _parse(path: files.Location, problems: Problems) -> Any:
    text = read_text(path, problems)
    if files.suffix(path) == ".json":
        return parse_json(text, problems)
    from airflow_schedopt.formats.yaml_reader import parse_yaml

    return parse_yaml(text, problems)
