"""Fetches what Airflow knows about one DAG."""

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import islice, takewhile
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from airflow_schedopt.formats.airflow.api import AirflowApi, ForbiddenError, NotFoundError
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show

DEFAULT_POOL = "default_pool"
UNMAPPED = -1
"""The map index of a task that is not mapped, or was never expanded."""


class Task(BaseModel):
    task_id: str
    downstream_task_ids: list[str] | None = None
    operator_name: str | None = None
    pool: str | None = None
    pool_slots: float | None = None
    trigger_rule: str | None = None
    is_mapped: bool | None = None
    depends_on_past: bool = False


class Attempt(BaseModel):
    state: str | None = None
    try_number: int = 1
    duration: Annotated[float, Field(allow_inf_nan=False)] | None = None


class Instance(Attempt):
    task_id: str
    map_index: int = UNMAPPED
    queued_when: datetime | None = None
    start_date: datetime | None = None
    failed_seconds: float | None = None
    """What the failed attempts before a success took together, or None if it had none."""


class _Run(BaseModel):
    dag_run_id: str


class _Pool(BaseModel):
    name: str
    slots: int


class _Details(BaseModel):
    max_active_tasks: int | None = None


@dataclass(frozen=True)
class History:
    dag_id: str
    tasks: list[Task]
    runs: dict[str, list[Instance]]
    """Finished runs by id, the newest first."""
    pool_sizes: dict[str, int]
    """Negative for no limit. Empty when the login may not read pools."""
    max_active_tasks: int | None


def fetch_history(api: AirflowApi, dag_id: str, runs: int) -> History:
    if not isinstance(dag_id, str) or not re.fullmatch(r"(?!\.+$)[\w.-]+", dag_id):
        raise InputError(f"{show(dag_id)} is not a DAG id")
    if isinstance(runs, bool) or not isinstance(runs, int) or runs < 1:
        raise InputError(f"runs must be a whole number, 1 or more, not {show(runs)}")
    try:
        return _fetch(api, dag_id, runs)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"])) or "entry"
        raise api.unexpected(f"a reply with a bad or missing {place}") from None


def _fetch(api: AirflowApi, dag_id: str, runs: int) -> History:
    try:
        details = _Details.model_validate(api.get("dags", dag_id, "details"))
    except NotFoundError:
        raise InputError(f"Airflow has no DAG {show(dag_id)} here", source=api.url) from None
    tasks = [Task.model_validate(task) for task in api.items("tasks", "dags", dag_id, "tasks")]
    finished = api.items(
        "dag_runs", "dags", dag_id, "dagRuns", state=["success", "failed"], order_by="-run_after"
    )
    # A run that ends between two pages shifts them, so an id can come twice.
    run_ids = dict.fromkeys(_Run.model_validate(run).dag_run_id for run in islice(finished, runs))
    try:
        pools = [_Pool.model_validate(pool) for pool in api.items("pools", "pools")]
    except ForbiddenError:
        pools = []
    return History(
        dag_id,
        tasks,
        {run_id: _instances(api, dag_id, run_id) for run_id in run_ids},
        {pool.name: pool.slots for pool in pools},
        details.max_active_tasks,
    )


def _instances(api: AirflowApi, dag_id: str, run_id: str) -> list[Instance]:
    path = ("dags", dag_id, "dagRuns", run_id, "taskInstances")
    try:
        listed = api.items("task_instances", *path, order_by="id")
        instances = [Instance.model_validate(instance) for instance in listed]
    except NotFoundError:
        return []  # The run was deleted a moment ago.
    for instance in instances:
        if instance.state == "success" and instance.try_number > 1:
            index = () if instance.map_index == UNMAPPED else (str(instance.map_index),)
            try:
                tries = list(api.items("task_instances", *path, instance.task_id, *index, "tries"))
            except NotFoundError:
                continue  # Old attempts can be cleaned out of the database.
            instance.failed_seconds = _failed_seconds(tries, instance.try_number)
    return instances


def _failed_seconds(tries: list[Any], last: int) -> float | None:
    """Attempts up to an earlier success belong to work that someone cleared and ran again."""
    attempts = sorted(map(Attempt.model_validate, tries), key=lambda attempt: -attempt.try_number)
    earlier = (attempt for attempt in attempts if attempt.try_number < last)
    failed = list(takewhile(lambda attempt: attempt.state != "success", earlier))
    return sum(max(attempt.duration or 0.0, 0.0) for attempt in failed) if failed else None
