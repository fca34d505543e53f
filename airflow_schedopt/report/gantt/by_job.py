"""The Gantt chart with a row for each job or, where those are many, each task or DAG."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import median
from typing import Literal

from airflow_schedopt.model.chain import critical_chain
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.model.tasks import task_id_of
from airflow_schedopt.report import words
from airflow_schedopt.report.colours import Dags
from airflow_schedopt.report.gantt.chart import (
    PIXELS_PER_PERCENT,
    ZOOMS,
    Arrow,
    Bar,
    Figure,
    Gantt,
    Row,
    dues,
    merged,
)
from airflow_schedopt.report.gantt.tips import tip
from airflow_schedopt.report.timeline import Timeline

_ROW_PIXELS = 22
_EASY_ROWS = 120
_MAX_ROWS = 2000
_MAX_ARROWS = 150
_VISIBLE_PIXELS = 12

Groups = list[tuple[str, list[ScheduledJob]]]


def by_job(project: Project, schedule: Schedule, *, queues: bool) -> Gantt:
    """`queues` needs all of each job's links, so it is not for a part of a project."""
    x, dags = Timeline(project, schedule), Dags(project, schedule)
    fixed = project.dispatch == "fixed"
    chain = critical_chain(project, schedule) if fixed else []
    critical = set(chain)
    by, groups = _groups(project, schedule, dags)

    def kinds(job: ScheduledJob) -> tuple[str, ...]:
        state = (job.state,) * (job.state != "planned")
        if fixed:
            return state + ("critical",) * (job.id in critical)
        waits = project.jobs[project.job_index[job.id]].is_wait and job.takes_time
        return (*state, "wait" if waits else dags.colour[dags.of[job.id]])

    def bar(row: int, job: ScheduledJob) -> Bar:
        return Bar(row, 1, x(job.start, starting=job.takes_time), x(job.end))

    rows: list[Row] = []
    figures: list[Figure] = []
    milestones: list[Figure] = []
    for row, (name, jobs) in enumerate(groups):
        length = max(job.end for job in jobs) - min(job.start for job in jobs)
        rows.append(Row(name, words.terse(project.clock, length) if length else ""))
        alike: dict[tuple[str, ...], list[Bar]] = {}
        for job in jobs:
            is_due = not job.takes_time and project.jobs[project.job_index[job.id]].deliverable
            if len(jobs) == 1 or is_due:
                said = tip(project, job, critical=job.id in critical)
                figure = Figure(said, kinds(job), [bar(row, job)])
                (figures if job.takes_time else milestones).append(figure)
            elif job.takes_time:
                alike.setdefault(kinds(job), []).append(bar(row, job))
        for kind in sorted(alike, key=lambda kind: ("wait" not in kind, "critical" in kind)):
            figures += merged(alike[kind], kind, name)

    typical = median([figure.bars[0].width for figure in figures] or [100]) * PIXELS_PER_PERCENT
    zooms = ZOOMS[: 1 + sum(typical * zoom < _VISIBLE_PIXELS for zoom in ZOOMS[:-1])]
    placed = {job.id: (row, job) for row, (_, jobs) in enumerate(groups) for job in jobs}
    single = by == "job"
    few_links = sum(len(job.after) for job in project.jobs) <= _MAX_ARROWS
    return Gantt(
        by,
        x,
        rows,
        figures,
        milestones,
        dict.fromkeys(zooms, _ROW_PIXELS),
        chain,
        dues(project, x, placed.values()),
        arrows=list(_arrows(project, placed, x)) if single and fixed and few_links else (),
        queues=list(_queues(project, placed, x)) if single and queues and not fixed else (),
    )


def _groups(
    project: Project, schedule: Schedule, dags: Dags
) -> tuple[Literal["job", "task", "DAG", "run of jobs"], Groups]:
    """A project plan keeps its file's order. A platform's jobs come by DAG, and then by start."""
    jobs = sorted(schedule.jobs, key=lambda job: project.job_index[job.id])
    if project.dispatch == "priority":
        place = {name: place for place, name in enumerate(dags.names)}
        jobs.sort(key=lambda job: (place[dags.of[job.id]], job.start, -job.takes_time))
        if len(jobs) > _EASY_ROWS:
            tasks = _grouped(jobs, task_id_of)
            if dags.several and len(tasks) > _EASY_ROWS and len(dags.names) <= _MAX_ROWS:
                return "DAG", _grouped(jobs, lambda job: dags.of[job] or "other jobs")
            if len(tasks) < min(len(jobs), _MAX_ROWS):
                return "task", tasks
    names = [words.display_name(project, job.id) for job in jobs]
    size = -(-len(jobs) // _MAX_ROWS)
    if size <= 1:
        return "job", [(name, [job]) for name, job in zip(names, jobs, strict=True)]
    firsts = range(0, len(jobs), size)
    return "run of jobs", [(f"{names[first]} …", jobs[first : first + size]) for first in firsts]


def _grouped(jobs: Sequence[ScheduledJob], key: Callable[[str], str]) -> Groups:
    groups: dict[str, list[ScheduledJob]] = {}
    for job in jobs:
        groups.setdefault(key(job.id), []).append(job)
    return list(groups.items())


def _arrows(
    project: Project, placed: Mapping[str, tuple[int, ScheduledJob]], x: Timeline
) -> Iterator[Arrow]:
    def edge(name: str, side: str) -> tuple[int, float]:
        row, job = placed[name]
        return row, x(job.end) if side == "F" else x(job.start, starting=job.takes_time)

    for job in project.jobs:
        for link in job.after:
            yield Arrow(*edge(link.job, link.type[0]), *edge(job.id, link.type[1]), link.is_plain)


def _queues(
    project: Project, placed: Mapping[str, tuple[int, ScheduledJob]], x: Timeline
) -> Iterator[Bar]:
    delays = project.delays

    def frees(name: str) -> float:
        job, written = placed[name][1], project.jobs[project.job_index[name]]
        return job.end + delays.end * (job.takes_time and not written.is_wait)

    for written in project.jobs:
        row, job = placed[written.id]
        if job.state == "planned" and job.takes_time and not written.is_wait:
            met = [frees(link.job) + link.lag for link in written.after] or [0.0]
            ready = max((min if written.waits_for_any else max)(met), written.release, project.now)
            left, right = x(ready + delays.start, starting=True), x(job.start, starting=True)
            if right - left > 0.1:
                yield Bar(row, 1, left, right)
