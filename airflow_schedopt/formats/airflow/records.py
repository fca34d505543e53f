"""What Airflow's API says of DAGs, tasks and runs. Moments are seconds since 1970."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

DEFAULT_POOL = "default_pool"
UNMAPPED = -1
"""The map index of a task that is not mapped, or was never expanded."""
FAILED = ("failed", "upstream_failed")
FINISHED = ("success", "skipped", "removed", *FAILED)

# Other rendered fields are dropped as they arrive: they can be large, and private.
_TARGET_FIELDS = (
    "external_dag_id",
    "external_task_id",
    "external_task_ids",
    "external_task_group_id",
    "trigger_dag_id",
    "wait_for_completion",
)
_BACKDATED_SECONDS = 300


def _moment(value: object) -> object:
    if not isinstance(value, str):
        return value
    moment = datetime.fromisoformat(value)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _span(value: Any) -> object:
    if isinstance(value, dict):
        return timedelta(value.get("days", 0), value.get("seconds", 0)).total_seconds()
    return value if isinstance(value, int | float) else None


def _target(value: object) -> object:
    found = isinstance(value, dict) and {key: value[key] for key in _TARGET_FIELDS if key in value}
    return found or None


def iso(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat()


Moment = Annotated[float | None, BeforeValidator(_moment)]


@dataclass(slots=True)
class Task:
    task_id: str
    downstream_task_ids: list[str] | None = None
    operator_name: str | None = None
    class_ref: dict[str, str | None] | None = None
    pool: str | None = None
    pool_slots: float | None = None
    trigger_rule: str | None = None
    is_mapped: bool | None = None
    priority_weight: float | None = None
    weight_rule: str | None = None
    retry_delay: Annotated[float | None, BeforeValidator(_span)] = None
    retry_exponential_backoff: float | None = None
    doc_md: str | None = None

    @property
    def pool_name(self) -> str:
        return self.pool or DEFAULT_POOL

    @property
    def slots(self) -> int:
        return max(1, int(self.pool_slots or 1))

    @property
    def is_sensor(self) -> bool:
        names = [self.operator_name, *(self.class_ref or {}).values()]
        return any("sensor" in (name or "").lower() for name in names)

    def pause_after(self, tries: int) -> float:
        """The least that Airflow waits before the next try."""
        factor = self.retry_exponential_backoff or 0  # Before 3.2 a flag, which means doubling.
        growth = 2.0 if factor == 1 else max(factor, 1.0)
        return min((self.retry_delay or 0.0) * growth ** min(max(tries - 1, 0), 20), 86400.0)


@dataclass(slots=True)
class Attempt:
    state: str | None = None
    try_number: int = 1
    duration: Annotated[float, Field(allow_inf_nan=False)] | None = None
    scheduled_when: Moment = None
    queued_when: Moment = None
    start_date: Moment = None
    end_date: Moment = None

    @property
    def seconds(self) -> float:
        return max(self.duration or 0.0, 0.0)

    @property
    def offered(self) -> float | None:
        """When it last asked for a slot, as nearly as this version of Airflow tells."""
        return self.scheduled_when or self.queued_when or self.start_date

    @property
    def resumed(self) -> bool:
        """Whether it was queued again after it had started, as a deferred task is."""
        return bool(self.start_date and self.queued_when and self.queued_when > self.start_date + 1)


@dataclass(slots=True, kw_only=True)
class Instance(Attempt):
    task_id: str
    dag_id: str = ""
    dag_run_id: str = ""
    map_index: int = UNMAPPED
    pool: str | None = None
    pool_slots: int | None = None
    priority_weight: int | None = None
    rendered_fields: Annotated[dict[str, Any] | None, BeforeValidator(_target)] = None
    failures: tuple[Attempt, ...] = field(default=(), init=False)
    """The failed tries that led up to this one, oldest first."""
    marked: bool = field(default=False, init=False)
    """Whether a person called it a success, so that its times mean nothing."""
    ready: float | None = field(default=None, init=False)
    """When the last task upstream of its first try ended, or else when its run began."""
    follows: Attempt | None = field(default=None, init=False)
    """That task."""

    @property
    def first(self) -> Attempt:
        return self.failures[0] if self.failures else self

    @property
    def worked(self) -> bool:
        """Whether it succeeded by running."""
        ran = self.duration is not None and self.try_number > 0
        return self.state == "success" and ran and not self.marked


@dataclass(slots=True)
class DagRun:
    dag_run_id: str
    state: str | None = None
    run_type: str | None = None
    triggered_by: str | None = None
    run_after: Moment = None
    logical_date: Moment = None
    queued_at: Moment = None
    start_date: Moment = None
    end_date: Moment = None
    due: float = field(default=0.0, init=False)
    began: float | None = field(default=None, init=False)
    """Its first start. Clearing a task resets `start_date`."""
    tasks: dict[str, dict[int, Instance]] = field(default_factory=dict, init=False)
    """By task id and map index."""

    def __post_init__(self) -> None:
        made = self.queued_at or self.start_date
        self.due = self.run_after or made or 0.0
        # A run that is triggered for a date in the past was not due then.
        if not self.scheduled and made and made - self.due > _BACKDATED_SECONDS:
            self.due = made
        self.began = self.start_date

    @property
    def scheduled(self) -> bool:
        return self.run_type == "scheduled"

    @property
    def driven(self) -> bool:
        """Whether another DAG started it."""
        by_type = self.run_type in ("asset_triggered", "operator_triggered")
        return by_type or self.triggered_by in ("asset", "operator")

    @property
    def finished(self) -> bool:
        return self.state not in ("queued", "running")

    def instances(self) -> Iterator[Instance]:
        for by_index in self.tasks.values():
            yield from by_index.values()


@dataclass(slots=True)
class Dag:
    dag_id: str
    max_active_tasks: int | None = None
    has_task_concurrency_limits: bool | None = None
    default_args: dict[str, Any] | None = None
    timetable_summary: str | None = None
    timezone: str | None = None
    is_paused: bool | None = None
    next_dagrun_run_after: Moment = None
    tasks: dict[str, Task] = field(default_factory=dict, init=False)

    def upstream(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {task_id: [] for task_id in self.tasks}
        for task in self.tasks.values():
            for downstream in task.downstream_task_ids or ():
                if downstream in found:
                    found[downstream].append(task.task_id)
        return found


@dataclass(slots=True)
class Pool:
    name: str
    slots: int
    """Negative for no limit."""
    include_deferred: bool | None = None


@dataclass(slots=True)
class Reference:
    dag_id: str
    task_id: str | None = None


@dataclass(slots=True)
class Asset:
    producing_tasks: list[Reference] = field(default_factory=list)
    scheduled_dags: list[Reference] = field(default_factory=list)


@dataclass(slots=True)
class Event:
    """A line of the audit log."""

    event: str
    dag_id: str | None = None
    task_id: str | None = None
    run_id: str | None = None
    map_index: int | None = None
    try_number: int | None = None
