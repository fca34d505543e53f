"""The Gantt chart's geometry: a row for each performer, and a bar for each turn of work."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from statistics import median

from airflow_schedopt.model.chain import critical_chain
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.model.words import count, listing
from airflow_schedopt.report import labels, words
from airflow_schedopt.report.axes import Scale, Tick

_ZOOMS = (1, 4, 16)
_PIXELS_PER_PERCENT = 9.0
"""On a page of full width. On a narrower one, labels are clipped at the end of their bar."""
_NAME_PIXELS = 90
_LABEL_ROW_PIXELS = 16
_ROW_GAP = 0.09
_MAX_BARS = 12_000
_MAX_TIED_JOBS = 60
_MAX_DEADLINE_STRETCH = 1.6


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
        return self.width * _PIXELS_PER_PERCENT < 4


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
    busy: float
    """The share of the makespan that it works."""
    away: list[Bar]


@dataclass(frozen=True)
class Gantt:
    rows: list[Row]
    figures: list[Figure]
    milestones: list[Figure]
    ticks: dict[int, list[Tick]]
    """By zoom, for the zooms on offer."""
    chain: list[str]
    end: float
    now: float | None
    deadline: float | None
    """None too when it lies so far out that showing it would crush the plan."""
    crowded: bool

    @property
    def row_count(self) -> int:
        return len(self.rows) + bool(self.milestones)

    @property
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
        return -(-_LABEL_ROW_PIXELS // row_pixels(self.row_count, 1))

    def height(self, zoom: int) -> int:
        return self.row_count * row_pixels(self.row_count, zoom)

    def y(self, row: float) -> float:
        return round(100 * row / self.row_count, 4)

    def top(self, bar: Bar) -> float:
        return self.y(bar.row + _ROW_GAP)

    def depth(self, bar: Bar) -> float:
        return self.y(bar.rows - 2 * _ROW_GAP)


def row_pixels(rows: int, zoom: int) -> int:
    fitted = max(3, 768 // rows) if rows > 32 else 44 if rows <= 10 else 24
    return fitted if zoom == 1 else max(fitted, 20)


def gantt(project: Project, schedule: Schedule) -> Gantt:
    deadline = project.deadline
    last = max(schedule.makespan, project.now)
    if deadline is not None and not 0 <= deadline <= _MAX_DEADLINE_STRETCH * last:
        deadline = None
    scale = Scale(0.0, 1.02 * max(last, deadline or 0.0) or 1.0)
    chain = critical_chain(project, schedule)
    critical = set(chain)

    teamed = [job for job in schedule.jobs if job.team]
    figures = [_figure(project, job, scale, critical) for job in teamed]
    milestones = [_figure(project, job, scale, critical) for job in schedule.jobs if not job.team]
    rows = len(project.performers) + bool(milestones)
    crowded = sum(len(figure.bars) for figure in figures) > _MAX_BARS
    if crowded:
        figures = _merged(figures)
    zooms = _useful_zooms(figures, rows)
    if not crowded:
        for figure, job in zip(figures, teamed, strict=True):
            for bar in figure.bars:
                _label(bar, words.display_name(project, job.id), rows, zooms)
    return Gantt(
        _rows(project, schedule, scale),
        sorted(figures, key=lambda figure: "critical" in figure.kinds),
        milestones,
        {zoom: scale.time_ticks(project.clock, 10 * zoom) for zoom in zooms},
        chain,
        scale(schedule.makespan),
        scale(project.now) if project.now > 0 else None,
        None if deadline is None else scale(deadline),
        crowded,
    )


def _figure(project: Project, job: ScheduledJob, scale: Scale, critical: Collection[str]) -> Figure:
    bars: list[Bar] = []
    for row, member in sorted((project.performer_index[member], member) for member in job.team):
        left = scale(job.joins.get(member, job.start))
        if bars and (bars[-1].row + bars[-1].rows, bars[-1].left) == (row, left):
            bars[-1] = replace(bars[-1], rows=bars[-1].rows + 1)
        else:
            bars.append(Bar(row, 1, left, scale(job.end), member in job.joins))
    flags = {
        job.state: job.state != "planned",
        "team": len(job.team) > 1,
        "joined": bool(job.joins),
        "critical": job.id in critical,
    }
    return Figure(
        _tip(project, job, flags["critical"]),
        tuple(kind for kind, applies in flags.items() if applies),
        bars or [Bar(len(project.performers), 1, scale(job.end), scale(job.end))],
        tied=len(bars) > 1 and len(project.jobs) <= _MAX_TIED_JOBS,
    )


def _tip(project: Project, job: ScheduledJob, critical: bool) -> str:
    clock, name = project.clock, words.display_name(project, job.id)
    lines = [name if name == job.id else f"{name} ({job.id})"]
    if job.team:
        times = f"{words.when(clock, job.start)} to {words.when(clock, job.end)}"
        members = [
            f"{member} (from {words.when(clock, job.joins[member])})"
            if member in job.joins
            else member
            for member in job.team
        ]
        lines += [f"{times}, {clock.span(job.end - job.start)}", f"by {listing(members, 8)}"]
    else:
        lines.append(f"milestone at {words.when(clock, job.end)}")
    if job.state != "planned":
        lines.append(job.state)
    if critical:
        lines.append("on the critical chain")
    return "\n".join(lines)


def _merged(figures: list[Figure]) -> list[Figure]:
    """Runs of neighbouring bars as single ones, to keep the page a size that browsers can open."""
    lanes: dict[tuple[int, tuple[str, ...]], list[Bar]] = {}
    for figure in figures:
        kinds = tuple(kind for kind in figure.kinds if kind not in ("team", "joined"))
        for bar in figure.bars:
            for row in range(bar.row, bar.row + bar.rows):
                lanes.setdefault((row, kinds), []).append(bar)
    merged = []
    for (row, kinds), bars in lanes.items():
        runs: list[tuple[float, float, int]] = []
        for bar in sorted(bars, key=lambda bar: bar.left):
            if runs and (bar.left - runs[-1][1]) * _PIXELS_PER_PERCENT < 1:
                runs[-1] = (runs[-1][0], bar.right, runs[-1][2] + 1)
            else:
                runs.append((bar.left, bar.right, 1))
        merged += [Figure(count(n, "job"), kinds, [Bar(row, 1, a, b)]) for a, b, n in runs]
    return merged


def _useful_zooms(figures: list[Figure], rows: int) -> tuple[int, ...]:
    """Zooms up to the first at which most bars are wide enough for a name."""
    typical = median([figure.bars[0].width for figure in figures] or [100]) * _PIXELS_PER_PERCENT
    needed = 1 + sum(typical * zoom < _NAME_PIXELS for zoom in _ZOOMS[:-1])
    return _ZOOMS[: max(needed, 1 + (row_pixels(rows, 1) < _LABEL_ROW_PIXELS))]


def _label(bar: Bar, name: str, rows: int, zooms: tuple[int, ...]) -> None:
    for zoom in zooms:
        width = bar.width * _PIXELS_PER_PERCENT * zoom - (12 if bar.late else 5)
        height = row_pixels(rows, zoom) * (bar.rows - 2 * _ROW_GAP)
        if lines := labels.fitted(name, width, height):
            bar.labels[zoom] = lines


def _rows(project: Project, schedule: Schedule, scale: Scale) -> list[Row]:
    worked = dict.fromkeys(project.performer_index, 0.0)
    for job in schedule.jobs:
        for member in job.team:
            worked[member] += job.end - job.joins.get(member, job.start)
    rows = []
    for row, performer in enumerate(project.performers):
        away = []
        if performer.available_from > 0:
            away.append(Bar(row, 1, 0, min(100, scale(performer.available_from))))
        if performer.id in project.unavailable:
            away.append(Bar(row, 1, scale(project.now), 100))
        rows.append(Row(performer.id, worked[performer.id] / (schedule.makespan or 1.0), away))
    return rows
