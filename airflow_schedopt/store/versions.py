"""A published plan, and the rules by which one plan may replace another."""

import math
from collections import defaultdict
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any, Self

from airflow_schedopt.model.build import rebuild
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Inputs, Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.schedule_document import schedule_from_document
from airflow_schedopt.model.tasks import task_id_of
from airflow_schedopt.store.records import digest

SHORTEST = "the shortest makespan"
EARLIEST = "the earliest expected ends"


def now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Origin:
    """The task that wrote a record, and what it read. Its retries have the same `attempt`."""

    dag_id: str = ""
    task_id: str = ""
    run_id: str = ""
    map_index: int = -1
    run_at: datetime = field(default_factory=now)
    """The time that the run stands for."""
    read_at: datetime = field(default_factory=now)
    project_file: str | None = None
    estimates_file: str | None = None

    @property
    def task(self) -> tuple[str, str]:
        return self.dag_id, self.task_id

    @property
    def run(self) -> tuple[str, str, str]:
        """Shared by the instances of one mapped task."""
        return *self.task, self.run_id

    @property
    def attempt(self) -> tuple[str, str, str, int]:
        return *self.run, self.map_index

    def read_before(self, other: Self) -> bool:
        """Whether this task's inputs are the older ones."""
        files = self.project_file, self.estimates_file
        same_files = files == (other.project_file, other.estimates_file)
        if self.task == other.task and not same_files and self.run_at != other.run_at:
            # Each run has files of its own, which are no fresher for being read late.
            return self.run_at < other.run_at
        return self.read_at < other.read_at

    def to_dict(self) -> dict[str, Any]:
        times = {"run_at": self.run_at.isoformat(), "read_at": self.read_at.isoformat()}
        return asdict(self) | times

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        values = {item.name: document[item.name] for item in fields(cls)}
        for name in ("run_at", "read_at"):
            values[name] = datetime.fromisoformat(values[name])
        return cls(**values)


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A plan on offer to the store."""

    schedule: Schedule
    inputs: Inputs = field(repr=False)
    origin: Origin
    chosen_for: str = SHORTEST

    @property
    def start(self) -> datetime | None:
        return self.schedule.clock.start if self.schedule.clock else None

    @property
    def chosen_for_risk(self) -> bool:
        return self.chosen_for not in (SHORTEST, EARLIEST)

    @property
    def started_jobs(self) -> set[str]:
        return {job.id for job in self.schedule.jobs if job.state != "planned"}

    @property
    def under_way(self) -> bool:
        return self.schedule.now > 0 or bool(self.started_jobs)

    @property
    def plan_key(self) -> str:
        """The same for the same priorities, or the same teams and orders, however timed."""
        if priorities := self.schedule.priorities:
            return digest({task_id_of(job): value for job, value in priorities.items()})[:16]
        queues = defaultdict(list)
        for job in sorted(self.schedule.jobs, key=lambda job: (job.end, job.start, job.id)):
            for member in job.team:
                queues[member].append(job.id)
        return digest(queues)[:16]

    def to_dict(self) -> dict[str, Any]:
        """A schedule document with more keys, so that every command can read it as it is."""
        return {
            "chosen_for": self.chosen_for,
            "origin": self.origin.to_dict(),
            **self.schedule.to_dict(),
            "inputs": asdict(self.inputs),
        }

    @staticmethod
    def from_dict(document: dict[str, Any], source: str) -> "Draft":
        inputs = document["inputs"]
        return Draft(
            schedule=schedule_from_document({**document, "inputs": None}, source),
            inputs=Inputs(inputs["project"], inputs["estimates"], inputs["start"]),
            origin=Origin.from_dict(document["origin"]),
            chosen_for=document["chosen_for"],
        )


@dataclass(frozen=True, kw_only=True)
class Version(Draft):
    number: int
    url: str
    published_at: datetime
    base: int | None
    """The last version without progress, up to and with this one: where the next start begins."""

    def solved_from(self) -> Project | None:
        """None if this release refuses the inputs, which leaves the plan itself usable."""
        try:
            return rebuild(self.inputs)
        except InputError:
            return None


def version_document(draft: Draft, current: Version | None) -> dict[str, Any]:
    number = current.number + 1 if current else 1
    if current and draft.inputs == current.inputs:
        # A slow run must not make inputs look older than they are known to be.
        read_at = max(draft.origin.read_at, current.origin.read_at)
        draft = replace(draft, origin=replace(draft.origin, read_at=read_at))
    return {
        "version": number,
        "published_at": now().isoformat(),
        "base_version": (current and current.base) if draft.under_way else number,
        **draft.to_dict(),
    }


def read_version(document: dict[str, Any], number: int, url: str) -> Version:
    return Version(
        **vars(Draft.from_dict(document, url)),
        number=number,
        url=url,
        published_at=datetime.fromisoformat(document["published_at"]),
        base=document["base_version"],
    )


def merit(schedule: Schedule) -> tuple[float, float]:
    """Among plans for the same inputs, the greater is the better.

    Priorities count by what they gain over today's: in lateness first, and then in ends.
    """
    if (gain := schedule.gain) is None:
        return 0.0, -schedule.makespan
    return (gain.saved, 0.0) if gain.aim == "lateness" else (0.0, gain.saved)


def _is_outdone(draft: Draft, current: Version) -> str | None:
    """For the same inputs. Of the tasks of one run, only the first with the best plan publishes."""
    siblings = draft.origin.run == current.origin.run
    gain = draft.schedule.gain
    if draft.chosen_for_risk or current.chosen_for_risk:
        return None
    if (gain is None) != (current.schedule.gain is None):
        return None
    mine, theirs = merit(draft.schedule), merit(current.schedule)
    if all(map(math.isclose, mine, theirs)) or (gain and draft.plan_key == current.plan_key):
        return ("is as good" if gain else "is as short") if siblings else None
    if gain is not None and not siblings:
        # Another seed measures the same gain differently, so only a clear loss counts.
        mine = merit(replace(draft.schedule, gain=replace(gain, planned=gain.current - gain.high)))
    return f"is {'better' if gain else 'shorter'}, for the same inputs" if mine < theirs else None


def objection(draft: Draft, current: Version) -> str | None:
    """Why the current version should stay, if it should."""
    name = f"version {current.number}"
    if draft.inputs == current.inputs:
        outdone = _is_outdone(draft, current)
        return outdone and f"{name} {outdone}"
    if draft.start and current.start:
        # A start in the project file may be edited at will. One that runs pass only moves on.
        if draft.inputs.start and current.inputs.start and draft.start != current.start:
            later = f"{name} is for a later start, {current.start.isoformat()}"
            return later if draft.start < current.start else None
        behind = draft.schedule.now < current.schedule.now
        if (
            draft.start == current.start
            and (draft.inputs.start or draft.under_way)
            and behind
            and draft.started_jobs < current.started_jobs
        ):
            return f"{name} knows of later progress"
    if draft.origin.read_before(current.origin):
        return f"{name} was solved from newer inputs"
    return None
