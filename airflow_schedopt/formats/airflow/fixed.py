"""Fits a scheduler's record to a project with fixed plans, as the first release imported them.

Such a project wants each running job on a performer of its own, and no job before its links.
"""

import math
from graphlib import TopologicalSorter
from typing import Any

from airflow_schedopt.model.project import Project


def as_fixed_plan(project: Project, progress: dict[str, Any], now: float) -> dict[str, Any]:
    links = {job.id: [link.job for link in job.after] for job in project.jobs}
    order = list(TopologicalSorter(links).static_order())
    overtaken: set[str] = set()
    for name in reversed(order):
        if name in progress or name in overtaken:
            overtaken.update(links[name])
    fitted: dict[str, Any] = {}
    idle = list(project.performers)
    for name in (name for name in order if name in progress or name in overtaken):
        job, record = project.jobs[project.job_index[name]], progress.get(name, {})
        start = min(max([record.get("start", 0), *(fitted[e]["end"] for e in links[name])]), now)
        if "end" in record or name in overtaken or project.is_milestone(job):
            fitted[name] = {"start": start, "end": max(record.get("end", start), start)}
        elif not job.max_team:
            fitted[name] = {"start": start}
        elif performer := next((each for each in idle if job.time(each) < math.inf), None):
            idle.remove(performer)
            fitted[name] = {"start": start, "team": [performer.id]}
    return fitted
