"""Regret by exhaustive search, and projects whose durations are ranges."""

import random

from airflow_schedopt.model.build import build_project
from tests.support import exhaustive
from tests.support.projects import random_document, random_progress

ROUNDING = 2e-9


def excess(project, schedule, times, tolerance):
    """How far the best plan goes under what the tolerance allows, relative to the kept one."""
    kept = exhaustive.makespan(project, exhaustive.steps_of(project, schedule), times)
    allowed = project.now + (kept - project.now) / (1 + tolerance)
    return (allowed - exhaustive.optimum(project, times)) / kept if kept else 0.0


def cell_times(project, value_of):
    """The times when each finite cell has `value_of(job, key, cell)`."""
    times = {}
    for job in project.jobs:
        if project.is_milestone(job):
            continue
        values = {key: value_of(job, key, cell) for key, cell in job.cells.items()}
        for performer in project.performers:
            if (key := job.cell_key(performer)) in values:
                times[job.id, performer.id] = values[key] / (performer.speed if key is None else 1)
    return times


def somewhere_between(low, high, rng):
    """Often an end, since that is where a wrong proof shows first."""
    return rng.choice([low, high, rng.uniform(low, high)])


def ranged_project(seed, jobs=5, performers=2, *, width=0.3, **settings):
    """A random project with every option, most of whose durations are ranges. A few start at 0."""
    rng = random.Random(seed)

    def ranged(value):
        if value == 0 or rng.random() < 0.2:
            return value
        low = 0 if rng.random() < 0.05 else value * (1 - width * rng.random())
        return {"min": low, "max": value * (1 + width * rng.random())}

    document = {**random_document(seed, jobs, performers), **settings}
    for job in document["jobs"]:
        if "duration" in job:
            job["duration"] = ranged(job["duration"])
        else:
            job["durations"] = {key: ranged(value) for key, value in job["durations"].items()}
    project = build_project(document)
    return build_project(document, random_progress(project, seed)) if seed % 4 == 3 else project
