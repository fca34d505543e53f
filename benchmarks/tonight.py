"""Measures forecasts made while a night is under way, and the warnings that they give.

Each night follows ten recorded runs, and has a deadline that one night in five misses. Half time
is half the usual length of a run. How much can be known by then depends on how much of the noise
is common to the night, so there are two sizes of it. The ideal forecast shows the limit: it is
given the true distribution and tonight's common factor.

Three ways to warn are set to the same rate of false alarms:

- the chance of a miss passes a threshold;
- the end at mean durations, given the progress, passes a share of the deadline;
- a timer: the run has not ended at a share of the deadline.

The first two look six times before the deadline; the timer is exact. The lead is the time from
the warning to the deadline, as a share of the deadline, and 0 for a miss without a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from airflow_schedopt import load_project
from airflow_schedopt.compute.arrays import Flags, Floats
from airflow_schedopt.dispatch.schedules import Scheduler
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.project import Progress, Project
from airflow_schedopt.watching.settings import MAX_MISS
from benchmarks import markdown, nights
from benchmarks.coverage import SLOTS, timing
from benchmarks.settings import Settings

RUNS = 10
COMMON_SPREADS = (0.1, 0.25)
HISTORIES = 2
"""For each graph, pool, family and common spread."""
NIGHTS = 4
"""After each history. The first is watched throughout, and the others at half time."""
BASE_RATE = 0.2
LOOKS = np.linspace(0.15, 0.9, 6)
SAMPLES = 200
MAX_MISSES = (MAX_MISS, 0.5)
"""The watcher's default and a laxer one, which unlike the others are not tuned to these nights."""


class HalfTime(NamedTuple):
    """Times are shares of the deadline."""

    end: float
    p50: float
    p95: float
    chance: float
    ideal_chance: float


@dataclass(frozen=True)
class Trial:
    common: float
    slots: int
    half_times: list[HalfTime]
    chances: list[float]
    """Of a miss, at each look before the first night's end."""
    mean_ends: list[float]


class Night:
    def __init__(self, project: Project, deadline: float, times: Floats) -> None:
        self.project, self.deadline = project, deadline
        self.priorities = current_priorities(project)
        self.truth = Scheduler(project).play_row(self.priorities, times.tolist())
        self.end = max(self.truth.end) / deadline

    def look(self, now: float, ideal: Floats) -> tuple[Floats, float, Floats]:
        """The ends in the samples that `risk` would draw, at mean durations, and in `ideal`."""
        jobs = zip(self.project.jobs, self.truth.start, self.truth.end, strict=True)
        progress, ideal = {}, ideal.copy()
        for times, (job, start, end) in zip(ideal.T, jobs, strict=True):
            if start <= now:
                progress[job.id] = Progress((), start, end if end <= now else None)
            if start <= now < end:
                longer = times[times > now - start]
                times[:] = np.resize(longer, len(times)) if len(longer) else end - start
        known = replace(self.project, now=now, progress=progress)
        simulator, drawn = Simulator(known), Durations.of(known).draw(REPORT, 0, SAMPLES)
        rows = np.vstack([drawn, simulator.scheduler.durations(), ideal])
        ends = simulator.ends(simulator.array(self.priorities), rows)[:, 0] / self.deadline
        return ends[:SAMPLES], ends[SAMPLES], ends[SAMPLES + 1 :]


def tables(settings: Settings) -> None:
    trials = list(_trials(settings))
    markdown.header(
        "Forecasts at half time",
        *("Nights", "Count", "Under P50", "Under P95", "Brier score / base rate's", "Ideal"),
    )
    for common, slots in product(COMMON_SPREADS, SLOTS):
        alike = [trial for trial in trials if (trial.common, trial.slots) == (common, slots)]
        _report_half_time(f"common spread {common:.0%}, {slots} slots", alike)
    _report_half_time("**all**", trials)
    _report_warnings(trials)


