"""Random projects that mix resources, teams, jobs without performers, link types and leads."""

import random
from dataclasses import replace

from airflow_schedopt import solve
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.schedules import plan_of, schedule_of
from tests.support.projects import drifted, random_document

LINKS = {"plain": ["FS"], "forward": ["FS", "SS"], "any": ["FS", "FS", "SS", "FF", "SF"]}


def mixed_document(seed, jobs=5, *, links=None, late_join=False):
    rng = random.Random(-seed)
    links = links or rng.choice(["plain", "forward", "any", "any"])
    performers = rng.choice([0, 0, 1, 2, 2])
    document = random_document(seed, jobs, max(1, performers))
    document["late_join"] = late_join
    digits = rng.choice([0, 0, 2])
    resources = {name: rng.choice([1, 2, 3, 5]) for name in ["crane", "dock"][: rng.randint(0, 2)]}
    document["resources"] = resources
    for job in document["jobs"]:
        if not performers or rng.random() < 0.25:
            time = job.pop("durations", None) and round(rng.uniform(1, 9), digits)
            job.update(duration=time or job["duration"], max_team=0)
        job["uses"] = {r: rng.randint(1, n) for r, n in resources.items() if rng.random() < 0.7}
        job["after"] = [
            {
                "job": link if isinstance(link, str) else link["job"],
                "type": rng.choice(LINKS[links]),
                "lag": rng.choice([0, round(rng.uniform(-7 if links == "any" else 0, 4), digits)]),
            }
            for link in job["after"]
        ]
    if not performers:
        del document["performers"], document["max_team"]
    return document


def stopped_midway(document, seed):
    """Estimates with the progress of a run whose durations were not the project's."""
    run = solve(build_project(drifted(document, seed, 1.5)), iterations=0, workers=1)
    now = round(random.Random(seed).uniform(0.1, 0.6) * run.makespan, 1)
    progress = {
        job.id: {"team": list(job.team), "start": job.start}
        | ({"end": job.end} if job.end <= now else {})
        for job in run.jobs
        if job.start < now
    }
    return {"now": now, "progress": progress}


def mixed_project(seed, jobs=5, **options):
    """Every fourth seed is in mid-run."""
    document = mixed_document(seed, jobs, **options)
    return build_project(document, stopped_midway(document, seed) if seed % 4 == 3 else None)


def retimed(project, change):
    """The project with `change(job id, key, mean)` as each duration."""
    jobs = tuple(
        job
        if project.is_milestone(job)
        else replace(
            job,
            cells={
                key: Cell.of([Duration.fixed(change(job.id, key, cell.mean))])
                for key, cell in job.cells.items()
            },
        )
        for job in project.jobs
    )
    return replace(project, jobs=jobs)


def kept_makespan(project, schedule):
    """Of the schedule's plan under these durations. The feasibility check vouches for it."""
    problem = Problem.of(project)
    timed = schedule_of(problem, plan_of(problem, schedule))
    assert violations(project, timed) == []
    return timed.makespan
