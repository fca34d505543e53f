"""What the watcher remembers. Alerts are kept as facts, so each reader gets only their share."""

from datetime import UTC, datetime
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BaseModel

Moment = Annotated[datetime, AfterValidator(lambda moment: moment.astimezone(UTC))]
"""Subtracting within another zone would ignore a change of clocks."""
Reason = Literal["failed", "late", "overdue"]
TaskTrouble = Literal["failed", "running", "ran_long", "retried"]
RunState = Literal["expected", "queued", "running", "success", "failed"]


class Forecast(BaseModel, frozen=True):
    """When a deliverable may land, as seen `at` one look."""

    at: Moment
    p5: Moment
    p50: Moment
    p80: Moment
    p95: Moment
    miss_probability: float | None
    """None without a deadline."""


class Cause(BaseModel, frozen=True):
    """Why a deliverable is behind. Lengths are in seconds."""

    kind: TaskTrouble | Literal["slow_night", "late_start", "smaller_pool", "tight", "unclear"]
    job: str | None = None
    """The culprit, the DAG that started late, or the pool."""
    tonight: float = 0.0
    usual: float = 0.0
    """With `tonight`: the job's length, the night's pace, the start's delay or the pool's size.
    For `tight`, the chance of a miss on any night."""
    waiting: tuple[str, ...] = ()
    """The first few of the jobs behind the culprit that have not started."""
    waiting_count: int = 0
    deliverables: tuple[str, ...] = ()
    """The DAGs behind the culprit."""

    @property
    def culprit(self) -> str | None:
        return self.job if self.kind in get_args(TaskTrouble) else None


class Status(BaseModel, frozen=True):
    """One DAG's run at one look."""

    dag_id: str
    at: Moment
    zone: str = "UTC"
    run_id: str | None = None
    state: RunState
    due: Moment
    ended: Moment | None = None
    deadline: Moment | None = None
    overdue: float = 0.0
    """Seconds for which it has been due and has not started."""
    paused: bool = False
    failed: tuple[str, ...] = ()
    """Jobs that have failed for good."""
    forecast: Forecast | None = None
    cause: Cause | None = None

    @property
    def is_over(self) -> bool:
        return self.state in ("success", "failed")

    @property
    def is_late(self) -> bool:
        """Whether the deadline has passed, which is no longer a forecast."""
        landed = self.ended if self.state == "success" else None
        return self.deadline is not None and (landed or self.at) > self.deadline


class Notice(BaseModel, frozen=True):
    """An alert as it was raised, and whether it still stands."""

    reason: Reason
    status: Status
    cleared_at: Moment | None = None


class Night(BaseModel, frozen=True):
    """One run of one DAG: each forecast, each alert, and what then happened."""

    key: str
    status: Status
    """At the latest look."""
    forecasts: tuple[Forecast, ...] = ()
    notices: tuple[Notice, ...] = ()
    calm_looks: int = 0
    """How many looks in a row have found the chance of a miss well under the limit."""

    @property
    def standing(self) -> tuple[Notice, ...]:
        return tuple(notice for notice in self.notices if notice.cleared_at is None)


class Outage(BaseModel, frozen=True):
    """A stretch in which no look has succeeded."""

    since: Moment
    error: str
    alerted: bool = False


class Unsent(BaseModel, frozen=True):
    """An alert that some notifier has not had yet."""

    dag_id: str | None
    number: int


class WatchState(BaseModel, frozen=True):
    """All that one look hands to the next."""

    looked_at: Moment | None = None
    next_look_at: Moment | None = None
    start: Moment | None = None
    """Of the night that all DAGs share."""
    max_miss: float | None = None
    nights: dict[str, Night] = {}
    outage: Outage | None = None
    unlearned: Outage | None = None
    """While changes to the DAGs or their deadlines wait for an import."""
    absent: dict[str, Outage] = {}
    """The DAGs that are to be watched and that Airflow does not show."""
    unsent: tuple[Unsent, ...] = ()
    asked_to_learn: str | None = None
    """A digest of the last reasons to import again, so that each is acted on once."""


class Learned(BaseModel, frozen=True):
    """How the latest import went. The project itself is a file beside it."""

    at: Moment
    settings: str
    """A digest of the DAGs and deadlines that were asked for."""
    dags: tuple[str, ...]
    """Those that are in the project."""
    left_out: dict[str, str] = {}
    """The others, each with the reason."""
    nights: int = 0
    usual_seconds: float | None = None
    """How long the quickest DAG that has a deadline usually takes."""
    usual: dict[str, float] = {}
    """Each job's usual length, in seconds."""
    warnings: tuple[str, ...] = ()
    replay_errors: dict[str, str] = {}
    """For each DAG whose replay is off, the sentence that says so."""
    is_short: bool = False
    """Whether there were so few nights that another is worth an import of its own."""
