"""Measures risk analysis: its speed and memory, and how much its chosen plan lowers P95.

It uses the projects of the `teams` suite. Each job's durations t become three-point estimates from
0.8 t through t to 1.25 t (half of the jobs), 1.5 t (a quarter) or 2.5 t (a quarter).
"""

import math
import random
import tracemalloc
from itertools import pairwise

import networkx  # type: ignore[import-untyped]
import numpy as np

from airflow_schedopt import load_project, risk, solve
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from benchmarks import cases, generate, markdown
from benchmarks.settings import Settings
from benchmarks.timer import timed

SAMPLES = 100_000
NETWORKX_SAMPLES = 500


def gains(settings: Settings) -> None:
    markdown.header(
        f"The plan for mean durations / the chosen plan, {settings.time_limit:g} s each",
        *("Project", "Makespan at mean durations", "Mean", "P95", "P95 lowered by", "Seconds"),
    )
    for case in cases.matching(cases.teams(settings.data, _with_spreads), settings):
        _report_gain(case, settings)


def simulation(settings: Settings) -> None:
    """On the largest project."""
    if found := cases.matching(cases.teams(settings.data, _with_spreads), settings):
        project = max((case.project for case in found), key=lambda project: len(project.jobs))
        schedule = solve(project, **settings.limits)
        risk(project, schedule, samples=2)  # Loads the kernels, which is not to be timed.
        _report_speed(project, schedule, settings.workers)
        _report_memory(project, schedule)


def _with_spreads(document: generate.Document) -> Project:
    rng = random.Random(0)
    for job in document["jobs"]:
        longest = rng.choice([1.25, 1.25, 1.5, 2.5])
        job["durations"] = {
            performer: {"min": 0.8 * t, "likely": t, "max": longest * t}
            for performer, t in job["durations"].items()
        }
    return load_project(document)


def _networkx_makespans(project: Project, schedule: Schedule, samples: int) -> Floats:
    """The usual way: draw with numpy, then walk the plan's graph once for each sample."""
    graph, ranges, owners = networkx.DiGraph(), [], []
    queues: dict[str, list[tuple[float, int]]] = {}
    for index, (job, planned) in enumerate(zip(project.jobs, schedule.jobs, strict=True)):
        graph.add_node(index)
        graph.add_edges_from((project.job_index[link.job], index) for link in job.after)
        for member in planned.team:
            queues.setdefault(member, []).append((planned.start, index))
            duration = job.cells[member].outcome(0)
            ranges.append((duration.low, duration.likely, duration.high))
            owners.append(index)
    for queue in queues.values():
        graph.add_edges_from(pairwise(index for _, index in sorted(queue)))
    low, likely, high = np.array(ranges).T
    mode, rng = (likely - low) / (high - low), np.random.default_rng(0)
    order, makespans = list(networkx.topological_sort(graph)), []
    for _ in range(samples):
        times = low + (high - low) * rng.beta(1 + 4 * mode, 5 - 4 * mode)
        lengths = (1 / np.bincount(owners, 1 / times)).tolist()
        ends: dict[int, float] = {}
        for job in order:
            ends[job] = lengths[job] + max((ends[p] for p in graph.predecessors(job)), default=0)
        makespans.append(max(ends.values()))
    return np.array(makespans)


def _report_speed(project: Project, schedule: Schedule, workers: int) -> None:
    columns = "Method", "Samples", "Seconds", "Seconds for 100,000", "Mean"
    markdown.header(f"Simulation of {project.name}", *columns)

    def row(label: str, samples: int, seconds: float, mean: float, margin: float) -> float:
        rate = seconds * SAMPLES / samples
        figures = f"{seconds:.2f}", f"{rate:.1f}", f"{mean:.1f} +/- {margin:.1f}"
        markdown.row(label, f"{samples:,}", *figures)
        return rate

    def measured(label: str, workers: int, correlation: float = 0.0) -> float:
        result, seconds = timed(
            risk, project, schedule, samples=SAMPLES, workers=workers, correlation=correlation
        )
        assert result.sampling_error is not None
        return row(label, SAMPLES, seconds, result.mean, result.sampling_error.mean)

    threaded = measured(f"`risk`, {workers} workers", workers)
    measured(f"`risk`, {workers} workers, correlation 0.3", workers, 0.3)
    single = measured("`risk`, one worker", 1)
    ends, seconds = timed(_networkx_makespans, project, schedule, NETWORKX_SAMPLES)
    margin = 1.96 * ends.std() / math.sqrt(len(ends))
    peer = row("networkx, makespans only", len(ends), seconds, ends.mean(), margin)
    print(f"\n{peer / threaded:.0f} times as fast as networkx; {peer / single:.0f} on one worker.")


def _report_memory(project: Project, schedule: Schedule) -> None:
    markdown.header(f"Memory for {project.name}", "Samples", "Peak MB", "MB for samples x jobs")
    for samples in (1_000, 10_000, SAMPLES, 3 * SAMPLES):
        tracemalloc.start()
        risk(project, schedule, samples=samples)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        table = 8 * samples * len(project.jobs)
        markdown.row(f"{samples:,}", f"{peak / 1e6:.1f}", f"{table / 1e6:,.0f}")


def _report_gain(case: cases.Case, settings: Settings) -> None:
    """Both plans are measured with a seed that played no part in the choice."""
    project = case.project
    schedule = solve(project, **settings.limits)
    risk(project, schedule, front=True, samples=2, time_limit=0)
    found, seconds = timed(risk, project, schedule, front=True, **settings.limits)
    assert found.chosen is not None
    unseen = settings.seed + 1
    before, after = (risk(project, plan, seed=unseen) for plan in (schedule, found.chosen))
    markdown.row(
        case.name,
        f"{schedule.makespan:.1f} / {found.chosen.makespan:.1f}",
        f"{before.mean:.1f} / {after.mean:.1f}",
        f"{before.p95:.1f} / {after.p95:.1f}",
        f"{1 - after.p95 / before.p95:.1%}",
        f"{seconds:.1f}",
    )
