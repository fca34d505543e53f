"""Works out what a plan means for each task, and what that is expected to give."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from airflow.sdk import DAG

from airflow_schedopt.dispatch.plain import dispatch, summed_weights
from airflow_schedopt.model.problems import listed
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.model.tasks import group_of, task_id_of
from airflow_schedopt.priorities.forecast import PlannedTask, as_airflow_sees_it, jobs_by_task

Settings = dict[str, dict[str, Any]]
"""The attributes to set, by task id."""


@dataclass(frozen=True)
class Proposal:
    settings: Settings
    expected_makespan: float | None
    default_makespan: float | None
    notes: list[str]


def propose(dag: DAG, schedule: Schedule, places: Mapping[str, Mapping[str, str]]) -> Proposal:
    """`places` maps performers to names, under the attribute that takes them: pool or queue."""
    jobs = jobs_by_task(schedule)
    order = [task_id for task_id in jobs if task_id in dag.task_dict]
    # Like Airflow's own, the weights run up to the number of tasks, which is fair to other DAGs.
    settings: Settings = {
        task_id: {"priority_weight": len(order) - rank, "weight_rule": "absolute"}
        for rank, task_id in enumerate(order)
    }
    performers = {*schedule.performers, *(name for job in schedule.jobs for name in job.team)}
    known = performers | set(map(group_of, performers))
    remarks = {
        "tasks that the plan lacks are left as they are, and forecast to take no time": [
            task_id for task_id in dag.task_dict if task_id not in jobs
        ],
        "jobs that are no task of the DAG are passed over": [
            task_id for task_id in jobs if task_id not in dag.task_dict
        ],
    }
    for attribute, names in places.items():
        split = []
        for task_id in order:
            loads = _loads(jobs[task_id], names, getattr(dag.task_dict[task_id], attribute))
            if loads:
                settings[task_id][attribute] = max(loads, key=lambda name: loads[name])
            if len(loads) > 1:
                split.append(task_id)
        remarks[f"a task has one {attribute}, so these take that of most of their work"] = split
        remarks[f"{attribute}s names performers that the plan lacks"] = sorted(set(names) - known)
    teamed = [task_id for task_id in order if any(len(job.team) > 1 for job in jobs[task_id])]
    remarks["there is no forecast, since Airflow cannot give a task a team"] = teamed
    notes = [f"{text}: {listed(names)}" for text, names in remarks.items() if names]
    if teamed or not order:
        return Proposal(settings, None, None, notes)

    project = as_airflow_sees_it(_planned_tasks(dag, jobs, settings), schedule)

    def makespan(settings: Settings) -> float:
        by_task = _priorities(dag, settings)
        weights = {job.id: by_task[task_id_of(job.id)] for job in project.jobs}
        return dispatch(project, weights, dag.max_active_tasks or math.inf).makespan

    return Proposal(settings, makespan(settings), makespan({}), notes)


def _loads(jobs: Sequence[ScheduledJob], names: Mapping[str, str], own: str) -> dict[str, float]:
    """How much of a task's work each pool or queue is meant to get."""
    loads: dict[str, float] = defaultdict(float)
    for job in jobs:
        for performer in job.team:
            name = names.get(performer) or names.get(group_of(performer), own)
            loads[name] += job.end - job.joins.get(performer, job.start)
    return loads


def _planned_tasks(
    dag: DAG, jobs: Mapping[str, Sequence[ScheduledJob]], settings: Settings
) -> list[PlannedTask]:
    tasks = []
    for task in dag.tasks:
        changed = settings.get(task.task_id, {})
        lane = repr((changed.get("pool", task.pool), changed.get("queue")))
        group = task.get_closest_mapped_task_group()
        upstream = sorted(task.upstream_task_ids)
        own = jobs.get(task.task_id, ())
        group_id = None if group is None else group.group_id
        tasks.append(PlannedTask(task.task_id, upstream, own, lane, group_id))
    return tasks


def _priorities(dag: DAG, settings: Settings) -> dict[str, int]:
    """What the scheduler would sort by. A custom weight rule is taken as absolute."""
    weights, rules = {}, {}
    for task in dag.tasks:
        changed = settings.get(task.task_id, {})
        weights[task.task_id] = changed.get("priority_weight", task.priority_weight)
        rules[task.task_id] = changed.get("weight_rule", task.weight_rule)
    priorities = dict(weights)
    for rule in ("downstream", "upstream"):
        if ruled := [task_id for task_id in rules if rules[task_id] == rule]:
            relatives = {task.task_id: getattr(task, f"{rule}_task_ids") for task in dag.tasks}
            sums = summed_weights(relatives, weights)
            priorities |= {task_id: sums[task_id] for task_id in ruled}
    return priorities
