"""Forecasts and speed-ups for fixed plans."""

from collections.abc import Iterator

import numpy as np

from airflow_schedopt.analysis.prospects import prospects
from airflow_schedopt.analysis.whatif.result import Speedup
from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch.aim import deadlines_of
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.gain import Aim, Prospect
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.given import given_plan
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.repair import repair
from airflow_schedopt.solver.risk.simulation import simulate
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.schedules import schedule_of
from airflow_schedopt.solver.search import search
from airflow_schedopt.solver.timing import time_plan

_TIMED_JOBS = 1_000_000


class FixedTrials:
    aim: Aim = "makespan"

    def __init__(
        self, project: Project, schedule: Schedule | None, solving: Budget, seconds_a_size: float
    ) -> None:
        self.problem, self.seconds = Problem.of(project), seconds_a_size
        self.plan, solved = given_plan(self.problem, schedule, solving)
        self.is_optimal = solved is not None and solved.makespan <= solved.bound * (1 + PRECISION)
        self._count = min(4000, max(200, _TIMED_JOBS // len(project.jobs)))
        sampled = Uncertainty.of(self.problem, 0, solving.seed).method() == "simulation"
        self.samples = self._count if sampled else None

    def forecast(self, project: Project, budget: Budget) -> list[Prospect]:
        """Each size but today's gets the shortest plan that can be found for it."""
        problem, plan = self.problem, self.plan
        if project != problem.project:
            problem = Problem.of(project)
            start = repair(problem, schedule_of(self.problem, plan))
            plan = search(problem, budget.part(0.8 * self.seconds), starts=[start]).plan
        found = simulate(Uncertainty.of(problem, 0, budget.seed), plan, self._count, budget, REPORT)
        ends = np.column_stack([found.makespans, found.ends])
        return prospects(ends, found.weights, deadlines_of(project))

    def speedups(self, budget: Budget) -> Iterator[Speedup | None]:
        """At mean durations, the longest first, and None for each that the time does not reach.

        Only a plan that is proved optimal is made anew for each. With any other, the search's luck
        would pass for the job's effect.
        """
        problem, project = self.problem, self.problem.project
        timing = time_plan(problem, self.plan)
        lengths, deadlines = timing.end - timing.start, deadlines_of(project)
        watched = [project.job_index[job.id] for job in project.deliverables]

        def lateness(ends: Floats) -> float:
            return float((np.append(ends.max(), ends[watched]) - deadlines).clip(0).sum())

        ahead = [j for j in np.argsort(-lengths).tolist() if problem.waiting[j] and lengths[j] > 0]
        for done, job in enumerate(ahead):
            if budget.spent:
                yield None
                continue
            times = problem.times.copy()
            times[job] /= 2
            quicker = problem.with_times(times)
            plan: Plan = self.plan
            if self.is_optimal:
                share = budget.part(budget.remaining / (len(ahead) - done))
                plan = search(quicker, share, starts=[plan]).plan
            found = time_plan(quicker, plan)
            yield Speedup(
                project.jobs[job].id,
                float(lengths[job]),
                round(timing.makespan - found.makespan, 9),
                round(lateness(timing.end) - lateness(found.end), 9),
            )
