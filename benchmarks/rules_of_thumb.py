"""Priorities that a user could set in a few lines, and how any priorities fare on given nights."""

import math
from graphlib import TopologicalSorter

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.model.project import Project


def airflows(project: Project) -> dict[str, int]:
    return current_priorities(project)


def longest_path(project: Project) -> dict[str, int]:
    """At mean durations."""
    return _by_latest_start(project, {})


def least_slack(project: Project) -> dict[str, int]:
    return _by_latest_start(project, {job.id: job.deadline for job in project.deliverables})


def _by_latest_start(project: Project, deadlines: dict[str, float | None]) -> dict[str, int]:
    jobs = {job.id: job for job in project.jobs}
    earlier = {job.id: [link.job for link in job.after] for job in project.jobs}
    latest = dict.fromkeys(jobs, math.inf if deadlines else 0.0)
    latest |= {name: due for name, due in deadlines.items() if due is not None}
    for name in reversed(list(TopologicalSorter(earlier).static_order())):
        latest[name] -= jobs[name].cells[None].mean
        for other in earlier[name]:
            latest[other] = min(latest[other], latest[name])
    return {name: -rank for rank, name in enumerate(sorted(jobs, key=latest.__getitem__))}


def ends(project: Project, priorities: dict[str, int], nights: Floats) -> Floats:
    """For each night: the makespan, and then each deliverable's end."""
    simulator = Simulator(project)
    return simulator.ends(simulator.array(priorities), nights)


def makespan(project: Project, priorities: dict[str, int], nights: Floats) -> float:
    return float(ends(project, priorities, nights)[:, 0].mean())


def lateness(project: Project, priorities: dict[str, int], nights: Floats) -> float:
    deadlines = np.array([job.deadline for job in project.deliverables])
    return float((ends(project, priorities, nights)[:, 1:] - deadlines).clip(0).sum(axis=1).mean())
