"""How much of the stability table is reached in a time limit, and how tight its figures are.

    python -m benchmarks.stability [FOLDER] [--time-limit SECONDS]

It runs on generated projects, and on every project file in FOLDER if one is given.
"""

import argparse
import random
import statistics
import time
from pathlib import Path

from airflow_schedopt import intervals, load_project, stability
from airflow_schedopt.analysis.intervals import warm_up
from benchmarks import generate, markdown

SMALL_PROJECTS = 20
GENERATED_SIZES = ((100, 8), (1000, 16))


def generated(jobs, performers, seed, *, width=0.0, **settings):
    """Unlike performers that can all form teams, and about one predecessor a job."""
    rng = random.Random(seed)
    speeds = [rng.uniform(0.5, 2) for _ in range(performers)]

    def duration(size, speed):
        mean = round(size / speed * rng.uniform(0.6, 1.6), 2)
        return {"min": mean * (1 - width), "max": mean * (1 + width)} if width else mean

    listed = []
    for number in range(jobs):
        size, earlier = (
            rng.uniform(4, 30),
            rng.sample(range(number), min(number, rng.randint(0, 2))),
        )
        listed.append(
            {
                "id": f"j{number}",
                "after": [f"j{other}" for other in earlier],
                "durations": {f"p{p}": duration(size, speed) for p, speed in enumerate(speeds)},
            }
        )
    names = [f"p{p}" for p in range(performers)]
    document = {"max_team": "all", "performers": names, "jobs": listed}
    return load_project({**document, **settings})


def timed(function, *arguments, **settings):
    began = time.perf_counter()
    result = function(*arguments, **settings)
    return result, time.perf_counter() - began


def is_exact(radius, end=None):
    other_side = end if radius.beaten_at is None else radius.beaten_at
    if radius.status != "proved" or None in (other_side, radius.proved_until):
        return radius.status == "proved" and radius.proved_until is None
    return other_side - radius.proved_until <= 1e-3


def map_is_exact(project):
    result = stability(project, tolerance=0, perturb=["j1", "j4"])
    return all(segment.proved for segment in result.segments)


def table_is_exact(project):
    jobs = stability(project, tolerance=0).jobs
    return all(is_exact(job.grow) and is_exact(job.shrink, job.shrink_limit) for job in jobs)


def list_is_complete(project):
    return intervals(project).complete


def small_projects():
    markdown.header(
        "Small projects",
        "Question, in the default 10 s",
        "late_join",
        "Exact",
        "Median s",
        "Most s",
    )
    questions = (
        ("Map, 6 jobs on 3, tolerance 0", map_is_exact, (6, 3), 0.0),
        ("Table, 6 jobs on 3, tolerance 0", table_is_exact, (6, 3), 0.0),
        ("Intervals of 20%, 5 jobs on 2", list_is_complete, (5, 2), 0.2),
    )
    for title, question, size, width in questions:
        for late_join in (False, True):
            runs = [
                timed(question, generated(*size, seed, width=width, late_join=late_join))
                for seed in range(SMALL_PROJECTS)
            ]
            exact, seconds = zip(*runs, strict=True)
            figures = (f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}")
            markdown.row(title, late_join, f"{sum(exact)} of {len(runs)}", *figures)


def median(values):
    return f"{statistics.median(values):.3g}" if values else "-"


def large_projects(projects, time_limit):
    markdown.header(
        f"The table in {time_limit:g} s, at the default tolerance",
        "Project",
        "Seconds",
        "Gap",
        "Jobs proved",
        "Searched",
        "Growth found beaten",
        "Median `proved_until`",
        "Median `beaten_at`",
        "Uniform, proved",
        "Uniform, beaten",
    )
    for project in projects:
        result, seconds = timed(stability, project, time_limit=time_limit)
        grow, uniform = [job.grow for job in result.jobs], result.uniform
        proved = [radius for radius in grow if radius.status == "proved"]
        beaten = [radius.beaten_at for radius in grow if radius.beaten_at is not None]
        markdown.row(
            project.name,
            f"{seconds:.1f}",
            f"{result.makespan / result.lower_bound - 1:.1%}",
            f"{len(proved)} of {len(grow)}",
            sum(job.searched for job in result.jobs),
            len(beaten),
            median([radius.proved_until for radius in proved if radius.proved_until is not None]),
            median(beaten),
            f"{uniform.proved_until:.2%}" if uniform.status == "proved" else "-",
            "-" if uniform.beaten_at is None else f"{uniform.beaten_at:.2%}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of project files")
    parser.add_argument("--time-limit", type=float, default=30, help="for each large table")
    args = parser.parse_args()
    if args.folder is not None and not args.folder.is_dir():
        parser.error(f"{args.folder} is not a folder")
    files = args.folder.iterdir() if args.folder else ()
    found = [load_project(path) for path in files if path.suffix in (".json", ".yaml", ".yml")]
    warm_up()
    small_projects()
    projects = [load_project(generate.teams(*size)) for size in GENERATED_SIZES]
    large_projects(projects + sorted(found, key=lambda project: len(project.jobs)), args.time_limit)


if __name__ == "__main__":
    main()
