"""The critical chain, read from a schedule's times so that showing a plan needs no solver."""

import math
from itertools import pairwise

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob


def critical_chain(project: Project, schedule: Schedule) -> list[str]:
    """Unfinished jobs up to the last, each holding up the next by a link or a shared performer."""
    unfinished = {job.id: job for job in schedule.jobs if job.state != "done"}
    job = max(unfinished.values(), key=lambda job: (job.end, job.start), default=None)
    waits_for = _earlier_turns(schedule)
    chain: list[str] = []
    while job is not None:
        chain.append(unfinished.pop(job.id).id)
        if job.state == "running":
            break
        links = project.jobs[project.job_index[job.id]].after
        holders = [(link.job, job.start - link.lag) for link in links] + waits_for.get(job.id, [])
        job = next(
            (
                unfinished[holder]
                for holder, needed in holders
                if holder in unfinished
                and math.isclose(unfinished[holder].end, needed, abs_tol=1e-9 * job.end)
            ),
            None,
        )
    return chain[::-1]


def _earlier_turns(schedule: Schedule) -> dict[str, list[tuple[str, float]]]:
    """For each job, the job that each member does before it and when that member arrives."""
    turns: dict[str, list[tuple[float, ScheduledJob]]] = {}
    for job in schedule.jobs:
        for member in job.team:
            turns.setdefault(member, []).append((job.joins.get(member, job.start), job))
    earlier: dict[str, list[tuple[str, float]]] = {}
    for sequence in turns.values():
        sequence.sort(key=lambda turn: (turn[0], turn[1].end))
        for (_, before), (arrives, job) in pairwise(sequence):
            earlier.setdefault(job.id, []).append((before.id, arrives))
    return {job: sorted(found, key=lambda turn: turn[1]) for job, found in earlier.items()}
