"""Measures how many unseen nights end by the forecast P50, P80 and P95.

The simple rule beside it takes the same quantiles of the recorded runs' own ends. The loss is the
pinball loss of the three quantiles, as a share of the mean end: lower is both truer and sharper.
"""

import json
from collections.abc import Iterator
from itertools import product

import numpy as np

from airflow_schedopt import load_project, risk
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.durations.recorded.history import from_runs, measurements
from airflow_schedopt.model.project import Project
from benchmarks import markdown, nights
from benchmarks.settings import Settings

LEVELS = np.array([0.5, 0.8, 0.95])
SLOTS = (8, 64)
HISTORIES = 10
"""For each graph, pool, family and length of history."""
FRESH_NIGHTS = 100
SAMPLES = 500
_COLUMNS = ("Under P50", "P80", "P95", "Loss", "Simple rule: under P50", "P80", "P95", "Loss")


def tables(settings: Settings) -> None:
    markdown.header("Forecasts on generated nights", "Nights", "Runs", *_COLUMNS)
    for runs in 5, 20:
        scores = []
        for family in nights.FAMILIES:
            scores.append(np.mean(list(_generated(family, runs, settings)), axis=0))
            markdown.row(family, runs, *_cells(scores[-1]))
        markdown.row("**all**", runs, *_cells(np.mean(scores, axis=0)))
    if settings.data is not None:
        markdown.header("Forecasts on real runs, each left out in turn", "Runs", "Cases", *_COLUMNS)
        scores = []
        for path in sorted((settings.data / "repeated").glob("*.json")):
            document = {**json.loads(path.read_text()), "recorded": True, "dispatch": "priority"}
            own = list(_left_out(load_project(document), settings))
            markdown.row(path.stem, len(own), *_cells(np.mean(own, axis=0)))
            scores += own
        markdown.row("**all**", len(scores), *_cells(np.mean(scores, axis=0)))


def ends_of(project: Project, times: Floats) -> Floats:
    """When each night ends under today's priorities."""
    simulator = Simulator(project)
    return simulator.ends(simulator.array(current_priorities(project)), times)[:, 0]


def _generated(family: str, runs: int, settings: Settings) -> Iterator[Floats]:
    rng = np.random.default_rng([settings.seed, runs, nights.FAMILIES.index(family)])
    graphs = (graph for slots in SLOTS for graph in nights.graphs(settings.data, slots))
    for graph, _ in product(graphs, range(HISTORIES)):
        if settings.match in graph["name"]:
            history, fresh = nights.nights(family, nights.usual(graph), runs, FRESH_NIGHTS, rng)
            project = load_project(nights.recorded(graph, history))
            yield _scores(project, history, fresh, settings)


def _left_out(project: Project, settings: Settings) -> Iterator[Floats]:
    times = measurements(project)
    for run in range(len(times)):
        others = [other for other in range(len(times)) if other != run]
        yield _scores(from_runs(project, others), times[others], times[[run]], settings)


def _scores(project: Project, history: Floats, fresh: Floats, settings: Settings) -> Floats:
    result = risk(project, current=True, samples=SAMPLES, seed=settings.seed, workers=1)
    past, ends = np.split(ends_of(project, np.vstack([history, fresh])), [len(history)])
    scores = []
    for quantiles in [result.p50, result.p80, result.p95], np.quantile(past, LEVELS):
        over = ends[:, None] - quantiles
        loss = np.maximum(LEVELS * over, (LEVELS - 1) * over).mean() / ends.mean()
        scores += [*(over <= 0).mean(axis=0), loss]
    return np.array(scores)


def _cells(scores: Floats) -> list[str]:
    return [f"{score:.1%}" if k % 4 == 3 else f"{score:.0%}" for k, score in enumerate(scores)]
