"""Shared resources: public sets beside CP-SAT, and generated projects that mix all rules."""

import csv
import random
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from airflow_schedopt import load_project, solve
from airflow_schedopt.solver import search
from benchmarks import generate, markdown
from benchmarks.cases import Case, files
from benchmarks.compare import compare
from benchmarks.generate import Document
from benchmarks.patterson import read_patterson
from benchmarks.settings import Settings
from benchmarks.timer import timed

SETS = {"J30": 30, "J60": 60, "J120": 120, "RG300": 300}


def public_sets(settings: Settings) -> None:
    settings = replace(
        settings, solvers=[s for s in settings.solvers if s in ("schedopt", "cp-sat")]
    )
    for name in SETS:
        compare(f"Shared resources, {name}", partial(_cases, name), settings)


def mixed(settings: Settings) -> None:
    """The projects with teams also run without their resource, which can only shorten them."""
    search.warm_up(rare_too=True)
    columns = ("Jobs", "At 1 s", "Makespan", "Lower bound", "Seconds", "Without resources")
    markdown.header("Resources with links, leads and teams", "Project", *columns)
    teams = [with_a_crane(generate.teams(*size)) for size in ((20, 4), (100, 8), (1000, 16))]
    for document in (export(150), export(1500), export(1500, whole=False), *teams):
        if settings.match not in document["name"]:
            continue
        project = load_project(document)
        quick = solve(project, time_limit=1, workers=settings.workers, seed=settings.seed)
        schedule, seconds = timed(solve, project, **settings.limits)
        free = replace(project, jobs=tuple(replace(job, uses={}) for job in project.jobs))
        figures = quick.makespan, schedule.makespan, schedule.lower_bound, seconds
        markdown.row(
            project.name,
            len(project.jobs),
            *(f"{figure:.1f}" for figure in (*figures, solve(free, **settings.limits).makespan)),
        )


def export(rows: int, seed: int = 0, *, whole: bool = True) -> Document:
    """A planning tool's task list: phases as pairs of milestones, named people, links and leads."""
    rng, people = random.Random(seed), [f"person {n}" for n in range(max(6, rows // 40))]
    jobs: list[Document] = []

    def link(job: str) -> Document:
        kind, lag = rng.choice([("FS", 0)] * 6 + [("FS", -2), ("FS", 3), ("SS", 1), ("FF", 0)])
        return {"job": job, "type": kind, "lag": lag}

    for phase in range(rows // 15):
        earlier = rng.sample(range(max(0, phase - 12), phase), min(phase, rng.randint(0, 2)))
        after = [{"job": f"{other} ends", "lag": rng.choice([0, 0, -5])} for other in earlier]
        jobs.append({"id": f"{phase} starts", "duration": 0, "after": after})
        tasks, crew = [f"{phase}.{n}" for n in range(14)], rng.sample(people, 4)
        for number, name in enumerate(tasks):
            days = rng.choice([0.5, 1, 1, 2, 3, 5, 10]) * (1 if whole else rng.uniform(0.8, 1.2))
            before = rng.sample(tasks[:number], min(number, rng.randint(1, 2)))
            uses = dict.fromkeys(rng.sample(crew, rng.choice([1, 1, 2])), 1)
            uses |= {"rig": 1} if rng.random() < 0.2 else {}
            links = [f"{phase} starts", *map(link, before)]
            jobs.append({"id": name, "duration": days, "uses": uses, "after": links})
        jobs.append({"id": f"{phase} ends", "duration": 0, "after": tasks})
    name = f"export of {rows:,} rows" + ("" if whole else ", fractional")
    resources = dict.fromkeys(people, 1) | {"rig": max(2, rows // 400)}
    return {"name": name, "time_unit": "days", "resources": resources, "jobs": jobs}


def with_a_crane(document: Document) -> Document:
    """One job in eight needs it."""
    jobs = [{**job, "uses": {"crane": int(n % 8 == 0)}} for n, job in enumerate(document["jobs"])]
    name = f"{document['name']} with a crane"
    return {**document, "name": name, "resources": {"crane": 1}, "jobs": jobs}


def _cases(name: str, data: Path | None) -> Iterator[Case]:
    if data is None:
        for seed in range(2):
            yield Case(f"{name}-like {seed}", load_project(_generated(SETS[name], seed)))
        return
    rows = csv.DictReader((data / "psplib" / "reference.csv").read_text().splitlines())
    known = {row["instance"]: float(row["best_known"]) for row in rows}
    for path in files(data / "psplib", f"{name}_*.txt"):
        yield Case(path.stem, load_project(read_patterson(path)), {"best_known": known[path.stem]})


def _generated(count: int, seed: int) -> Document:
    rng = random.Random(seed)
    resources = {name: rng.randint(15, 30) for name in ("r1", "r2", "r3", "r4")}
    jobs = [
        {
            "id": str(number),
            "duration": rng.randint(1, 10),
            "uses": {name: rng.randint(1, 10) for name in resources if rng.random() < 0.7},
            "after": [str(other) for other in rng.sample(range(number), min(number, 2))],
        }
        for number in range(count)
    ]
    return {"resources": resources, "jobs": jobs}
