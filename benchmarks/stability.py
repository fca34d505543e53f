"""How much of stability is proved in a time limit, and how tight its figures are."""

import statistics
from dataclasses import replace

from airflow_schedopt import intervals, load_project, stability
from airflow_schedopt.analysis.intervals import warm_up
from airflow_schedopt.analysis.stability.results import Radius, StabilityMap, StabilityTable
from airflow_schedopt.model.project import Project
from benchmarks import cases, generate, markdown
from benchmarks.settings import Settings
from benchmarks.timer import timed

SMALL_PROJECTS = 20


def is_exact(radius: Radius, end: float | None = None) -> bool:
    other_side = end if radius.beaten_at is None else radius.beaten_at
    if radius.status != "proved" or other_side is None or radius.proved_until is None:
        return radius.status == "proved" and radius.proved_until is None
    return other_side - radius.proved_until <= 1e-3


def map_is_exact(project: Project, settings: Settings) -> bool:
    result = stability(project, tolerance=0, perturb=["j1", "j4"], **settings.limits)
    assert isinstance(result, StabilityMap)
    return all(segment.proved for segment in result.segments)


def table_is_exact(project: Project, settings: Settings) -> bool:
    result = stability(project, tolerance=0, **settings.limits)
    assert isinstance(result, StabilityTable)
    jobs = result.jobs
    return all(is_exact(job.grow) and is_exact(job.shrink, job.shrink_limit) for job in jobs)


def list_is_complete(project: Project, settings: Settings) -> bool:
    return intervals(project, **settings.limits).complete


def small_projects(settings: Settings) -> None:
    warm_up()
    markdown.header(
        "Small projects",
        f"Question, in {settings.time_limit:g} s",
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
        documents = [generate.open_teams(*size, seed, width) for seed in range(SMALL_PROJECTS)]
        for late_join in (False, True):
            projects = [load_project({**each, "late_join": late_join}) for each in documents]
            runs = [timed(question, project, settings) for project in projects]
            exact, seconds = zip(*runs, strict=True)
            figures = (f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}")
            markdown.row(title, late_join, f"{sum(exact)} of {len(runs)}", *figures)


def median(values: list[float]) -> str:
    return f"{statistics.median(values):.3g}" if values else "-"


def tables(settings: Settings) -> None:
    settings = replace(settings, time_limit=3 * settings.time_limit)
    warm_up()
    markdown.header(
        f"The table in {settings.time_limit:g} s, at the default tolerance",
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
    for case in cases.matching(cases.teams(settings.data), settings):
        result, seconds = timed(stability, case.project, **settings.limits)
        assert isinstance(result, StabilityTable)
        grow, uniform = [job.grow for job in result.jobs], result.uniform
        proved = [radius for radius in grow if radius.status == "proved"]
        beaten = [radius.beaten_at for radius in grow if radius.beaten_at is not None]
        markdown.row(
            case.name,
            f"{seconds:.1f}",
            f"{result.makespan / result.lower_bound - 1:.1%}",
            f"{len(proved)} of {len(grow)}",
            sum(job.searched for job in result.jobs),
            len(beaten),
            median([radius.proved_until for radius in proved if radius.proved_until is not None]),
            median(beaten),
            f"{uniform.proved_until:.2%}" if uniform.proved_until else "-",
            "-" if uniform.beaten_at is None else f"{uniform.beaten_at:.2%}",
        )
