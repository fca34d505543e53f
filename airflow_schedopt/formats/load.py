"""Loads projects, estimates and schedules from files of any supported kind."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any, TypeAlias

from airflow_schedopt.formats import files
from airflow_schedopt.formats.json_reader import parse_json
from airflow_schedopt.formats.text import decode
from airflow_schedopt.model import values
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.document import TOO_MANY_JOBS, json_safe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.estimates import check_shape
from airflow_schedopt.model.problems import BadValueError, Problems, show, suggestion
from airflow_schedopt.model.project import MAX_JOBS, Project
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
    """Read and validate a project, with any estimates laid over it.

    `project` and `estimates` are paths, URLs or mappings. `start` overrides the project's own.
    `performers` is a number of identical ones, for a project that names none. `columns` gives
    the headers of a table's fields, as in `{"duration": "Effort"}`. Bad input raises InputError.
    """
    named = _checked_columns(columns)
    problems = _problems_of(project)
    document = _project_document(project, problems, named)
    if isinstance(document, dict):
        _add_performers(document, performers, problems, table=_is_table(project))
    noted = _problems_of(estimates, "estimates")
    if estimates is not None and not isinstance(estimates, Mapping) and not problems.errors:
        estimates = _estimates_document(estimates, noted, named, strict=not _is_table(project))
    with _reported_with(problems), _reported_with(noted):
        built = build_project(
            document,
            estimates if isinstance(estimates, Mapping) and not problems.errors else None,
            start=start,
            source=problems.source,
            estimates_source=noted.source,
        )
    return replace(built, warnings=(*problems.warnings, *noted.warnings, *built.warnings))


def read_estimates(
    path: files.Location, columns: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The document, checked as far as it can be without its project. An empty file gives `{}`."""
    problems = _problems_of(path)
    document: dict[str, Any] = _estimates_document(
        path, problems, _checked_columns(columns), strict=False
    )
    with _reported_with(problems):
        check_shape(document, problems.source)
    return document


def load_schedule(schedule: Source) -> Schedule:
    """Read a schedule from a path, a URL or a mapping. Bad input raises InputError."""
    problems = _problems_of(schedule)
    document: object
    if isinstance(schedule, Mapping):
        document = schedule
    elif _is_table(schedule, data := files.read_bytes(schedule)):
        from airflow_schedopt.formats.tables.schedules import read_schedule_table

        document = read_schedule_table(data, problems)
    else:
        document = _parse(schedule, data, problems)
    with _reported_with(problems):
        return schedule_from_document(document, problems.source)


def _problems_of(source: Source | None, unnamed: str | None = None) -> Problems:
    in_memory = source is None or isinstance(source, Mapping)
    return Problems(unnamed if in_memory else files.describe(source))


@contextmanager
def _reported_with(problems: Problems) -> Iterator[None]:
    """Raise a reader's problems, together with those that validation finds in the same file."""
    try:
        yield
    except InputError as error:
        if not problems.errors or error.source != problems.source:
            raise
        raise InputError(*problems.errors, *error.problems, source=problems.source) from None
    problems.raise_any()


def _is_table(source: Source, data: bytes = b"") -> bool:
    if isinstance(source, Mapping):
        return False
    if files.suffix(source) == ".txt":  # Spreadsheets save tables so, and `--out` writes JSON.
        return not data.startswith(b"{")
    return files.suffix(source) in files.TABLE_SUFFIXES


def _project_document(source: Source, problems: Problems, named: Mapping[str, str]) -> Any:
    if isinstance(source, Mapping):
        return dict(source)
    data = files.read_bytes(source)
    if _is_table(source, data):
        from airflow_schedopt.formats.tables.task_list import read_task_list

        document = read_task_list(data, problems, named)
    elif data.count(b'"id":') > 2 * MAX_JOBS:
        raise InputError(TOO_MANY_JOBS, source=problems.source)  # Sooner than parsing would.
    else:
        document = _parse(source, data, problems)
    if isinstance(document, dict) and document.get("name") is None:
        document["name"] = files.stem(source).encode(errors="replace").decode().strip() or None
    return document


def _estimates_document(
    path: files.Location, problems: Problems, named: Mapping[str, str], *, strict: bool
) -> Any:
    data = files.read_bytes(path)
    if not data.strip():
        return {}
    if _is_table(path, data):
        from airflow_schedopt.formats.tables.durations import read_estimates_table

        return read_estimates_table(data, problems, named, strict=strict)
    document = _parse(path, data, problems)
    if document is not None and not isinstance(document, dict):
        check_shape(document, problems.source)
    return document or {}


def _parse(path: files.Location, data: bytes, problems: Problems) -> Any:
    text = decode(data, problems)
    if files.suffix(path) in (".json", ".txt"):
        return parse_json(text, problems)
    from airflow_schedopt.formats.yaml_reader import parse_yaml

    return parse_yaml(text, problems)


def _add_performers(
    document: dict[str, Any], count: object, problems: Problems, *, table: bool
) -> None:
    named = document.get("performers") is not None
    if count is None:
        if table and not named:
            problems.add(
                "names no performers; give their number with --performers N (performers=N in "
                "Python), or add a performer column"
            )
            document["performers"] = 1  # Lets the file's other problems show too.
    elif named:
        problems.warnings.append(
            "the project names its performers, so the number given is not used"
        )
    else:
        try:
            document["performers"] = values.count(json_safe(count, "performers"))
        except BadValueError as error:
            raise InputError(f"performers: {error}") from None


def _checked_columns(columns: object) -> Mapping[str, str]:
    if columns is None:
        return {}
    from airflow_schedopt.formats.tables.headers import TASK_LIST

    if not isinstance(columns, Mapping):
        raise InputError(f"columns: expected a mapping of fields to headers, not {show(columns)}")
    aliases = {"job": "id", "predecessors": "after"}
    named = {aliases.get(field, str(field)): str(header) for field, header in columns.items()}
    for field in named.keys() - TASK_LIST.keys():
        raise InputError(f"columns: unknown field {show(field)}{suggestion(field, TASK_LIST)}")
    return named