def _trials(settings: Settings) -> Iterator[Trial]:
    rng = np.random.default_rng(settings.seed)
    graphs = ((graph, slots) for slots in SLOTS for graph in nights.graphs(settings.data, slots))
    kinds = product(graphs, nights.FAMILIES, COMMON_SPREADS, range(HISTORIES))
    for (graph, slots), family, common, _ in kinds:
        if settings.match in graph["name"]:
            typical = nights.usual(graph)
            history, fresh = nights.nights(family, typical, RUNS, NIGHTS + SAMPLES, rng, common)
            project = load_project(nights.recorded(graph, history))
            yield Trial(common, slots, *_watch(project, fresh))


def _watch(project: Project, fresh: Floats) -> tuple[list[HalfTime], list[float], list[float]]:
    usual, deadline = np.quantile(timing(project)(fresh[NIGHTS:]), [0.5, 1 - BASE_RATE]).tolist()
    timed = fresh[:, fresh[0] > 0]
    factors = np.median(timed / timed.mean(axis=0), axis=1)
    watched, half_times = [Night(project, deadline, times) for times in fresh[:NIGHTS]], []
    for night, factor in zip(watched, factors, strict=False):
        ends, _, ideal = night.look(usual / 2, (fresh * factor / factors[:, None])[NIGHTS:])
        p50, p95 = np.quantile(ends, [0.5, 0.95])
        half_times.append(HalfTime(night.end, p50, p95, _late(ends), _late(ideal)))
    first = watched[0]
    looks = [first.look(share * deadline, fresh[:0]) for share in LOOKS[first.end > LOOKS].tolist()]
    return half_times, [_late(ends) for ends, _, _ in looks], [end for _, end, _ in looks]


def _late(ends: Floats) -> float:
    return float(np.mean(ends > 1))


def _report_half_time(name: str, trials: list[Trial]) -> None:
    ends, p50, p95, *chances = np.array([each for trial in trials for each in trial.half_times]).T
    base, *briers = (np.mean(np.square(chance - (ends > 1))) for chance in (BASE_RATE, *chances))
    under = (f"{np.mean(ends <= quantile):.0%}" for quantile in (p50, p95))
    markdown.row(name, len(ends), *under, *(f"{brier / base:.2f}" for brier in briers))


def _report_warnings(trials: list[Trial]) -> None:
    ends = np.array([trial.half_times[0].end for trial in trials])
    missed = ends > 1
    markdown.header(
        f"Warnings on {len(ends)} nights, of which {missed.sum()} miss the deadline",
        *("Warning", "Threshold", "False alarms", "Misses caught", "Mean lead"),
    )
    chances = _by_look([trial.chances for trial in trials])
    mean_ends = _by_look([trial.mean_ends for trial in trials])
    for rate in 0.05, 0.15:
        for name, scores in ("Chance of a miss", chances), ("End at mean durations", mean_ends):
            threshold = _passed_by(rate, scores[~missed].max(axis=1))
            _report_warning(name, threshold, _first_over(scores, threshold), missed)
        timer = _passed_by(rate, ends[~missed])
        _report_warning("Timer", timer, np.where(ends > timer, timer, np.inf), missed)
    for max_miss in MAX_MISSES:
        _report_warning("Chance of a miss", max_miss, _first_over(chances, max_miss), missed)


def _first_over(scores: Floats, threshold: float) -> Floats:
    over = scores > threshold
    return np.where(over.any(axis=1), LOOKS[over.argmax(axis=1)], np.inf)


def _by_look(scores: list[list[float]]) -> Floats:
    return np.array([own + [0.0] * (len(LOOKS) - len(own)) for own in scores])


def _passed_by(rate: float, scores: Floats) -> float:
    """The lowest threshold that no more than this share of the scores pass."""
    return float(np.sort(scores)[-1 - min(round(rate * len(scores)), len(scores) - 1)])


def _report_warning(name: str, threshold: float, warned: Floats, missed: Flags) -> None:
    false, caught = (np.mean(np.isfinite(warned[side])) for side in (~missed, missed))
    lead = np.mean((1 - warned[missed]).clip(0))
    markdown.row(name, f"{threshold:.2f}", f"{false:.1%}", f"{caught:.0%}", f"{lead:.0%}")
