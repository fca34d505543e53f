"""What every Gantt chart is made of. Places are percentages of its width, and rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from airflow_schedopt.model.feasibility import is_late
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import ScheduledJob
from airflow_schedopt.model.words import count
from airflow_schedopt.report import words
from airflow_schedopt.report.timeline import Timeline

ZOOMS = (1, 4, 16)
PIXELS_PER_PERCENT = 9.0
"""On a page of full width. On a narrower one, labels are clipped at the end of their bar."""
LABEL_ROW_PIXELS = 16
ROW_GAP = 0.09


@dataclass(frozen=True, slots=True)
class Bar:
    """Neighbouring members who start together share one tall bar."""

    row: int
    rows: int
    left: float
    right: float
    late: bool = False
    labels: dict[int, tuple[str, ...]] = field(default_factory=dict)
    """The lines of its name, by zoom."""

    @property
    def width(self) -> float:
        return round(max(self.right - self.left, 0.02), 3)

    @property
    def thin(self) -> bool:
        return self.width * PIXELS_PER_PERCENT < 4


@dataclass(frozen=True, slots=True)
class Figure:
    """What is drawn for one job, or in a crowded chart for a run of them."""

    tip: str
    kinds: tuple[str, ...]
    bars: list[Bar]
    tied: bool = False


@dataclass(frozen=True, slots=True)
class Row:
    name: str
    note: str
    away: Sequence[Bar] = ()


@dataclass(frozen=True, slots=True)
class Due:
    """A deliverable's deadline, in the row of its job."""

    row: int
    at: float
    late: bool
    tip: str


@dataclass(frozen=True, slots=True)
class Arrow:
    """A link, from an edge of one row's bar to an edge of another's."""

    row: int
    at: float
    to_row: int
    to: float
    plain: bool


@dataclass(frozen=True)
class Gantt:
    by: Literal["performer", "job", "task", "DAG", "run of jobs"]
    x: Timeline
    rows: list[Row]
    figures: list[Figure]
    milestones: list[Figure]
    row_pixels: dict[int, int]
    """By zoom, for the zooms on offer."""
    chain: list[str]
    dues: list[Due]
    crowded: bool = False
    idle: int = 0
    """How many performers are left out for having no job."""
    arrows: Sequence[Arrow] = ()
    queues: Sequence[Bar] = ()
    """When jobs are ready and wait for a slot."""

    @cached_property
    def critical(self) -> set[str]:
        return set(self.chain)

    @property
    def kinds(self) -> set[str]:
        kinds = {kind for figure in self.figures for kind in figure.kinds}
        if any(not figure.kinds for figure in self.figures):
            kinds.add("other")
        if any(row.away for row in self.rows):
            kinds.add("away")
        return kinds

    @property
    def name_step(self) -> int:
        """Every how many rows a name fits, before zooming."""
        return -(-LABEL_ROW_PIXELS // self.row_pixels[1])

    def y(self, row: float) -> float:
        return round(100 * row / len(self.rows), 4)

    def top(self, bar: Bar) -> float:
        return self.y(bar.row + self._gap)

    def depth(self, bar: Bar) -> float:
        return self.y(bar.rows - 2 * self._gap)

    @property
    def _gap(self) -> float:
        return ROW_GAP if self.by == "performer" else 2 * ROW_GAP


def merged(bars: Iterable[Bar], kinds: tuple[str, ...], name: str = "") -> list[Figure]:
    """One row's runs of neighbouring bars as single ones, which keeps a large page small."""
    runs: list[tuple[int, float, float, int]] = []
    for bar in sorted(bars, key=lambda bar: bar.left):
        if runs and (bar.left - runs[-1][2]) * PIXELS_PER_PERCENT < 1:
            row, left, right, jobs = runs[-1]
            runs[-1] = (row, left, max(right, bar.right), jobs + 1)
        else:
            runs.append((bar.row, bar.left, bar.right, 1))
    return [
        Figure(f"{name}\n{count(jobs, 'job')}".strip(), kinds, [Bar(row, 1, left, right)])
        for row, left, right, jobs in runs
    ]


def dues(project: Project, x: Timeline, placed: Iterable[tuple[int, ScheduledJob]]) -> list[Due]:
    found = []
    for row, job in placed:
        deadline = project.jobs[project.job_index[job.id]].deadline
        if deadline is not None and x.shows(deadline):
            name, when = words.display_name(project, job.id), words.when(project.clock, deadline)
            found.append(Due(row, x(deadline), is_late(job.end, deadline), f"{name}\ndue {when}"))
    return found
