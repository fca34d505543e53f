"""Measures forecasts made while a night is under way, and the warnings that they give.

Each night follows ten recorded runs, and has a deadline that one night in five misses. Half time
is half the usual length of a run. Three ways to warn are set to the same rate of false alarms:

- the chance of a miss passes a threshold;
- the end at mean durations, given the progress, passes a share of the deadline;
- a timer: the run has not ended at a share of the deadline.

The first two look eight times before the deadline; the timer is exact. The lead is the time from
the warning to the deadline, as a share of the deadline, and 0 for a miss without a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from airflow_schedopt import load_project
from airflow_schedopt.compute.arrays import Flags, Floats
from airflow_schedopt.dispatch.schedules import Scheduler
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.project import Progress, Project
from benchmarks import markdown, nights
from benchmarks.coverage import SLOTS, timing
from benchmarks.settings import Settings

RUNS = 10
NIGHTS = 6
"""For each graph, pool and family, each with a history of its own."""
BASE_RATE = 0.2
LOOKS = np.linspace(0.1, 0.94, 8)
SAMPLES = 300
MAX_MISS = 0.2


@dataclass(frozen=True)
class Night:
    """Times are shares of the deadline."""

    family: str
    end: float
    half_time: tuple[float, float, float]
    """P50, P95 and the chance of a miss."""
    chances: list[float]
    """Of a miss, at each look before the end."""
    mean_ends: list[float]


def tables(settings: Settings) -> None:
    watched = list(_watched(settings))
    markdown.header(
        "Forecasts at half time",
        *("Nights", "Count", "Under P50", "Under P95", "Brier score / the base rate's"),
    )
    for family in nights.FAMILIES:
        _report_half_time(family, [night for night in watched if night.family == family])
    _report_half_time("**all**", watched)
    _report_warnings(watched)


def _watched(settings: Settings) -> Iterator[Night]:
    rng = np.random.default_rng(settings.seed)
    graphs = (graph for slots in SLOTS for graph in nights.graphs(settings.data, slots))
    for graph, family, _ in product(graphs, nights.FAMILIES, range(NIGHTS)):
        if settings.match in graph["name"]:
            history, fresh = nights.nights(family, nights.usual(graph), RUNS, 200, rng)
            project = load_project(nights.recorded(graph, history))
            usual, deadline = np.quantile(timing(project)(fresh[1:]), [0.5, 1 - BASE_RATE])
            yield _watch(replace(project, deadline=deadline), family, fresh[0], usual / 2)


def _watch(project: Project, family: str, times: Floats, half_time: float) -> Night:
    priorities = current_priorities(project)
    truth = Scheduler(project).play_row(priorities, times.tolist())
    end, deadline = max(truth.end), project.deadline or 0.0

    def forecast(now: float) -> tuple[Floats, float]:
        """The ends in the samples that `risk` would draw, and the end at mean durations."""
        progress = {
            job.id: Progress((), start, finish if finish <= now else None)
            for job, start, finish in zip(project.jobs, truth.start, truth.end, strict=True)
            if start <= now
        }
        known = replace(project, now=now, progress=progress)
        simulator, drawn = Simulator(known), Durations.of(known).draw(REPORT, 0, SAMPLES)
        rows = np.vstack([drawn, simulator.scheduler.durations()])
        ends = simulator.ends(simulator.array(priorities), rows)[:, 0] / deadline
        return ends[:-1], ends[-1]

    halfway = forecast(half_time)[0]
    looks = [forecast(now) for now in (LOOKS * deadline).tolist() if now < end]
    return Night(
        family,
        end / deadline,
        (np.quantile(halfway, 0.5), np.quantile(halfway, 0.95), float(np.mean(halfway > 1))),
        [float(np.mean(ends > 1)) for ends, _ in looks],
        [at_means for _, at_means in looks],
    )


def _report_half_time(name: str, watched: list[Night]) -> None:
    ends = np.array([night.end for night in watched])
    p50, p95, chances = np.array([night.half_time for night in watched]).T
    brier, base = (np.mean(np.square(chance - (ends > 1))) for chance in (chances, BASE_RATE))
    under = (f"{np.mean(ends <= quantile):.0%}" for quantile in (p50, p95))
    markdown.row(name, len(watched), *under, f"{brier / base:.2f}")


def _report_warnings(watched: list[Night]) -> None:
    ends = np.array([night.end for night in watched])
    missed = ends > 1
    markdown.header(
        f"Warnings on {len(ends)} nights, of which {missed.sum()} miss the deadline",
        *("Warning", "Threshold", "False alarms", "Misses caught", "Mean lead"),
    )
    chances = _by_look([night.chances for night in watched])
    mean_ends = _by_look([night.mean_ends for night in watched])
    by_default = float(np.mean(chances[~missed].max(axis=1) > MAX_MISS))
    for rate in 0.05, by_default:
        for name, scores in ("Chance of a miss", chances), ("End at mean durations", mean_ends):
            threshold = _passed_by(rate, scores[~missed].max(axis=1))
            over = scores > threshold
            warned = np.where(over.any(axis=1), LOOKS[over.argmax(axis=1)], np.inf)
            _report_warning(name, threshold, warned, missed)
        timer = _passed_by(rate, ends[~missed])
        _report_warning("Timer", timer, np.where(ends > timer, timer, np.inf), missed)


def _by_look(scores: list[list[float]]) -> Floats:
    return np.array([own + [0.0] * (len(LOOKS) - len(own)) for own in scores])


def _passed_by(rate: float, scores: Floats) -> float:
    """The lowest threshold that no more than this share of the scores pass."""
    return float(np.sort(scores)[-1 - min(round(rate * len(scores)), len(scores) - 1)])


def _report_warning(name: str, threshold: float, warned: Floats, missed: Flags) -> None:
    false, caught = (np.mean(np.isfinite(warned[side])) for side in (~missed, missed))
    lead = np.mean((1 - warned[missed]).clip(0))
    markdown.row(name, f"{threshold:.2f}", f"{false:.1%}", f"{caught:.0%}", f"{lead:.0%}")
