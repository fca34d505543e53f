"""Reads what a task works on: its project, its store and the plan that applies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any

from airflow_schedopt.formats.load import load_project, read_estimates
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Inputs, Project
from airflow_schedopt.operators import inherited
from airflow_schedopt.operators.paths import PathArgument, identify, open_store
from airflow_schedopt.operators.snapshots import Snapshot
from airflow_schedopt.store import Origin, ProjectStore, Version

DocumentArgument = PathArgument | Mapping[str, Any]


@dataclass(frozen=True)
class Situation:
    project: Project
    store: ProjectStore
    stored_plan: Version | None
    """The current plan or, if that holds another run's progress, the last one without any."""
    origin: Origin
    estimates_file: Snapshot | None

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

    def mark_estimates_seen(self) -> None:
        """Tell `EstimatesChangedSensor` that this content has been dealt with."""
        if (file := self.estimates_file) is not None:
            self.store.note("estimates", identify(file.name), file.digest)


def read_situation(
    *,
    project: DocumentArgument,
    store: PathArgument,
    estimates: DocumentArgument | None,
    start: str | datetime | None,
    conn_id: str | None,
    performers: int | None,
    columns: Mapping[str, str] | None,
    origin: Origin,
    inherit_estimates: bool,
) -> Situation:
    source = read_document(project, conn_id)
    # A template may render to nothing.
    given = None if estimates is None or estimates == "" else read_document(estimates, conn_id)
    start = start or None
    load = partial(load_project, source, performers=performers, columns=columns)
    built = load(start=start)
    plans = open_store(store, conn_id, built.name)
    plan = plans.current()
    file = given if isinstance(given, Snapshot) else None
    document = read_estimates(given, columns) if isinstance(given, Snapshot) else given
    inherits = given is None and inherit_estimates

    if plan is not None and start is None and (given is not None or inherits):
        start = inherited.start_of(plan, built, document)
        built = built if start is None else load(start=start)
    if plan is not None and inherits:
        if not inherited.same_start(plan, built):
            plan = plans.base_of(plan)
        given = inherited.estimates_of(plan, built)
    if given is not None:
        built = load(estimates=given, start=start)
    if document is not None and start is not None and built.clock.start is not None:
        owner = inherited.start_of_progress(document, built.clock.start, plans)
        if owner != built.clock.start:
            built = load(estimates={**document, "start": owner.isoformat()}, start=start)
    if plan is not None:
        plan = plans.to_follow(plan, built.clock.start, built.now > 0 or bool(built.progress))

    origin = replace(
        origin,
        project_file=source.name if isinstance(source, Snapshot) else None,
        estimates_file=file.name if file else None,
    )
    return Situation(built, plans, plan, origin, file)


def read_document(argument: DocumentArgument, conn_id: str | None) -> Snapshot | Mapping[str, Any]:
    return argument if isinstance(argument, Mapping) else Snapshot.take(argument, conn_id)
