"""A project's unknown durations, each free within a range of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.model.duration import Cell
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.retiming import retiming
from airflow_schedopt.solver.timing import team_times, time_plan


@dataclass(frozen=True, eq=False)
class Box:
    """A point of the box has a value for each cell of the jobs that are left to do."""

    problem: Problem
    cells: tuple[tuple[int, str | None], ...]
    """Each cell's job and key."""
    owner: Ints
    """Jobs by performers: the cell that sets the time, or -1 where none can change it."""
    speed: Floats
    """Jobs by performers: what the cell's value is divided by."""
    mean: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Each cell runs from its least to its greatest value over all scenarios."""
        project = problem.project
        owner, speed = np.full(problem.times.shape, -1), np.ones(problem.times.shape)
        speeds = np.array([performer.speed for performer in problem.performers])
        cells: list[tuple[int, str | None]] = []
        ranges: list[tuple[float, float, float]] = []
        columns = list(problem.columns_by_cell())
        for index in np.flatnonzero(problem.unfinished & ~problem.milestone).tolist():
            job = project.jobs[index]
            for key, cell in job.cells.items():
                if cell.mean < math.inf and (used := columns[index].get(key)):
                    owner[index, used] = len(cells)
                    if key is None:
                        speed[index, used] = speeds[used]
                    cells.append((index, key))
                    ranges.append(_range(cell, project.probabilities))
        owner[np.isinf(problem.times)] = -1
        mean, low, high = np.array(ranges).reshape(-1, 3).T
        return cls(problem, tuple(cells), owner, speed, mean, low, high)

    @property
    def is_monotone(self) -> bool:
        """Whether no plan, and no optimum, gets shorter anywhere as a value grows."""
        jobs = np.array([job for job, _ in self.cells], np.int64)
        return not self.problem.reversing[jobs[self.low < self.high]].any()

    def span_of(self, plan: Plan) -> tuple[float, float]:
        """The plan ends within these all over the box. Only the first may not be reached."""
        fast, slow = self.at(self.low), self.at(self.high)
        reversing = self.problem.reversing
        play = np.zeros(len(reversing))
        play[reversing] = team_times(slow.times, plan)[reversing]
        play[reversing] -= team_times(fast.times, plan)[reversing]
        least, most = (
            time_plan(replace(end, constraints=end.constraints._replace(play=sign * play)), plan)
            for end, sign in ((fast, -1), (slow, 1))
        )
        return least.makespan, most.makespan

    def around_mean(self, fraction: float) -> Self:
        return replace(self, low=self.mean * (1 - fraction), high=self.mean * (1 + fraction))

    def point(self, shares: Floats) -> Floats:
        """The values that lie these shares of the way from `low` to `high`."""
        return self.low * (1 - shares) + self.high * shares

    def times(self, values: Floats) -> Floats:
        own = np.append(values, 0.0)[self.owner] / self.speed
        return np.where(self.owner >= 0, own, self.problem.times)

    def at(self, values: Floats) -> Problem:
        return self.problem.with_times(self.times(values))

    def makespans(self, plan: Plan) -> Callable[[Floats], float]:
        """The plan's makespan as a function of a point."""
        entries, makespan = (plan.member_jobs, plan.members), retiming(self.problem, plan)
        owner, times = self.owner[entries], self.problem.times[entries]
        moves = np.flatnonzero(owner >= 0)
        owner, speed = owner[moves], self.speed[entries][moves]

        def at(values: Floats) -> float:
            times[moves] = values[owner] / speed
            return makespan(times)

        return at

    def used_by(self, plan: Plan, jobs: Flags | None = None) -> Floats:
        """1 for each cell that sets the time of a member of the plan, on these jobs; else 0."""
        owners = self.owner[plan.member_jobs, plan.members]
        if jobs is not None:
            owners = owners[jobs[plan.member_jobs]]
        used = np.zeros(len(self.cells))
        used[owners[owners >= 0]] = 1.0
        return used

    def durations(self, values: Floats) -> dict[str, Any]:
        """A point in the form of an estimates file's `durations`."""
        project = self.problem.project
        document: dict[str, Any] = {}
        for cell, ((index, key), value) in enumerate(zip(self.cells, values.tolist(), strict=True)):
            job = project.jobs[index]
            if key is not None:
                document.setdefault(job.id, {})[key] = value
            elif len(job.cells) == 1:
                document[job.id] = value
            else:
                for column in np.flatnonzero(self.owner[index] == cell).tolist():
                    performer = self.problem.performers[column]
                    document.setdefault(job.id, {})[performer.id] = value / performer.speed
        return document


def _range(cell: Cell, probabilities: tuple[float, ...]) -> tuple[float, float, float]:
    outcomes = cell.outcomes
    if len(outcomes) > 1:
        outcomes = tuple(o for o, chance in zip(outcomes, probabilities, strict=True) if chance > 0)
    return cell.mean, min(o.low for o in outcomes), max(o.high for o in outcomes)
