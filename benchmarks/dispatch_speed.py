"""What simulating and planning priorities costs, as projects grow."""

from dataclasses import replace

import numpy as np

from airflow_schedopt import risk, solve
from airflow_schedopt.model.build import build_project
from benchmarks import footprint, generate, markdown, nights
from benchmarks.settings import Settings
from benchmarks.timer import timed

_SLOTS = 32


def _recorded(jobs: int) -> generate.Document:
    graph = generate.pipeline(round(jobs / 12 / 0.7), 12, _SLOTS)
    graph["jobs"] = graph["jobs"][:jobs]
    history, _ = nights.nights("plain", nights.usual(graph), 10, 0, np.random.default_rng(0))
    return nights.recorded(graph, history.round(2))


def tables(settings: Settings) -> None:
    _against_fixed(settings)
    columns = "`solve`, start to exit", "Memory", "One night's simulation", "For each job"
    markdown.header(f"Priorities for ten recorded runs on {_SLOTS} slots", "Jobs", *columns)
    for size in (1_250, 5_000, 20_000):
        document = _recorded(size)
        project, samples = build_project(document), 40_000_000 // size
        risk(project, current=True, samples=2)
        setting_up = timed(risk, project, current=True, samples=2, workers=1)[1]
        seconds = timed(risk, project, current=True, samples=samples, workers=1)[1] - setting_up
        whole, megabytes, _ = footprint.solved(document, settings)
        markdown.row(
            f"{len(project.jobs):,}",
            f"{whole:.1f} s",
            f"{megabytes:.0f} MB",
            f"{1e3 * seconds / samples:.2f} ms",
            f"{1e9 * seconds / samples / len(project.jobs):.0f} ns",
        )


def _against_fixed(settings: Settings) -> None:
    markdown.header(
        "100,000 samples of 1,000 jobs", "Durations", "Fixed plan", "Priorities", "Ratio"
    )
    recorded = _recorded(1000)
    jobs = [
        job | {"duration": {"min": 0.7 * mean, "likely": mean, "max": 2 * mean}}
        for job in recorded["jobs"]
        for mean in [job["duration"]]
    ]
    ranges = {**recorded, "recorded": False, "scenarios": None, "jobs": jobs}
    for label, document in {"Ranges": ranges, "Ten recorded runs": recorded}.items():
        times = []
        for dispatch in ("fixed", "priority"):
            project = build_project(document | {"dispatch": dispatch})
            plan = solve(project, **replace(settings, time_limit=0.5).limits)
            risk(project, plan, samples=2)
            times.append(timed(risk, project, plan, samples=100_000, **settings.limits)[1])
        markdown.row(label, *(f"{t:.1f} s" for t in times), f"{times[1] / times[0]:.1f}")
