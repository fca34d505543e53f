"""Decides which start, estimates and plan a task uses.

1. What the task is given counts first: its start, then one in its estimates.
2. What it is not given, it takes from the current plan. Only solving starts afresh.
3. Progress, in a plan or in estimates, holds for its own start alone. For any other start, the
   last plan without progress applies.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from airflow_schedopt.formats.load import ParsedEstimates
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.moments import is_timestamp
from airflow_schedopt.model.project import Project
from airflow_schedopt.store import ProjectStore, Version

Document = Mapping[str, Any]
Estimates = ParsedEstimates | Document | None
Start = str | datetime | None

_OF_ONE_RUN = ("start", "now", "progress", "releases", "deadline", "deadlines", "priorities")
_BY_JOB = ("durations", "progress", "releases", "deadlines", "priorities")


@dataclass(frozen=True)
class Choice:
    start: Start
    estimates: Estimates
    plan: Version | None
    reasons: tuple[str, ...]
    """For the task's log."""


def choose(
    store: ProjectStore,
    build: Callable[[Start], Project],
    start: Start,
    estimates: Estimates,
    *,
    inherits: bool,
) -> Choice:
    """`build` gives the project, without estimates, for a start."""
    plan = store.current()
    given = estimates.document if isinstance(estimates, ParsedEstimates) else estimates
    why_start = "the task's" if start else "that of the project or the estimates, if any"
    why_estimates = "none" if given is None else "the task's"
    if plan is not None and start is None and (given is not None or inherits):
        start = _start_of(plan, build(None), given)
        why_start = f"that of plan {plan.number}, as the task has none" if start else why_start
    project = build(start)
    if plan is not None and given is None and inherits:
        if not _same_start(plan, project):
            plan = store.base_of(plan)
        estimates = _estimates_of(plan, project)
        why_estimates = f"those of plan {plan.number}" if estimates else why_estimates
    elif given is not None and start is not None and project.clock.start is not None:
        owner = _start_of_progress(given, project.clock.start, store)
        if owner != project.clock.start:
            estimates = {**given, "start": owner.isoformat()}
    return Choice(start, estimates, plan, (f"Start: {why_start}.", f"Estimates: {why_estimates}."))


def plan_to_follow(
    store: ProjectStore, choice: Choice, project: Project
) -> tuple[Version | None, str]:
    """The plan for the project as chosen, and why."""
    if choice.plan is None:
        return None, "Plan: none yet."
    under_way = project.now > 0 or bool(project.progress)
    plan = store.to_follow(choice.plan, project.clock.start, under_way)
    if plan.number == store.current_number():
        return plan, f"Plan: version {plan.number}, the current one."
    return plan, f"Plan: version {plan.number}, as later ones hold the progress of another run."


def _start_of(current: Version, project: Project, estimates: Document | None) -> str | None:
    """The start that the plan was given, unless the inputs now name another."""
    assert project.inputs is not None
    edited = project.inputs.project.get("start") != current.inputs.project.get("start")
    return None if edited or "start" in (estimates or {}) else current.inputs.start


def _same_start(version: Version, project: Project) -> bool:
    return project.clock.start in (None, version.start)


def _estimates_of(plan: Version, project: Project) -> Document | None:
    """The plan's estimates, less another run's progress and whatever the project has lost."""
    if plan.inputs.estimates is None:
        return None
    kept = dict(plan.inputs.estimates)
    if not _same_start(plan, project):
        kept = {key: value for key, value in kept.items() if key not in _OF_ONE_RUN}
    for key in _BY_JOB:
        if by_job := kept.get(key):
            kept[key] = {job: value for job, value in by_job.items() if job in project.job_index}
    known = {name for p in project.performers for name in (p.id, p.group)}
    if durations := kept.get("durations"):
        cells = {job: _cells(value, known) for job, value in durations.items()}
        kept["durations"] = {job: value for job, value in cells.items() if value != {}}
    if unavailable := kept.get("unavailable"):
        names = unavailable if isinstance(unavailable, list) else [unavailable]
        kept["unavailable"] = [name for name in names if str(name) in known]
    return kept


def _cells(value: object, performers: set[str | None]) -> object:
    if not isinstance(value, Mapping) or {"min", "max"} <= value.keys():
        return value
    return {name: cell for name, cell in value.items() if name in performers}


def _start_of_progress(estimates: Document, start: datetime, store: ProjectStore) -> datetime:
    """The start that the estimates' progress belongs to.

    Offsets do not say which night they count from, so they belong to the start under which they
    were first read. Progress with a `start` or timestamps speaks for itself.
    """
    now, progress = estimates.get("now"), estimates.get("progress") or {}
    moments = [run.get("start") for run in progress.values() if isinstance(run, Mapping)]
    if "start" in estimates or not (now or progress) or any(map(is_timestamp, moments or [now])):
        return start
    key = [now, progress]
    store.note("progress", key, start.isoformat(), overwrite=False)
    try:
        return datetime.fromisoformat(store.noted("progress", key) or start.isoformat())
    except ValueError:
        problem = "is damaged: it holds no time. Delete it to count the progress from this start"
        raise InputError(problem, source=store.note_url("progress", key)) from None
