"""Reads what a task works on: its project, its store and the plan that applies."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from typing import Any, Protocol

from airflow_schedopt.formats.airflow.deadlines import deadline_after
from airflow_schedopt.formats.load import ParsedProject, parse_project
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Inputs, Project
from airflow_schedopt.model.tasks import task_id_of
from airflow_schedopt.model.words import listing
from airflow_schedopt.operators import precedence
from airflow_schedopt.operators.paths import PathArgument, identify, open_store
from airflow_schedopt.operators.snapshots import Snapshot
from airflow_schedopt.store import Origin, ProjectStore, Version

DocumentArgument = PathArgument | Mapping[str, Any]

_TIME_OF_DAY = re.compile(r"[0-9]{1,2}(:[0-9]{2}){1,2}")


class Task(Protocol):
    """The arguments that operators and the sensor share. A template may render to nothing."""

    project: DocumentArgument
    store: PathArgument
    start: Any
    conn_id: str | None
    performers: int | None
    columns: Mapping[str, str] | None
    calendar: DocumentArgument | None
    sheet: str | None
    capacities: Mapping[str, int] | None
    """`load_project`'s `resources`, a name that Airflow's operators use for something else."""


@dataclass(frozen=True)
class Situation:
    project: Project
    store: ProjectStore
    stored_plan: Version | None
    """The current plan or, if that holds another run's progress, the last one without any."""
    origin: Origin
    estimates_file: Snapshot | None
    reasons: tuple[str, ...] = ()
    """Where the start, the estimates and the plan came from."""

    @property
    def plan(self) -> Version:
        if self.stored_plan is None:
            problem = "holds no plan yet; run SolveScheduleOperator first"
            raise InputError(problem, source=self.store.url())
        return self.stored_plan

    @property
    def inputs(self) -> Inputs:
        assert self.project.inputs is not None
        return self.project.inputs

    def outgrown(self) -> str | None:
        """Why the plan's priorities need replacing though they still run, if they do."""
        schedule, project = self.plan.schedule, self.project
        if project.dispatch != "priority":
            return None
        if not schedule.priorities:
            return "The plan is older than the project's use of priorities."
        earlier = self.plan.solved_from()
        jobs = (*project.jobs, *(earlier.jobs if earlier else ()))
        others = {task_id_of(job.id) for job in jobs if job.keep_priority}
        planned = set(map(task_id_of, schedule.priorities))
        if changed := (planned ^ {task_id_of(job.id) for job in project.jobs}) - others:
            return f"Tasks have come or gone: {listing(sorted(changed))}."
        limits = project.performers, project.resources
        if earlier is not None and (earlier.performers, earlier.resources) != limits:
            return "A pool or another limit has changed its size."
        return None

    def mark_estimates_seen(self) -> None:
        """Tell `EstimatesChangedSensor` that this content has been dealt with."""
        if (file := self.estimates_file) is not None:
            self.store.note("estimates", identify(file.name), file.digest)


def read_situation(
    task: Task,
    estimates: DocumentArgument | None,
    origin: Origin,
    *,
    inherits: bool,
    deadline: object = None,
    zone: str = "UTC",
) -> Situation:
    """`deadline` replaces the project's. A time of day is read in `zone`."""
    source = read_document(task.project, task.conn_id)
    parsed = parse(task, source)
    given = None if estimates is None or estimates == "" else read_document(estimates, task.conn_id)
    file = given if isinstance(given, Snapshot) else None
    # The sheet may be that of the estimates.
    build = cache(lambda start: replace(parsed, sheet=None).build(start=start))
    start = task.start or None
    store = open_store(task.store, task.conn_id, build(start).name)
    read = parsed.parse_estimates(given) if isinstance(given, Snapshot) else given
    choice = precedence.choose(store, build, start, read, inherits=inherits)

    deadline = None if deadline == "" else deadline
    if isinstance(deadline, str) and _TIME_OF_DAY.fullmatch(deadline):
        clock = parsed.build(estimates=choice.estimates, start=choice.start).clock
        deadline = _offset_of(deadline, clock, zone)
    if choice.estimates is None and deadline is None and parsed.sheet is None:
        project = build(choice.start)
    else:
        project = parsed.build(estimates=choice.estimates, start=choice.start, deadline=deadline)
    plan, why = precedence.plan_to_follow(store, choice, project)
    origin = replace(
        origin,
        project_file=source.name if isinstance(source, Snapshot) else None,
        estimates_file=file.name if file else None,
    )
    return Situation(project, store, plan, origin, file, (*choice.reasons, why))


def parse(task: Task, source: Snapshot | Mapping[str, Any]) -> ParsedProject:
    calendar: Any = task.calendar
    if calendar and str(calendar).strip().lower() not in ("standard", "none"):
        calendar = read_document(calendar, task.conn_id)
    return parse_project(
        source,
        performers=task.performers,
        columns=task.columns,
        calendar=calendar,
        sheet=task.sheet,
        resources=task.capacities,
    )


def read_document(argument: DocumentArgument, conn_id: str | None) -> Snapshot | Mapping[str, Any]:
    return argument if isinstance(argument, Mapping) else Snapshot.take(argument, conn_id)


def _offset_of(time_of_day: str, clock: Clock, zone: str) -> float:
    if clock.start is None:
        raise InputError(
            f"deadline: {time_of_day} is a time of day, and nothing says when the work starts; "
            "give `start`, a length of time such as 4h, or ImportHistoryOperator's `deadlines`"
        )
    due = deadline_after(clock.start.timestamp(), time_of_day, zone)
    return clock.offset(datetime.fromtimestamp(due, UTC))
