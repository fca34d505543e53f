"""Validates a project document."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, tzinfo

from airflow_schedopt.model import moments, values
from airflow_schedopt.model.cells import CellReader, Overrides, with_scenarios
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.jobs import read_jobs
from airflow_schedopt.model.performers import read_performers
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, listed
from airflow_schedopt.model.project import Job, Project

PROJECT_KEYS = (
    "format_version",
    "name",
    "time_unit",
    "start",
    "timezone",
    "deadline",
    "max_team",
    "late_join",
    "performers",
    "jobs",
    "scenarios",
)
SCENARIO_KEYS = ("name", "probability", "durations")
_ROUNDING = 0.005
"""How far from 1 probabilities may sum, as three times 0.333 does."""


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
    root = versioned_root(problems, document, PROJECT_KEYS, "a project, with performers and jobs")
    name = root.get("name", values.identifier, "project")
    clock, timeline = _read_clock(root, start)
    deadline = root.get("deadline", timeline.offset, None)
    if deadline is not None and _looks_like_time_of_day(root.values["deadline"], clock):
        root.warn(
            f"deadline: {root.values['deadline']} is read as that long after the start, so "
            f"{clock.timestamp(deadline)}; write a full timestamp for a time of day"
        )
    late_join = root.get("late_join", values.flag, False)
    roster = read_performers(root, timeline)
    reader = CellReader(roster, clock.time_unit)
    jobs, places = read_jobs(root, reader, timeline)
    probabilities = _apply_scenarios(root, reader, jobs)
    for job in jobs.values():
        if job.cells and roster.complete and not roster.can_do(job):
            always = " in every scenario" if probabilities else ""
            places[job.id].fail(f"no performer can do it{always}")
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
    clock = Clock(unit, start and start.astimezone(zone or start.tzinfo))
    return clock, moments.Timeline(unit, origin, local or (origin.tzinfo if origin else None))


def _looks_like_time_of_day(value: object, clock: Clock) -> bool:
    start = clock.start
    shifted = start is not None and (start.hour, start.minute) != (0, 0)
    return shifted and re.fullmatch(r"[0-2][0-9]:[0-9:]+", str(value)) is not None


def _override(start: object, zone: tzinfo | None) -> datetime:
    try:
        return moments.timestamp(start, zone)
    except BadValueError as error:
        raise InputError(f"start: {error}") from None


def _apply_scenarios(root: Fields, reader: CellReader, jobs: dict[str, Job]) -> tuple[float, ...]:
    """Give the jobs their outcomes, and return the scenarios' probabilities."""
    errors = len(root.problems.errors)
    weights: list[float | None] = []
    scenarios: list[Mapping[str, Overrides]] = []
    for number, entry in enumerate(root.get("scenarios", values.items, ()), start=1):
        if (fields := root.inner(entry, f"scenario {number}", "scenarios")) is None:
            weights.append(None)
            continue
        fields.only(SCENARIO_KEYS).get("name", values.identifier, None)
        weight = fields.require("probability", values.probability)
        overrides = reader.overrides(fields, jobs)
        if weight == 0:
            fields.warn("has probability 0 and is left out")
        weights.append(weight)
        if weight:
            scenarios.append(overrides)
    total = math.fsum(filter(None, weights))
    if weights and None not in weights and abs(total - 1) > _ROUNDING:
        root.fail(f"the scenarios' probabilities sum to {total:.6g}, not 1", "scenarios")
    if not weights or len(root.problems.errors) > errors:
        return ()

    probabilities = tuple(weight / total for weight in weights if weight)
    unsure = []
    for name, job in jobs.items():
        if job.cells and any(name in scenario for scenario in scenarios):
            own = [scenario.get(name, {}) for scenario in scenarios]
            cells = with_scenarios(job.cells, own, probabilities, reader.roster)
            jobs[name] = replace(job, cells=cells)
            if any(cell.mean == math.inf and len(cell.outcomes) > 1 for cell in cells.values()):
                unsure.append(name)
    if unsure:
        root.warn(f"a performer able in only some scenarios is not given the job: {listed(unsure)}")
    return probabilities
