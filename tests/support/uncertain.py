"""Projects with uncertain durations, and their statistics worked out without the package."""

import copy
import random

from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.schedule_document import schedule_from_document
from tests.support import exhaustive, projects


def schedule_of(*steps):
    """A schedule that only fixes a plan. Each step is a job's id, then its team's."""
    jobs = [
        {"id": job, "team": team, "start": place, "end": place + 1}
        for place, (job, *team) in enumerate(steps)
    ]
    return schedule_from_document({"jobs": jobs})


def with_durations(document, change):
    """A copy of a project's document with `change` applied to every duration but milestones'."""
    document = copy.deepcopy(document)
    for job in document["jobs"]:
        if "durations" in job:
            job["durations"] = {key: change(time) for key, time in job["durations"].items()}
        elif job["duration"]:
            job["duration"] = change(job["duration"])
    return document


def random_scenarios(seed, jobs, performers, scale=1.0):
    """A random project with three scenarios, and each one's probability and times."""
    rng = random.Random(seed)
    document = projects.random_document(seed, jobs, performers, scale=scale)
    scenarios, worlds = [], []
    for probability in (0.6, 0.3, 0.1):
        world = with_durations(document, lambda time: time * rng.choice([0.5, 1, 1, 1.25, 2]))
        durations = {job["id"]: job.get("durations") or job["duration"] for job in world["jobs"]}
        scenarios.append({"probability": probability, "durations": durations})
        worlds.append((probability, exhaustive.times_of(build_project(world))))
    return build_project({**document, "scenarios": scenarios}), worlds


def mean_and_variance(project, steps, worlds):
    ends = [(p, exhaustive.makespan(project, steps, times)) for p, times in worlds]
    mean = sum(p * end for p, end in ends)
    return mean, sum(p * (end - mean) ** 2 for p, end in ends)
