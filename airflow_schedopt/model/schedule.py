"""A timed plan, and the document it is stored as."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.gain import Gain

FORMAT_VERSION = 1
"""Of every document this package writes."""

Status = Literal["optimal", "within_gap", "feasible"]
JobState = Literal["planned", "running", "done"]
ChangeKind = Literal["added", "removed", "reassigned", "reordered", "reprioritised"]


@dataclass(frozen=True, slots=True)
class ScheduledJob:
    id: str
    team: tuple[str, ...]
    start: float
    end: float
    joins: Mapping[str, float] = field(default_factory=dict)
    """When each member that comes after `start` joins."""
    state: JobState = "planned"
    priority: int | None = None
    """Under `dispatch: priority`, this is the plan. The times and the team follow from it."""

    @property
    def takes_time(self) -> bool:
        """If so, it starts with the next shift. A milestone stays at the end of the last one."""
        return self.end > self.start

    def to_dict(self, clock: Clock) -> dict[str, Any]:
        document: dict[str, Any] = {
            "id": self.id,
            "team": list(self.team),
            "start": self.start,
            "end": self.end,
            "joins": dict(self.joins),
        }
        if self.priority is not None:
            document["priority"] = self.priority
        if self.state != "planned":
            document["state"] = self.state
        if clock.start is not None:
            document["start_at"] = clock.timestamp(self.start, starting=self.takes_time)
            document["end_at"] = clock.timestamp(self.end)
        return document


@dataclass(frozen=True, slots=True)
class Change:
    """How one job differs from the previous plan."""

    id: str
    kind: ChangeKind
    previous_team: tuple[str, ...]
    team: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "kind": self.kind,
            "previous_team": list(self.previous_team),
            "team": list(self.team),
        }


@dataclass(frozen=True)
class Schedule:
    jobs: tuple[ScheduledJob, ...] = field(repr=False)
    status: Status = "feasible"
    lower_bound: float | None = None
    """None when no bound was sought, as for a schedule that a user brings."""
    project: str | None = None
    clock: Clock | None = None
    """None when a schedule read back does not say; its times are then in the project's unit."""
    now: float = 0.0
    performers: tuple[str, ...] = field(default=(), repr=False)
    """All that the project had, idle ones too. Empty when a schedule read back does not say."""
    changes: tuple[Change, ...] | None = field(default=None, repr=False)
    gain: Gain | None = field(default=None, repr=False)
    """What its priorities are expected to gain over today's. None for a fixed plan."""

    @property
    def priorities(self) -> dict[str, int]:
        """By job. Empty for a fixed plan."""
        return {job.id: job.priority for job in self.jobs if job.priority is not None}

    @property
    def makespan(self) -> float:
        return max((job.end for job in self.jobs), default=0.0)

    @property
    def gap(self) -> float | None:
        if self.lower_bound is None:
            return None
        if self.makespan <= self.lower_bound:
            return 0.0
        return self.makespan / self.lower_bound - 1 if self.lower_bound > 0 else None

    def to_dict(self) -> dict[str, Any]:
        clock = self.clock or Clock()
        document: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "project": self.project,
            "status": self.status,
            "makespan": self.makespan,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "time_unit": self.clock.time_unit if self.clock else None,
            "now": self.now,
        }
        if clock.start is not None:
            document["start_at"] = clock.start.isoformat()
            document["end_at"] = clock.timestamp(self.makespan)
        if clock.calendar is not None:
            document["calendar"] = clock.calendar.to_dict()
            # A UTC offset alone would not tell when the clocks change.
            if zone := getattr(clock.start and clock.start.tzinfo, "key", None):
                document["timezone"] = zone
        if self.gain is not None:
            document["gain"] = self.gain.to_dict()
        document["performers"] = list(self.performers)
        document["jobs"] = [job.to_dict(clock) for job in self.jobs]
        if self.changes is not None:
            document["changes"] = [change.to_dict() for change in self.changes]
        return document
