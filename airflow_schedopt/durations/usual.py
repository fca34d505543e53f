"""How long each job usually takes, to tell how overdue it is tonight."""

from dataclasses import dataclass, replace

import numpy as np

from airflow_schedopt.compute.arrays import Floats, offsets
from airflow_schedopt.durations.draws import fill
from airflow_schedopt.durations.running import members
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import PILOT
from airflow_schedopt.model.project import Job, Project

_SAMPLES = 1000
_BLOCK = 2000


@dataclass(frozen=True, eq=False)
class Usual:
    """By job, on the nights when it runs, as known before tonight's progress. 0 for a milestone."""

    p50: Floats
    p95: Floats


def usual(project: Project) -> Usual:
    """For a started job these are on its performer, and otherwise on the first that can do it."""
    durations = Durations.of(replace(project, progress={}, now=0.0))
    sampler = durations.sampler("simulation", PILOT)
    sampler = sampler._replace(skipped=np.zeros_like(sampler.skipped))
    places, speeds = np.array([_place(project, job) for job in project.jobs]).T
    first = offsets(len(job.cells) for job in project.jobs)[:-1]
    cells, found = durations.cells[first + places.astype(np.int64)], []
    for begin in range(0, len(cells), _BLOCK):
        block = cells[begin : begin + _BLOCK]
        fill(sampler, block, 0, drawn := np.empty((_SAMPLES, len(block))))
        found.append(np.quantile(drawn, [0.5, 0.95], axis=0, method="lower"))
    return Usual(*np.concatenate(found, axis=1) / speeds)


def _place(project: Project, job: Job) -> tuple[int, float]:
    """Which of the job's cells applies, and the speed that divides it."""
    able = (member for member in members(project, job) if member.key in job.cells)
    member = next(able, None)
    return (0, 1.0) if member is None else (list(job.cells).index(member.key), member.speed)
