"""Measures how many unseen nights end by the forecast P50, P80 and P95.

The simple rule beside it takes the same quantiles of the recorded runs' own ends. The loss is the
pinball loss of the three quantiles, as a share of the mean end: lower is both truer and sharper.
"""

import json
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from airflow_schedopt import load_project, risk
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.durations.recorded.history import from_runs, measurements
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.project import Project
from benchmarks import markdown, nights
from benchmarks.generate import Document
from benchmarks.settings import Settings

LEVELS = np.array([0.5, 0.8, 0.95])
SLOTS = (8, 64)
HISTORIES = 20
"""For each graph, family and length of history."""
FRESH_NIGHTS = 100
SAMPLES = 300
_COLUMNS = ("Under P50", "P80", "P95", "Loss", "Simple rule: under P50", "P80", "P95", "Loss")

Timing = Callable[[Floats], Floats]
"""From nights by jobs to when each night ends under today's priorities."""


def tables(settings: Settings) -> None:
    markdown.header("Forecasts on generated nights", "Nights", "Runs", *_COLUMNS)
    workflows = list(_workflows(settings))
    for runs in 5, 20:
        scores = []
        for family in nights.FAMILIES:
            scores.append(np.mean(list(_generated(workflows, family, runs, settings.seed)), axis=0))
            markdown.row(family, runs, *_cells(scores[-1]))
        markdown.row("**all**", runs, *_cells(np.mean(scores, axis=0)))
    if settings.data is not None:
        markdown.header("Forecasts on real runs, each left out in turn", "Runs", "Cases", *_COLUMNS)
        scores = []
        for path in sorted((settings.data / "repeated").glob("*.json")):
            document = {**json.loads(path.read_text()), "recorded": True, "dispatch": "priority"}
            own = list(_left_out(load_project(document), settings.seed))
            markdown.row(path.stem, len(own), *_cells(np.mean(own, axis=0)))
            scores += own
        markdown.row("**all**", len(scores), *_cells(np.mean(scores, axis=0)))


def timing(project: Project) -> Timing:
    simulator = Simulator(project)
    priorities = simulator.array(current_priorities(project))
    return lambda times: simulator.ends(priorities, times)[:, 0]


def _workflows(settings: Settings) -> Iterator[tuple[Document, list[Timing]]]:
    for graph in nights.graphs(settings.data, SLOTS[0]):
        if settings.match in graph["name"]:
            pools = ({**graph, "dispatch": "priority", "performers": slots} for slots in SLOTS)
            yield graph, [timing(load_project(pool)) for pool in pools]


def _generated(
    workflows: list[tuple[Document, list[Timing]]], family: str, runs: int, seed: int
) -> Iterator[Floats]:
    """One fit serves every pool, on the samples that `risk` would draw."""
    rng = np.random.default_rng([seed, runs, nights.FAMILIES.index(family)])
    for (graph, pools), turn in product(workflows, range(HISTORIES)):
        history, fresh = nights.nights(family, nights.usual(graph), runs, FRESH_NIGHTS, rng)
        durations = Durations.of(load_project(nights.recorded(graph, history)), seed=turn)
        drawn = durations.draw(REPORT, 0, SAMPLES)
        for ends in pools:
            yield _scores(np.quantile(ends(drawn), LEVELS), ends(history), ends(fresh))


def _left_out(project: Project, seed: int) -> Iterator[Floats]:
    ends = timing(project)(measurements(project))
    for run in range(len(ends)):
        others = [other for other in range(len(ends)) if other != run]
        result = risk(from_runs(project, others), current=True, samples=2000, seed=seed)
        yield _scores(np.array([result.p50, result.p80, result.p95]), ends[others], ends[[run]])


def _scores(forecast: Floats, past: Floats, ends: Floats) -> Floats:
    scores = []
    for quantiles in forecast, np.quantile(past, LEVELS):
        over = ends[:, None] - quantiles
        loss = np.maximum(LEVELS * over, (LEVELS - 1) * over).mean() / ends.mean()
        scores += [*(over <= 0).mean(axis=0), loss]
    return np.array(scores)


def _cells(scores: Floats) -> list[str]:
    return [f"{score:.1%}" if k % 4 == 3 else f"{score:.0%}" for k, score in enumerate(scores)]
