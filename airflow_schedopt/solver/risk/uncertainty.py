"""A project's unknown durations, laid out for compiled code to draw from."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, offsets, owners
from airflow_schedopt.durations import tables
from airflow_schedopt.durations.draws import Sampler
from airflow_schedopt.durations.running import Remainder, remainders
from airflow_schedopt.model.duration import Method
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem

_Outcome = tuple[float, float, float]
"""A low end, a width and a shape."""

_UNUSED = 0
"""The cell of a done job, and of a performer that cannot do a job."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    problem: Problem
    weights: Floats
    """The chances of the scenarios that are still possible; a single 1 if there are none."""
    ruled_out: int
    """Scenarios in which a job that is running would have ended."""
    base: Sampler
    seed: int

    @classmethod
    def of(cls, problem: Problem, correlation: float, seed: int) -> Self:
        project = problem.project
        running = {
            job: remainders(project, project.jobs[job])
            for job, team in problem.started_teams.items()
            if team and project.progress[project.jobs[job].id].end is None
        }
        prior = np.array(project.probabilities or [1.0])
        weights = _conditioned(prior, running)
        scenarios = np.flatnonzero(weights)
        cells = _Cells(project, scenarios.tolist())
        for job in np.flatnonzero(problem.waiting & ~problem.milestone).tolist():
            cells.add_waiting(job)
        for job, outcomes in running.items():
            cells.add_running(job, outcomes)
        # Normal scores with this correlation give durations with the stated rank correlation.
        shared = min(1.0, 2 * math.sin(math.pi * correlation / 6))
        low, width, shape = np.array([o for cell in cells.outcomes for o in cell]).T.copy()
        sampler = Sampler(
            cells.index,
            np.array(cells.by_speed),
            np.array([1 / performer.speed for performer in project.performers]),
            offsets(map(len, cells.outcomes)),
            low,
            width,
            shape,
            np.array(cells.table),
            tables.normal_scores(),
            np.cumsum(weights[scenarios]),
            math.sqrt(shared),
            math.sqrt(1 - shared),
            stream=0,
            exact=False,
        )
        ruled_out = int(np.count_nonzero(prior)) - len(scenarios)
        return cls(problem, weights[scenarios], ruled_out, sampler, seed)

    def cells(self, plan: Plan) -> Ints:
        """The cell of each entry in the plan's `members`."""
        return np.asarray(self.base.cell[plan.member_jobs, plan.members])

    def method(self, plan: Plan | None = None) -> Method:
        """What the durations of one plan call for, or those of all plans."""
        if plan is None:
            cells = self.base.cell[np.isfinite(self.problem.times)]
        else:
            cells = self.cells(plan)
        first = self.base.first
        if np.maximum.reduceat(self.base.width, first[:-1])[cells].any():
            return "simulation"
        return "exact" if (np.diff(first)[cells] > 1).any() else "no_uncertainty"

    def varying_jobs(self, plan: Plan) -> Flags:
        """The jobs for which some member's own time is uncertain."""
        first = self.base.first
        varies = (np.maximum.reduceat(self.base.width, first[:-1]) > 0) | (np.diff(first) > 1)
        return np.bincount(plan.member_jobs, varies[self.cells(plan)], len(plan.order)) > 0

    def sampler(self, method: Method, *stream: int) -> Sampler:
        """Samplers with different `stream` numbers are independent."""
        state = np.random.SeedSequence(self.seed, spawn_key=stream).generate_state(1, np.uint64)
        return self.base._replace(stream=int(state[0]) >> 1, exact=method != "simulation")

    def sample_weights(self, method: Method, samples: int) -> Floats:
        """One for each sample, or for each scenario if the method is not simulation."""
        return np.full(samples, 1 / samples) if method == "simulation" else self.weights

    def spreads(self) -> Floats:
        """Jobs by performers: the standard deviation of each one's time alone."""
        base, cells = self.base, owners(self.base.first)
        scenarios = np.arange(len(cells)) - base.first[cells]
        chances = np.where(np.diff(base.first)[cells] > 1, self.weights[scenarios], 1.0)
        rows, mass = np.arange(len(base.table)), np.gradient(tables.probabilities())
        centre, square = (np.interp(base.shape, rows, base.table**k @ mass) for k in (1, 2))
        means = np.where(cells == _UNUSED, 0.0, base.low) + base.width * centre
        apart = means - np.bincount(cells, chances * means)[cells]
        variances = np.bincount(cells, chances * (apart**2 + base.width**2 * (square - centre**2)))
        paces = np.where(base.by_speed[base.cell], base.pace, 1.0)
        return np.asarray(np.sqrt(variances.clip(0))[base.cell] * paces)


def _conditioned(prior: Floats, running: dict[int, list[Remainder]]) -> Floats:
    weights = prior / prior.sum()
    for outcomes in running.values():
        updated = weights * [outcome.chance for outcome in outcomes]
        # A job that has outlasted every scenario says nothing about which of them holds.
        if updated.any():
            weights = updated / updated.sum()
    return np.asarray(weights)


class _Cells:
    def __init__(self, project: Project, scenarios: list[int]) -> None:
        self.project = project
        self.scenarios = scenarios
        self.index = np.full((len(project.jobs), len(project.performers)), _UNUSED, np.int64)
        self.outcomes: list[list[_Outcome]] = [[(math.inf, 0.0, 0.0)]]
        self.by_speed = [False]
        self.table = list(tables.shapes())
        self._columns: dict[frozenset[str | None], dict[str | None, list[int]]] = {}

    def add_waiting(self, index: int) -> None:
        job = self.project.jobs[index]
        keys = frozenset(job.cells)
        if keys not in self._columns:
            self._columns[keys] = {}
            for column, performer in enumerate(self.project.performers):
                self._columns[keys].setdefault(job.cell_key(performer), []).append(column)
        for key, columns in self._columns[keys].items():
            if key in keys and (cell := job.cells[key]).mean < math.inf:
                durations = cell.outcomes
                if len(durations) > 1:
                    durations = tuple(durations[scenario] for scenario in self.scenarios)
                outcomes = [(d.low, d.high - d.low, tables.shape_of(d)) for d in durations]
                self.index[index, columns] = self._add(outcomes, by_speed=key is None)

    def add_running(self, index: int, by_scenario: list[Remainder]) -> None:
        """The whole team draws on one cell, whose table is the job's own."""
        possible = [by_scenario[scenario] for scenario in self.scenarios]
        outcomes: dict[Remainder, _Outcome] = {}
        for remainder in dict.fromkeys(possible):
            low, width = float(remainder.times[0]), float(np.ptp(remainder.times))
            outcomes[remainder] = low, width, len(self.table) if width else 0.0
            if width:
                self.table.append((remainder.times - low) / width)
        self.index[index] = self._add([outcomes[r] for r in possible], by_speed=False)

    def _add(self, outcomes: list[_Outcome], *, by_speed: bool) -> int:
        self.outcomes.append(outcomes[:1] if len(set(outcomes)) == 1 else outcomes)
        self.by_speed.append(by_speed)
        return len(self.outcomes) - 1
