"""Checks the settings that come with a project's file, and lays them over its document."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from airflow_schedopt.formats import files
from airflow_schedopt.model import moments, values
from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.calendar_document import STANDARD, calendar_of, read_calendar
from airflow_schedopt.model.document import json_safe
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, show, suggestion

CalendarChoice: TypeAlias = Calendar | Literal["none"] | None
"""None leaves the choice to the project's file."""

_FIELD_ALIASES = {
    "job": "id",
    "predecessors": "after",
    "successors": "before",
    "resource": "resources",
}


@dataclass(frozen=True, slots=True)
class GivenTime:
    calendar: CalendarChoice = None
    timezone: str | None = None


def checked_columns(columns: object) -> Mapping[str, str]:
    if columns is None:
        return {}
    from airflow_schedopt.formats.tables.vocabulary import TASK_LIST

    if not isinstance(columns, Mapping):
        raise InputError(f"columns: expected a mapping of fields to headers, not {show(columns)}")
    named = {_FIELD_ALIASES.get(f, str(f)): str(header) for f, header in columns.items()}
    fields = TASK_LIST.headers
    for field in named.keys() - fields.keys():
        raise InputError(f"columns: unknown field {show(field)}{suggestion(field, fields)}")
    return named


def checked_counts(resources: object) -> Mapping[str, int]:
    if resources is None:
        return {}
    if not isinstance(resources, Mapping):
        raise InputError(f"resources: expected a mapping of names to counts, not {show(resources)}")
    return {str(name): _count(f"resources: {name}", number) for name, number in resources.items()}


def checked_calendar(given: Any, read: Callable[[files.Location, Problems], Any]) -> GivenTime:
    """A calendar's file holds its keys, or a `calendar` as a project has it, and any `timezone`."""
    word = given.strip().lower() if isinstance(given, str) else None
    if given is None or word == "":  # A template may render to nothing.
        return GivenTime()
    if word in (STANDARD, "none"):
        return GivenTime(Calendar() if word == STANDARD else "none")
    problems = Problems("calendar" if isinstance(given, Mapping) else files.describe(given))
    try:
        document = (
            json_safe(given, "calendar") if isinstance(given, Mapping) else read(given, problems)
        )
    except MissingFileError:
        problem = "no such file; a calendar is standard, none, or a YAML or JSON file"
        raise InputError(problem, source=problems.source) from None
    root = problems.root(document, "a calendar, with days, hours or holidays")
    root.get("timezone", moments.timezone, None)
    zone = document.pop("timezone", None)
    calendar = read_calendar(root) or calendar_of(root)
    problems.raise_any()
    return GivenTime(calendar, zone)


def calendar_in(document: object) -> Calendar | None:
    """Its problems are left for the project's validation."""
    if not isinstance(document, Mapping):
        return None
    return read_calendar(Fields(Problems(None), document, ""))


def apply(
    document: dict[str, Any],
    problems: Problems,
    performers: object,
    time: GivenTime,
    counts: Mapping[str, int],
) -> None:
    if performers is not None and document.get("performers") is not None:
        problems.warnings.append(
            "the project names its performers, so the number given is not used"
        )
    elif performers is not None:
        document["performers"] = _count("performers", performers)
    if isinstance(time.calendar, Calendar):
        document["calendar"] = time.calendar.to_dict()
    elif time.calendar == "none":
        document.pop("calendar", None)
    if time.timezone is not None:
        document["timezone"] = time.timezone
    if counts:
        _resize(document, counts, problems)


def _resize(document: dict[str, Any], counts: Mapping[str, int], problems: Problems) -> None:
    own = document.get("resources") or {}
    jobs = document.get("jobs")
    if not isinstance(own, Mapping) or not isinstance(jobs, list):
        return  # The project's validation says what is wrong.
    uses = (job.get("uses") for job in jobs if isinstance(job, Mapping))
    known = {*map(str, own), *(str(n) for held in uses if isinstance(held, Mapping) for n in held)}
    for name in counts.keys() - known:
        problems.add(f"--resource: no job uses {show(name)}{suggestion(name, known)}")
    document["resources"] = {**own, **counts}


def _count(place: str, value: object) -> int:
    try:
        return values.count(json_safe(value, place))
    except BadValueError as error:
        raise InputError(f"{place}: {error}") from None
