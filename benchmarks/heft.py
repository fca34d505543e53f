"""HEFT with insertion (Topcuoglu, Hariri and Wu), one performer a job. It uses no solver code."""

import math
from bisect import insort
from graphlib import TopologicalSorter
from statistics import fmean

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob


def heft(project: Project) -> Schedule:
    jobs = {job.id: job for job in project.jobs}
    times = {
        job.id: {p.id: job.time(p) for p in project.performers if job.time(p) < math.inf}
        for job in project.jobs
    }
    graph = {job.id: [link.job for link in job.after] for job in project.jobs}
    order = list(TopologicalSorter(graph).static_order())
    rank = dict.fromkeys(order, 0.0)
    for name in reversed(order):
        rank[name] += fmean(times[name].values())
        for link in jobs[name].after:
            rank[link.job] = max(rank[link.job], link.lag + rank[name])

    busy = {performer.id: [(0.0, performer.available_from)] for performer in project.performers}
    placed: dict[str, ScheduledJob] = {}
    for name in sorted(order, key=lambda name: -rank[name]):
        job = jobs[name]
        ready = max([job.release, *(placed[link.job].end + link.lag for link in job.after)])
        if project.is_milestone(job):
            placed[name] = ScheduledJob(name, (), ready, ready)
            continue
        starts = {p: _first_gap(busy[p], ready, time) for p, time in times[name].items()}
        chosen = min(starts, key=lambda p: starts[p] + times[name][p])
        span = (starts[chosen], starts[chosen] + times[name][chosen])
        insort(busy[chosen], span)
        placed[name] = ScheduledJob(name, (chosen,), *span)
    return Schedule(tuple(placed.values()))


def _first_gap(busy: list[tuple[float, float]], start: float, length: float) -> float:
    for begins, ends in busy:
        if start + length <= begins:
            break
        start = max(start, ends)
    return start
