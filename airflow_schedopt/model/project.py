"""A validated project, with any estimates already laid over it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.duration import Cell
from airflow_schedopt.model.reading import Reading

if TYPE_CHECKING:
    from airflow_schedopt.model.origin import Origin

MAX_JOBS = 20_000
MAX_PERFORMERS = 256

Dispatch = Literal["fixed", "priority"]
LinkType = Literal["FS", "SS", "FF", "SF"]
"""The earlier job's finish or start, and then the later job's that waits for it."""


@dataclass(frozen=True, slots=True)
class Performer:
    id: str
    speed: float = 1.0
    available_from: float = 0.0
    group: str | None = None
    """The id that stands for all performers of one `count` entry."""


@dataclass(frozen=True, slots=True)
class Link:
    job: str
    lag: float = 0.0
    """Negative for a lead."""
    type: LinkType = "FS"

    @property
    def is_plain(self) -> bool:
        """Whether the later job starts only after the earlier one has ended."""
        return self.type == "FS" and self.lag >= 0


@dataclass(frozen=True, slots=True)
class Job:
    id: str
    cells: Mapping[str | None, Cell]
    """By performer id or group id. The key None is `duration`: anyone's, divided by speed."""
    after: tuple[Link, ...] = ()
    max_team: int = 1
    """0 for a job that takes no performer. Its only cell is then that of the key None."""
    release: float = 0.0
    name: str | None = None
    """A label for display."""
    uses: Mapping[str, int] = field(default_factory=dict)
    """Units of each resource, held from the job's start to its end."""
    deliverable: bool = False
    deadline: float | None = None
    priority: int | None = None
    """What it has today. None stands for the count of jobs downstream."""
    keep_priority: bool = False
    waits_for_any: bool = False
    """Whether the first of its links to be met is enough."""

    @property
    def is_wait(self) -> bool:
        """Whether it holds neither a performer nor a resource."""
        return not self.max_team and not self.uses

    def cell_key(self, performer: Performer) -> str | None:
        """The most specific key for a performer. It is absent from `cells` if none applies."""
        if performer.id in self.cells:
            return performer.id
        return performer.group if performer.group in self.cells else None

    def time(self, performer: Performer) -> float:
        """The performer's mean time alone; infinite if it cannot do the job."""
        key = self.cell_key(performer)
        if key not in self.cells:
            return math.inf
        return self.cells[key].mean / (performer.speed if key is None else 1.0)


@dataclass(frozen=True, slots=True)
class Progress:
    """Work that has started. It is running while `end` is None."""

    team: tuple[str, ...]
    start: float
    end: float | None = None
    joins: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Delays:
    """A scheduler's own time. Milestones and waits have none of it."""

    start: float = 0.0
    """From a job's being given its slots to its start."""
    end: float = 0.0
    """From its end until the scheduler frees its slots and readies the jobs after it."""


@dataclass(frozen=True, slots=True)
class Run:
    """What a scenario records beside its durations."""

    name: str
    measured: frozenset[str] = frozenset()
    """The jobs that it gives a duration. The others have their own in it."""
    end: float | None = None
    """When the run really ended."""
    ends: Mapping[str, float] = field(default_factory=dict)
    """When jobs really ended in it, by id."""
    named: Mapping[str, frozenset[str | None]] = field(default_factory=dict)
    """For jobs that it timed by performer, the performers and groups that it names."""


@dataclass(frozen=True, slots=True)
class Inputs:
    """The JSON-safe documents from which a project can be built again."""

    project: Mapping[str, Any]
    estimates: Mapping[str, Any] | None = None
    start: str | None = None


@dataclass(frozen=True)
class Project:
    """Jobs keep the file's order. Every time is an offset from the start, in the time unit."""

    name: str
    performers: tuple[Performer, ...]
    jobs: tuple[Job, ...] = field(repr=False)
    clock: Clock = field(default_factory=Clock)
    deadline: float | None = None
    late_join: bool = False
    probabilities: tuple[float, ...] = ()
    """Of the scenarios. They sum to 1, or there are none."""
    now: float = 0.0
    progress: Mapping[str, Progress] = field(default_factory=dict, repr=False)
    unavailable: frozenset[str] = frozenset()
    """Performer ids, with groups spelled out."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    inputs: Inputs | None = field(default=None, compare=False, repr=False)
    baseline: "Project | None" = field(default=None, compare=False, repr=False)
    """The project before estimates were laid over it, if any were."""
    dispatch: Dispatch = "fixed"
    resources: Mapping[str, int] = field(default_factory=dict)
    """Capacities by name."""
    delays: Delays = field(default_factory=Delays)
    recorded: bool = False
    """Whether the scenarios are past runs, oldest first, and so only a sample of what can be."""
    runs: tuple[Run, ...] = field(default=(), compare=False, repr=False)
    """One for each scenario."""
    reading: Reading | None = field(default=None, compare=False, repr=False)
    """How it was read, if it is from a task list."""
    origin: "Origin | None" = field(default=None, compare=False, repr=False)
    """What an import from Airflow noted."""

    @cached_property
    def deliverables(self) -> tuple[Job, ...]:
        return tuple(job for job in self.jobs if job.deliverable)

    @cached_property
    def labels(self) -> dict[str, str]:
        """The names of the jobs that have one, by id."""
        return {job.id: job.name for job in self.jobs if job.name}

    @property
    def has_deadlines(self) -> bool:
        return self.deadline is not None or any(j.deadline is not None for j in self.deliverables)

    @cached_property
    def job_index(self) -> dict[str, int]:
        return {job.id: index for index, job in enumerate(self.jobs)}

    @cached_property
    def performer_index(self) -> dict[str, int]:
        return {performer.id: index for index, performer in enumerate(self.performers)}

    def is_milestone(self, job: Job) -> bool:
        """Whether someone always does the job in no time, so that it takes nothing."""
        if not job.max_team:
            return job.cells[None].mean == 0
        if all(cell.mean > 0 for cell in job.cells.values()):
            return False
        return any(job.time(performer) == 0 for performer in self.performers)
