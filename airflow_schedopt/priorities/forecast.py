"""What a plan's order is expected to give when a DAG's tasks take it as their priorities."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Link, Performer, Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.model.tasks import group_of, map_index_of, task_id_of


@dataclass(frozen=True, slots=True)
class PlannedTask:
    id: str
    upstream: Sequence[str]
    jobs: Sequence[ScheduledJob]
    """One, one for each instance of a mapped task, or none when the plan lacks the task."""
    lane: str
    """Tasks of one lane compete for the same slots: a pool, or a pool and a queue."""
    mapped_group: str | None = None


def jobs_by_task(schedule: Schedule) -> dict[str, list[ScheduledJob]]:
    """The tasks in the order in which they start. Of those that start together, longest first."""
    found: dict[str, list[ScheduledJob]] = defaultdict(list)
    mapped = {task_id_of(job.id) for job in schedule.jobs if map_index_of(job.id) is not None}
    for job in sorted(schedule.jobs, key=lambda job: (job.start, bool(job.team), -job.end)):
        # In a mapped task, an instance that takes no time says nothing about the order.
        if job.team or job.end > job.start or task_id_of(job.id) not in mapped:
            found[task_id_of(job.id)].append(job)
    return dict(found)


def as_airflow_sees_it(
    tasks: Sequence[PlannedTask], schedule: Schedule, max_active: int | None
) -> Project:
    """The DAG's links with the plan's durations and slots. A task the plan lacks takes no time.

    Airflow knows nothing of the plan's lags, releases and choice of slot, so they are dropped.
    """
    lanes = _lanes(tasks, schedule)
    open_lanes = set(lanes.values())
    by_id = {task.id: task for task in tasks}
    instances = {task.id: {map_index_of(job.id): job.id for job in task.jobs} for task in tasks}

    def links(task: PlannedTask, index: int | None) -> tuple[Link, ...]:
        return tuple(
            Link(instances[other].get(index, other))
            if task.mapped_group and by_id[other].mapped_group == task.mapped_group
            else Link(other)
            for other in task.upstream
        )

    jobs, limits = [], {"max_active_tasks": max_active} if max_active else {}
    for task in tasks:
        for job in task.jobs:
            lane = None
            if job.team:
                lane = task.lane if task.lane in open_lanes else lanes[job.team[0]]
            cell, after = _fixed(job.end - job.start), links(task, map_index_of(job.id))
            uses = dict.fromkeys(limits, 1) if job.team else {}
            jobs.append(Job(job.id, {lane: cell}, after, int(bool(job.team)), uses=uses))
        if None not in instances[task.id]:
            after = tuple(map(Link, instances[task.id].values())) or links(task, None)
            jobs.append(Job(task.id, {None: _fixed(0)}, after, max_team=0))
    # The scheduler breaks ties by map index. Beyond that its order is the database's.
    jobs.sort(key=lambda job: -1 if (index := map_index_of(job.id)) is None else index)
    performers = tuple(Performer(name, group=lane) for name, lane in lanes.items())
    return Project("forecast", performers, tuple(jobs), dispatch="priority", resources=limits)


def _lanes(tasks: Sequence[PlannedTask], schedule: Schedule) -> Mapping[str, str]:
    """Each performer serves the lane of its first task. An idle one serves that of its group."""
    lanes: dict[str, str] = {}
    for task in sorted(tasks, key=lambda task: len(task.jobs)):
        for job in task.jobs:
            for performer in job.team:
                lanes.setdefault(performer, task.lane)
    by_group = {group_of(performer): lane for performer, lane in lanes.items()}
    for performer in schedule.performers:
        if group_of(performer) in by_group:
            lanes.setdefault(performer, by_group[group_of(performer)])
    return lanes


def _fixed(time: float) -> Cell:
    return Cell.of([Duration.fixed(time)])
