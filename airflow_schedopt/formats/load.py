"""Loads projects, estimates and schedules from files of any supported kind."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, TypeAlias

from airflow_schedopt.formats import files, settings
from airflow_schedopt.formats.json_reader import parse_json
from airflow_schedopt.formats.text import decode
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.document import TOO_MANY_JOBS, json_safe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.estimates import check_shape
from airflow_schedopt.model.problems import Problems, show
from airflow_schedopt.model.project import MAX_JOBS, Project
from airflow_schedopt.model.reading import Reading
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.schedule_document import schedule_from_document

Source: TypeAlias = files.Location | Mapping[str, Any]

_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
"""The bytes of byte-order marks and of blank space, in any encoding."""
_NO_PERFORMERS = (
    "No performers are given, so only links and resources hold jobs back; "
    "--performers N limits how many run at once."
)


def load_project(
    project: Source,
    *,
    estimates: Source | None = None,
    start: str | datetime | None = None,
    performers: int | None = None,
    columns: Mapping[str, str] | None = None,
    calendar: Source | None = None,
    sheet: str | None = None,
    resources: Mapping[str, int] | None = None,
) -> Project:
    """Read and validate a project, with any estimates laid over it.

    `project` and `estimates` are paths, URLs or mappings. `start` overrides the project's own.
    `performers` is a number of identical ones, for a project that names none. `columns` gives
    the headers of a table's fields, as in `{"duration": "Effort"}`, and `sheet` its place in a
    workbook. `calendar` is `"standard"`, `"none"`, or a calendar's path or mapping. `resources`
    gives capacities by name. Bad input raises InputError.
    """
    parsed = parse_project(
        project,
        performers=performers,
        columns=columns,
        calendar=calendar,
        sheet=sheet,
        resources=resources,
    )
    return parsed.build(estimates=estimates, start=start)


@dataclass(frozen=True)
class ParsedEstimates:
    document: Any
    problems: Problems


@dataclass(frozen=True)
class ParsedProject:
    """A project's file, read once, from which it can be built for any estimates and start."""

    document: Any
    problems: Problems
    columns: Mapping[str, str]
    reading: Reading | None
    """None unless it is a table."""
    sheet: str | None
    """Of the estimates, since the project is no workbook."""

    def parse_estimates(self, path: files.Location) -> ParsedEstimates:
        problems = _problems_of(path)
        document = _estimates_document(
            path,
            problems,
            self.columns,
            strict=self.reading is None,
            sheet=self.sheet,
            calendar=settings.calendar_in(self.document),
        )
        return ParsedEstimates(document, problems)

    def build(
        self,
        *,
        estimates: Source | ParsedEstimates | None = None,
        start: str | datetime | None = None,
        deadline: object = None,
    ) -> Project:
        """`start` and `deadline` override the project's own."""
        problems, document = self.problems, self.document
        if self.sheet is not None and (estimates is None or isinstance(estimates, Mapping)):
            problem = f"is not a workbook, so it has no sheet {show(self.sheet)}"
            raise InputError(problem, source=problems.source)
        if deadline is not None and isinstance(document, dict):
            document = copy(document)
            document["deadline"] = json_safe(deadline, "deadline")
        if problems.errors or estimates is None or isinstance(estimates, Mapping):
            estimates = ParsedEstimates(
                None if problems.errors else estimates, Problems("estimates")
            )
        elif not isinstance(estimates, ParsedEstimates):
            estimates = self.parse_estimates(estimates)
        noted = estimates.problems
        with _reported_with(problems), _reported_with(noted):
            built = build_project(
                document,
                estimates.document,
                start=start,
                source=problems.source,
                estimates_source=noted.source,
            )
        warnings = (*problems.warnings, *noted.warnings, *built.warnings)
        return replace(built, warnings=warnings, reading=self.reading)


def parse_project(
    project: Source,
    *,
    performers: int | None = None,
    columns: Mapping[str, str] | None = None,
    calendar: Source | None = None,
    sheet: str | None = None,
    resources: Mapping[str, int] | None = None,
) -> ParsedProject:
    """The arguments are those of `load_project`. Most problems are raised by `build`."""
    named, counts = settings.checked_columns(columns), settings.checked_counts(resources)
    time = settings.checked_calendar(calendar, _read_document)
    sheet = None if sheet is None else str(sheet)
    problems, reading = _problems_of(project), None
    document: Any
    if isinstance(project, Mapping):
        document = dict(project)
    elif _is_table(project, data := files.read_bytes(project)):
        from airflow_schedopt.formats.tables.grids import is_workbook
        from airflow_schedopt.formats.tables.task_list import TableOptions, read_task_list

        own_sheet, sheet = (sheet, None) if is_workbook(data) else (None, sheet)
        options = TableOptions(named, own_sheet, time.calendar, counts)
        document, reading = read_task_list(data, problems, options)
        counts = {}
        if performers is None and "performers" not in document:
            reading = replace(reading, lines=(*reading.lines, _NO_PERFORMERS))
    elif data.count(b'"id":') > 2 * MAX_JOBS:
        raise InputError(TOO_MANY_JOBS, source=problems.source)  # Sooner than parsing would.
    else:
        document = _parse(project, data, problems)
    if isinstance(document, dict):
        if document.get("name") is None and not isinstance(project, Mapping):
            document["name"] = files.stem(project).encode(errors="replace").decode().strip() or None
        settings.apply(document, problems, performers, time, counts)
    return ParsedProject(document, problems, named, reading, sheet)


def read_estimates(
    path: files.Location, columns: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The document, checked as far as it can be without its project. An empty file gives `{}`."""
    problems = _problems_of(path)
    document: dict[str, Any] = _estimates_document(
        path, problems, settings.checked_columns(columns), strict=False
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


def _problems_of(source: Source) -> Problems:
    return Problems(None if isinstance(source, Mapping) else files.describe(source))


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


def _is_table(path: files.Location, data: bytes) -> bool:
    if files.suffix(path) == ".txt":  # Spreadsheets save tables so, and editors save JSON so.
        return not data[:4096].lstrip(_BEFORE_TEXT).startswith(b"{")
    return files.suffix(path) in files.TABLE_SUFFIXES


def _read_document(path: files.Location, problems: Problems) -> Any:
    return _parse(path, files.read_bytes(path), problems)


def _estimates_document(
    path: files.Location,
    problems: Problems,
    named: Mapping[str, str],
    *,
    strict: bool,
    sheet: str | None = None,
    calendar: Calendar | None = None,
) -> Any:
    data = files.read_bytes(path)
    if not data.strip():
        return {}
    if _is_table(path, data):
        from airflow_schedopt.formats.tables.durations import read_estimates_table

        return read_estimates_table(
            data, problems, named, strict=strict, sheet=sheet, calendar=calendar
        )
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
