"""A project's unknown durations, as the plans of a problem meet them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.durations.cells import UNUSED
from airflow_schedopt.durations.draws import Sampler
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.duration import Method
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem


@dataclass(frozen=True, eq=False)
class Uncertainty:
    problem: Problem
    durations: Durations
    base: Sampler

    @classmethod
    def of(cls, problem: Problem, correlation: float, seed: int) -> Self:
        durations = Durations.of(problem.project, correlation, seed)
        pace = np.array([1 / performer.speed for performer in problem.performers])
        base = durations.base._replace(cell=_cells(problem, durations), pace=pace)
        return cls(problem, durations, base)

    @property
    def weights(self) -> Floats:
        return self.durations.weights

    @property
    def ruled_out(self) -> int:
        return self.durations.ruled_out

    def cells(self, plan: Plan) -> Ints:
        """The cell of each entry in the plan's `members`."""
        return np.asarray(self.base.cell[plan.member_jobs, plan.members])

    def method(self, plan: Plan | None = None) -> Method:
        """What the durations of one plan call for, or those of all plans."""
        if plan is None:
            return self.durations.method_for(self.base.cell[np.isfinite(self.problem.times)])
        return self.durations.method_for(self.cells(plan))

    def varying_jobs(self, plan: Plan) -> Flags:
        """The jobs for which some member's own time is uncertain."""
        varies = self.durations.varies[self.cells(plan)]
        return np.bincount(plan.member_jobs, varies, len(plan.order)) > 0

    def sampler(self, method: Method, *stream: int) -> Sampler:
        """Samplers with different `stream` numbers are independent."""
        sampler = self.durations.sampler(method, *stream)
        return sampler._replace(cell=self.base.cell, pace=self.base.pace)

    def sample_weights(self, method: Method, samples: int) -> Floats:
        """One for each sample, or for each scenario if the method is not simulation."""
        return np.full(samples, 1 / samples) if method == "simulation" else self.weights

    def spreads(self) -> Floats:
        """Jobs by performers: the standard deviation of each one's time alone."""
        base = self.base
        paces = np.where(base.by_speed[base.cell], base.pace, 1.0)
        return np.asarray(self.durations.moments[1][base.cell] * paces)


def _cells(problem: Problem, durations: Durations) -> Ints:
    """Jobs by performers."""
    project = problem.project
    index = np.full((len(project.jobs), len(problem.performers)), UNUSED, np.int64)
    numbers = iter(durations.cells.tolist())
    rows = zip(index, project.jobs, problem.milestone, problem.columns_by_cell(), strict=True)
    for row, job, milestone, by_cell in rows:
        own = {key: next(numbers) for key in job.cells}
        if job.id in project.progress:
            row[:] = next(iter(own.values()))
        elif not milestone:
            for key, columns in by_cell.items():
                row[columns] = own[key]
    return index
