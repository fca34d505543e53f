"""The function `backtest`: each recorded run, against a forecast and a plan made without it."""

import math
from dataclasses import asdict, replace
from statistics import fmean, stdev
from typing import NamedTuple

from airflow_schedopt.analysis.arguments import require_project
from airflow_schedopt.analysis.backtest.result import (
    BacktestGain,
    BacktestResult,
    Coverage,
    DeliverableEnd,
    End,
    TestedRun,
)
from airflow_schedopt.analysis.prospects import prospects
from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.dispatch.aim import Z95, Score, finish_aim
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.search import JOBS_A_SECOND, search
from airflow_schedopt.dispatch.simulation import Samples, Simulator
from airflow_schedopt.durations.recorded.history import from_runs
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.feasibility import is_late
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.project import Project

_FEWEST_KNOWN = 5
_FEWEST_TESTED = 5
_SECONDS_FOR_THE_FEWEST = 2.0
"""Past the time limit. After that two runs must do, which is the least that gives an interval."""
_T95 = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}


class _Trial(NamedTuple):
    run: TestedRun
    current: Score
    planned: Score


def backtest(
    project: Project, *, time_limit: float = 10, seed: int = 0, workers: int | None = None
) -> BacktestResult:
    """Replay each recorded run under today's priorities, and under ones planned without it.

    A run's plan and forecast know only the runs before it. The first few, which have too little
    before them, also know the runs that come next. Estimates are not used.
    """
    require_project(project)
    if project.dispatch != "priority":
        raise InputError(
            "backtest compares priorities, so it needs a project with dispatch: priority; "
            "importing the runs again writes one"
        )
    if len(project.runs) < 2:
        raise InputError("backtest needs two or more recorded runs, as the project's scenarios")
    budget = Budget.start(time_limit, seed=seed, workers=workers, warm_up=simulation.warm_up)
    past = replace(project.baseline or project, recorded=True)
    count, simulator = len(past.runs), Simulator(past)
    seconds = 0.85 * time_limit / math.ceil(count / budget.workers)

    overtime = budget.extended(_SECONDS_FOR_THE_FEWEST)

    def trial(run: int) -> _Trial | None:
        if budget.spent and run < count - (2 if overtime.spent else _FEWEST_TESTED):
            return None
        return _trial(simulator, run, replace(budget.part(seconds), workers=1), seconds)

    # Newest first, since those matter most if the time runs out.
    trials = list(filter(None, in_parallel(trial, reversed(range(count)), budget.workers)))[::-1]
    runs = tuple(trial.run for trial in trials)
    warnings = list(filter(None, [replay_warning(past)]))
    if len(runs) < count:
        warnings.append(f"the time ran out after the newest {len(runs)} of the {count} runs")
    return BacktestResult(
        past.name,
        runs,
        _error(runs),
        _gain(past, trials),
        _coverage(runs),
        tuple(warnings),
        past.clock,
    )


def _trial(simulator: Simulator, run: int, budget: Budget, seconds: float) -> _Trial:
    past = simulator.project
    others = [other for other in range(len(past.runs)) if other != run]
    known = from_runs(past, others[: max(run, _FEWEST_KNOWN)])
    evaluator = Evaluator(known, Durations.of(known, seed=budget.seed))
    today = evaluator.steering.current
    nights = evaluator.samples(REPORT, max(3e5, 0.15 * seconds * JOBS_A_SECOND), most=4000)
    forecast = evaluator.score(today, nights)
    found = search(evaluator, budget, seconds)
    night = Samples.single(simulator.scheduler.durations(run))
    current, planned = (
        Score.of(past, evaluator.deadlines, simulator.ends(priorities, night.rows), night)
        for priorities in (today, found.priorities)
    )
    record = past.runs[run]
    end = record.end
    if record.ends:
        # The ends of some jobs say when the run ended only if its last job is among them.
        replay = simulator.schedule(today, night.rows[0])
        latest = max((job.end for job in replay.jobs if job.id in record.ends), default=0.0)
        end = None if is_late(replay.makespan, latest) else end
    actual = [end, *(record.ends.get(job.id) for job in past.deliverables)]
    whole, *parts = (
        asdict(End(real, replayed, replanned, ahead.p50, ahead.p80, ahead.p95))
        for real, replayed, replanned, ahead in zip(
            actual,
            current.ends[0].tolist(),
            planned.ends[0].tolist(),
            prospects(forecast.ends, forecast.weights, evaluator.deadlines),
            strict=True,
        )
    )
    deliverables = tuple(
        DeliverableEnd(**part, id=job.id, deadline=job.deadline)
        for job, part in zip(past.deliverables, parts, strict=True)
    )
    return _Trial(TestedRun(**whole, name=record.name, deliverables=deliverables), current, planned)


def _error(runs: tuple[TestedRun, ...]) -> float | None:
    """Over the deliverables where their ends are recorded, since one's error can hide another's."""
    errors = []
    for run in runs:
        ends: list[End] = [part for part in run.deliverables if part.actual]
        errors += [abs(end.replayed / end.actual - 1) for end in ends or [run] if end.actual]
    return fmean(errors) if errors else None


def _coverage(runs: tuple[TestedRun, ...]) -> Coverage:
    def share(level: str) -> float:
        return fmean(
            (run.replayed if run.actual is None else run.actual)
            <= getattr(run, level) * (1 + PRECISION)
            for run in runs
        )

    return Coverage(*map(share, ("p50", "p80", "p95")))


def _gain(project: Project, trials: list[_Trial]) -> BacktestGain:
    """In the first aim that the plans change."""
    late = any(round(trial.current.lateness[0] - trial.planned.lateness[0], 9) for trial in trials)
    before, after = (
        [float((score.lateness if late else score.finish)[0]) for score in scores]
        for scores in zip(*(trial[1:] for trial in trials), strict=True)
    )
    saved = [round(was - will, 9) for was, will in zip(before, after, strict=True)]
    mean, margin = fmean(saved), _t95(len(saved) - 1) * stdev(saved) / math.sqrt(len(saved))
    aim = "lateness" if late else finish_aim(project)
    return BacktestGain(aim, fmean(before), fmean(after), mean, mean - margin, mean + margin)


def _t95(freedom: int) -> float:
    """Student's t for a two-sided 95% interval: a table, and then its Cornish-Fisher series."""
    return _T95.get(freedom, Z95 + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3)
