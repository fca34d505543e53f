"""Forecasts and speed-ups under priorities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from airflow_schedopt.analysis.by_priority.plans import priorities_of
from airflow_schedopt.analysis.prospects import prospects
from airflow_schedopt.analysis.whatif.result import Speedup
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.dispatch.aim import finish_aim
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.search import JOBS_A_SECOND, search
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.gain import Prospect
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.tasks import task_id_of

_FEWEST_SAMPLES = 200
_LARGE = 10_000
"""Jobs. Beyond so many, fewer samples have to do."""
_SECONDS_A_JOB_TO_PLAN = 5e-5
"""For the rules of thumb alone, which a search tries however little time it has."""


class PriorityTrials:
    def __init__(
        self,
        project: Project,
        schedule: Schedule | None,
        solving: Budget,
        seconds_a_size: float,
        *,
        current: bool,
    ) -> None:
        """Unless priorities are given, each size gets its own, from the best at today's size."""
        self.evaluator = evaluator = Evaluator(project, Durations.of(project, seed=solving.seed))
        self.aim, self.seconds = finish_aim(project), seconds_a_size
        affordable = _SECONDS_A_JOB_TO_PLAN * len(project.jobs) <= max(0.1, seconds_a_size)
        self.replans = schedule is None and not current and affordable
        if schedule is not None:
            self.priorities = priorities_of(evaluator, schedule)
        elif current:
            self.priorities = evaluator.steering.current
        else:
            self.priorities = search(evaluator, solving, solving.remaining).priorities
        fewest = _FEWEST_SAMPLES * min(_LARGE, len(project.jobs))
        timed_jobs = max(fewest, 0.4 * self.seconds * JOBS_A_SECOND)
        self.nights = evaluator.samples(REPORT, timed_jobs, most=4000)
        self.samples = None if evaluator.exact else len(self.nights.weights)

    def forecast(self, project: Project, budget: Budget) -> list[Prospect]:
        evaluator, priorities = Evaluator(project, self.evaluator.durations), self.priorities
        if self.replans:
            share = 0.5 * self.seconds
            alone = replace(budget.part(share), workers=1)
            priorities = search(evaluator, alone, share, kept=priorities, patience=0.3).priorities
        score = evaluator.score(priorities, self.nights)
        return prospects(score.ends, score.weights, evaluator.deadlines)

    def speedups(self, budget: Budget) -> Iterator[Speedup | None]:
        """The most promising first, and None for each that the time does not reach."""
        evaluator, simulator = self.evaluator, self.evaluator.simulator
        jobs, lengths = evaluator.project.jobs, simulator.lengths(evaluator.durations.means())
        tasks: dict[str, list[int]] = {}
        for job in np.flatnonzero(np.isnan(simulator.system.started_at) & (lengths > 0)).tolist():
            tasks.setdefault(task_id_of(jobs[job].id), []).append(job)
        affordable = 0.5 * budget.remaining * budget.workers * JOBS_A_SECOND / max(1, len(tasks))
        samples = evaluator.samples(REPORT, affordable, most=2000)
        base = evaluator.score(self.priorities, samples)
        promise = (simulator.holding_up(self.priorities, samples) + 0.01) * lengths

        def halved(task: str) -> Speedup | None:
            if budget.spent:
                return None
            # A quicker task does not wait less between its tries.
            working = [job for job in tasks[task] if not jobs[job].is_wait] or tasks[task]
            factors = np.where(np.isin(simulator.column_jobs, working), 0.5, 1.0)
            score = evaluator.score(self.priorities, samples._replace(rows=samples.rows * factors))
            return Speedup(
                jobs[working[0]].id if len(tasks[task]) == 1 else task,
                float(lengths[working].max()),
                round(base.expected(base.finish - score.finish), 9),
                round(base.expected(base.lateness - score.lateness), 9),
            )

        by_promise = sorted(tasks, key=lambda task: -promise[tasks[task]].sum())
        return in_parallel(halved, by_promise, budget.workers)
