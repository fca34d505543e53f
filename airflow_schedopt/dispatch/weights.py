"""The priorities that jobs have today, and those that a schedule gives them."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from graphlib import TopologicalSorter

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.tasks import task_id_of


def summed_weights(
    relatives: Mapping[str, Collection[str]], weights: Mapping[str, int]
) -> dict[str, int]:
    """Each task's weight plus that of every task it reaches, as Airflow's weight rules add up."""
    bits = {task: 1 << index for index, task in enumerate(weights)}
    by_weight: dict[int, int] = defaultdict(int)
    for task, weight in weights.items():
        by_weight[weight] |= bits[task]
    for task in TopologicalSorter(relatives).static_order():
        for relative in relatives[task]:
            bits[task] |= bits[relative]
    return {
        task: sum(weight * (reached & tasks).bit_count() for weight, tasks in by_weight.items())
        for task, reached in bits.items()
    }


def current_priorities(project: Project) -> dict[str, int]:
    """Each job's `priority`, or else the count of jobs downstream of it."""
    given = {job.id: job.priority for job in project.jobs if job.priority is not None}
    if len(given) == len(project.jobs):
        return given
    downstream: dict[str, list[str]] = {job.id: [] for job in project.jobs}
    for job in project.jobs:
        for link in job.after:
            downstream[link.job].append(job.id)
    reached = summed_weights(downstream, dict.fromkeys(downstream, 1))
    return {job.id: given.get(job.id, reached[job.id] - 1) for job in project.jobs}


def planned_priorities(project: Project, schedule: Schedule) -> dict[str, int]:
    """The schedule's priorities. Kept jobs, and tasks that it lacks, have today's.

    A fixed plan stands for the priorities that start its tasks in its order.
    """
    planned = schedule.priorities
    by_task = {task_id_of(job): priority for job, priority in planned.items()}
    if not planned:
        latest_first = sorted(schedule.jobs, key=lambda job: (-job.start, job.end))
        by_task = {task_id_of(job.id): place for place, job in enumerate(latest_first, start=1)}
    priorities = current_priorities(project)
    for job in project.jobs:
        if not job.keep_priority:
            of_task = by_task.get(task_id_of(job.id), priorities[job.id])
            priorities[job.id] = planned.get(job.id, of_task)
    return priorities
