"""The Gantt chart with a row for each performer, and a bar for each turn of work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from statistics import median

from airflow_schedopt.model.chain import critical_chain
from airflow_schedopt.model.project import Performer, Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.report import words
from airflow_schedopt.report.gantt import labels
from airflow_schedopt.report.gantt.chart import (
    LABEL_ROW_PIXELS,
    PIXELS_PER_PERCENT,
    ROW_GAP,
    ZOOMS,
    Bar,
    Figure,
    Gantt,
    Row,
    dues,
    merged,
)
from airflow_schedopt.report.gantt.tips import tip
from airflow_schedopt.report.timeline import Timeline

_NAME_PIXELS = 90
_MAX_BARS = 12_000
_MAX_TIED_JOBS = 60
_MAX_LANES = 64


def by_performer(project: Project, schedule: Schedule) -> Gantt:
    x, chain = Timeline(project, schedule), critical_chain(project, schedule)
    critical = set(chain)
    working = {member for job in schedule.jobs for member in job.team}
    # An idle person is worth seeing, and the idle slots of a large pool are not.
    shown = [p for p in project.performers if p.id in working or p.group is None]
    rows = _rows(project, shown, schedule, x)
    row_of = {performer.id: row for row, performer in enumerate(shown)}
    bars = {job.id: _bars(job, row_of, x) for job in schedule.jobs if job.team}

    unmanned = [job for job in schedule.jobs if job.takes_time and not job.team]
    lanes = _lanes(unmanned)
    for job in unmanned:
        bars[job.id] = [Bar(len(rows) + lanes[job.id], 1, x(job.start, starting=True), x(job.end))]
    rows += [Row("no performer", "")] * len(set(lanes.values()))
    jobs = [job for job in schedule.jobs if job.id in bars]
    instants = [job for job in schedule.jobs if job.id not in bars]
    bars |= {job.id: [Bar(len(rows), 1, x(job.end), x(job.end))] for job in instants}
    rows += [Row("milestones", "")] * bool(instants)

    figures = [_figure(project, job, bars[job.id], job.id in critical) for job in jobs]
    crowded = sum(len(figure.bars) for figure in figures) > _MAX_BARS
    if crowded:
        figures = _merged(figures)
    pixels = {zoom: _row_pixels(len(rows), zoom) for zoom in _useful_zooms(figures, len(rows))}
    for job in () if crowded else jobs:
        for bar in bars[job.id]:
            _label(bar, words.display_name(project, job.id), pixels)
    return Gantt(
        "performer",
        x,
        rows,
        sorted(figures, key=lambda figure: "critical" in figure.kinds),
        [_figure(project, job, bars[job.id], job.id in critical) for job in instants],
        pixels,
        chain,
        dues(project, x, ((bars[job.id][0].row, job) for job in schedule.jobs)),
        crowded,
        idle=len(project.performers) - len(shown),
    )


def _row_pixels(rows: int, zoom: int) -> int:
    fitted = max(3, 768 // rows) if rows > 32 else 44 if rows <= 10 else 24
    return fitted if zoom == 1 else max(fitted, 20)


def _bars(job: ScheduledJob, row_of: Mapping[str, int], x: Timeline) -> list[Bar]:
    bars: list[Bar] = []
    for row, member in sorted((row_of[member], member) for member in job.team):
        left = x(job.joins.get(member, job.start), starting=job.takes_time)
        if bars and (bars[-1].row + bars[-1].rows, bars[-1].left) == (row, left):
            bars[-1] = replace(bars[-1], rows=bars[-1].rows + 1)
        else:
            bars.append(Bar(row, 1, left, x(job.end), member in job.joins))
    return bars


def _lanes(jobs: Sequence[ScheduledJob]) -> dict[str, int]:
    """Few rows in which the jobs do not overlap, unless that would take very many."""
    busy: list[tuple[float, int]] = []
    lanes = {}
    for job in sorted(jobs, key=lambda job: job.start):
        reuses = busy and (busy[0][0] <= job.start or len(busy) == _MAX_LANES)
        lanes[job.id] = heappop(busy)[1] if reuses else len(busy)
        heappush(busy, (job.end, lanes[job.id]))
    return lanes


def _figure(project: Project, job: ScheduledJob, bars: list[Bar], critical: bool) -> Figure:
    flags = {
        job.state: job.state != "planned",
        "team": len(job.team) > 1,
        "joined": bool(job.joins),
        "critical": critical,
    }
    return Figure(
        tip(project, job, critical=critical),
        tuple(kind for kind, applies in flags.items() if applies),
        bars,
        tied=len(bars) > 1 and len(project.jobs) <= _MAX_TIED_JOBS,
    )


def _merged(figures: list[Figure]) -> list[Figure]:
    lanes: dict[tuple[int, tuple[str, ...]], list[Bar]] = {}
    for figure in figures:
        kinds = tuple(kind for kind in figure.kinds if kind not in ("team", "joined"))
        for bar in figure.bars:
            for row in range(bar.row, bar.row + bar.rows):
                lanes.setdefault((row, kinds), []).append(Bar(row, 1, bar.left, bar.right))
    return [figure for (_, kinds), bars in lanes.items() for figure in merged(bars, kinds)]


def _useful_zooms(figures: list[Figure], rows: int) -> tuple[int, ...]:
    """Zooms up to the first at which most bars are wide enough for a name."""
    typical = median([figure.bars[0].width for figure in figures] or [100]) * PIXELS_PER_PERCENT
    needed = 1 + sum(typical * zoom < _NAME_PIXELS for zoom in ZOOMS[:-1])
    return ZOOMS[: max(needed, 1 + (_row_pixels(rows, 1) < LABEL_ROW_PIXELS))]


def _label(bar: Bar, name: str, row_pixels: Mapping[int, int]) -> None:
    for zoom, pixels in row_pixels.items():
        width = bar.width * PIXELS_PER_PERCENT * zoom - (12 if bar.late else 5)
        if lines := labels.fitted(name, width, pixels * (bar.rows - 2 * ROW_GAP)):
            bar.labels[zoom] = lines


def _rows(
    project: Project, performers: Sequence[Performer], schedule: Schedule, x: Timeline
) -> list[Row]:
    worked = dict.fromkeys(project.performer_index, 0.0)
    for job in schedule.jobs:
        for member in job.team:
            worked[member] += job.end - job.joins.get(member, job.start)
    rows = []
    for row, performer in enumerate(performers):
        away = []
        if performer.available_from > 0:
            away.append(Bar(row, 1, 0, x(performer.available_from, starting=True)))
        if performer.id in project.unavailable:
            away.append(Bar(row, 1, x(project.now), 100))
        busy = worked[performer.id] / (schedule.makespan or 1.0)
        rows.append(Row(performer.id, f"{busy:.0%}", away))
    return rows
