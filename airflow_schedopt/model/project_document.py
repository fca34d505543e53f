"""Validates a project document."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import get_args

from airflow_schedopt.model import moments, values
from airflow_schedopt.model.calendar_document import read_calendar
from airflow_schedopt.model.cells import CellReader
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.jobs import NEEDS_FIXED, read_jobs
from airflow_schedopt.model.origin import read_origin
from airflow_schedopt.model.performers import read_performers
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, listed
from airflow_schedopt.model.project import Delays, Dispatch, Project
from airflow_schedopt.model.resources import read_resources
from airflow_schedopt.model.runs import apply_scenarios

PROJECT_KEYS = (
    "format_version",
    "name",
    "time_unit",
    "start",
    "timezone",
    "calendar",
    "deadline",
    "max_team",
    "late_join",
    "dispatch",
    "delays",
    "performers",
    "resources",
    "jobs",
    "recorded",
    "scenarios",
    "airflow",
)
DELAY_KEYS = ("start", "end")
DISPATCHES: tuple[Dispatch, ...] = get_args(Dispatch)


def versioned_root(
    problems: Problems, document: object, known: tuple[str, ...] | None, what: str
) -> Fields:
    """A document's top level. A newer format is its only problem, since its keys are unknown."""
    root = problems.root(document, what)
    root.get("format_version", values.format_version, None)
    problems.raise_any()
    return root.only(known)


def _other_kind(document: object) -> str | None:
    """What a file in a project's place is, where a list of its unknown keys would not help."""
    if not isinstance(document, Mapping):
        return None
    jobs = document.get("jobs")
    if isinstance(jobs, list) and jobs:
        timed = all(isinstance(job, Mapping) and {"team", "end"} <= job.keys() for job in jobs)
        return "it looks like a schedule, which comes after the project" if timed else None
    if "workflow" in document:
        return "it looks like a WfFormat trace; convert it with `schedopt import wfformat`"
    if "metadata" in document and ("nodes" in document or "results" in document):
        return "it looks like one of dbt's artifacts; convert it with `schedopt import dbt`"
    if document and document.keys() <= {"durations", "unavailable", "now", "progress"}:
        return "it looks like estimates, which are laid over a project with --estimates"
    return None


def read_project(document: object, start: object, source: str | None) -> Project:
    if mistaken := _other_kind(document):
        raise InputError(f"is not a project: {mistaken}", source=source)
    problems = Problems(source)
    root = versioned_root(problems, document, PROJECT_KEYS, "a project, with jobs")
    name = root.get("name", values.identifier, "project")
    clock, timeline = _read_clock(root, start)
    deadline = root.get("deadline", timeline.offset, None)
    if deadline is not None and _looks_like_time_of_day(root.values["deadline"], clock):
        root.warn(
            f"deadline: {root.values['deadline']} is read as that long after the start, so "
            f"{clock.timestamp(deadline)}; write a full timestamp for a time of day"
        )
    if deadline is not None and clock.calendar and _is_bare_date(root.values["deadline"]):
        root.warn(
            f"deadline: {root.values['deadline']} is read as the start of that day; "
            "add a time, such as 17:00, to allow work on it"
        )
    late_join = root.get("late_join", values.flag, False)
    dispatch = root.get("dispatch", lambda value: values.choice(value, DISPATCHES), DISPATCHES[0])
    if late_join and dispatch == "priority":
        root.fail(f"late_join asks for teams, {NEEDS_FIXED}", "late_join")
    delays = _read_delays(root, clock, dispatch)
    recorded = root.get("recorded", values.flag, False)
    roster = read_performers(root, timeline)
    capacities = read_resources(root)
    reader = CellReader(roster, clock)
    jobs, places = read_jobs(root, reader, timeline, capacities, dispatch)
    probabilities, runs = apply_scenarios(root, reader, jobs, recorded=recorded)
    origin = read_origin(root)
    for job in jobs.values():
        if job.cells and roster.complete and not roster.can_do(job):
            always = " in every scenario" if probabilities else ""
            cause = "no performer can do it" if job.max_team else "needs one finite duration"
            places[job.id].fail(f"{cause}{always}")
    problems.raise_any()

    used = {key for job in jobs.values() for key, cell in job.cells.items() if cell.mean < math.inf}
    if idle := [p.id for p in roster.performers if used.isdisjoint((p.id, p.group, None))]:
        root.warn(f"no job can be done by {listed(idle)}")
    return Project(
        name,
        roster.performers,
        tuple(jobs.values()),
        clock,
        deadline,
        late_join,
        probabilities,
        warnings=tuple(problems.warnings),
        dispatch=dispatch,
        resources={resource: size for resource, size in capacities.items() if size},
        delays=delays,
        recorded=recorded,
        runs=runs,
        origin=origin,
    )


def _read_clock(root: Fields, override: object) -> tuple[Clock, moments.Timeline]:
    unit = root.get("time_unit", values.time_unit, "minutes")
    zone = root.get("timezone", moments.timezone, None)
    own = root.get("start", lambda value: moments.timestamp(value, zone), None)
    local = zone or (own.tzinfo if own else None)
    start = own if override is None else _override(override, local)
    # The file's timestamps count from its own start, so they move with an overridden one.
    origin = own or start
    if origin is None and root.has("start"):
        origin = moments.timestamp("1970-01-01", None)  # Keeps one bad start from failing them all.
    clock = Clock(unit, start and start.astimezone(zone or start.tzinfo), read_calendar(root))
    origin = origin and origin.astimezone(local or origin.tzinfo)
    return clock, moments.Timeline(replace(clock, start=origin))


def _looks_like_time_of_day(value: object, clock: Clock) -> bool:
    start = clock.start
    shifted = start is not None and (start.hour, start.minute) != (0, 0)
    return shifted and re.fullmatch(r"[0-2][0-9]:[0-9:]+", str(value)) is not None


def _is_bare_date(value: object) -> bool:
    return moments.is_timestamp(value) and not re.search(r":|[ap]\.?m\b", str(value).lower())


def _override(start: object, zone: tzinfo | None) -> datetime:
    try:
        return moments.timestamp(start, zone)
    except BadValueError as error:
        raise InputError(f"start: {error}") from None


def _read_delays(root: Fields, clock: Clock, dispatch: Dispatch) -> Delays:
    section = root.part("delays").only(DELAY_KEYS)
    delays = Delays(*(section.get(key, lambda v: values.span(v, clock), 0.0) for key in DELAY_KEYS))
    if dispatch == "fixed" and delays != Delays():
        root.warn("delays are a scheduler's, and have no effect without dispatch: priority")
        return Delays()
    return delays
