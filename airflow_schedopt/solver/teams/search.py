"""The search for teams and their order: first plans, then local search and proof side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice

import numpy as np

from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Link, Performer, Project
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.teams.exact.choices import ChoiceSearch
from airflow_schedopt.solver.teams.exact.timeline import TimelineSearch
from airflow_schedopt.solver.teams.greedy import GREEDS, by_greed
from airflow_schedopt.solver.teams.incumbent import Incumbent
from airflow_schedopt.solver.teams.insertion import by_insertion
from airflow_schedopt.solver.teams.instance import Encoding
from airflow_schedopt.solver.teams.local.improve import Improver
from airflow_schedopt.solver.teams.prove import Prover
from airflow_schedopt.solver.timing import time_plan
from airflow_schedopt.solver.turns import Goal, Outcome, Task, Turns

_OPENING_SLICES = 20
_OPENING_JOBS = 300
"""Up to this size, a brief search comes before any early stop but a proved optimum."""


def search(
    problem: Problem, budget: Budget, starts: Sequence[Plan], goal: Goal, known_bound: float
) -> Outcome:
    encoding = Encoding.of(problem)
    incumbent = Incumbent(encoding.instance, encoding.inner(encoding.settled))
    incumbent.prove(encoding.inner(known_bound))
    for start in starts:
        incumbent.offer(encoding.solution(start))
    _Run(encoding, incumbent, budget, goal).run()

    plan, *others = (*starts, encoding.plan(incumbent.best))
    makespan = time_plan(problem, plan).makespan
    for candidate in others:
        length = time_plan(problem, candidate).makespan
        if length < makespan * (1 - PRECISION / 10):
            plan, makespan = candidate, length
    bound = encoding.outer(incumbent.bound)
    optimal = bound >= makespan * (1 - PRECISION) or incumbent.optimal
    return Outcome(plan, makespan, makespan if optimal else bound, incumbent.load_prices)


@cache
def warm_up(*, rare_too: bool = False) -> None:
    """Compile, or load, the kernels of `search`. Those that few projects need wait for them."""
    cells: dict[str | None, Cell] = {"a": Cell.of([Duration.fixed(2.0)])}
    cells["b"] = Cell.of([Duration.fixed(3.0)])
    jobs = (Job("1", cells), Job("2", cells), Job("3", cells, (Link("1"),), 2))
    problem = Problem.of(Project("", (Performer("a"), Performer("b")), jobs))
    encoding, budget = Encoding.of(problem), Budget.start(0, iterations=1)
    incumbent = Incumbent(encoding.instance)
    incumbent.offer(by_insertion(encoding.instance))
    incumbent.offer(by_greed(encoding.instance, incumbent.prices, GREEDS[0]))
    time_plan(problem, encoding.plan(incumbent.best))
    next(Improver(incumbent, budget, 0).first_round())
    for method in (ChoiceSearch, TimelineSearch) if rare_too else (ChoiceSearch,):
        exact = method(encoding.instance, incumbent.fastest)
        exact.restart(np.zeros(len(jobs)), np.zeros(len(jobs)), incumbent.prices)
        exact.explore(0.0, 1, incumbent.best)


@dataclass
class _Run:
    encoding: Encoding
    incumbent: Incumbent
    budget: Budget
    goal: Goal

    def run(self) -> None:
        incumbent, budget = self.incumbent, self.budget
        prover, improver = Prover(incumbent, budget, self._wanted), Improver(incumbent, budget, 0)
        turns = Turns(budget, self._standing)
        self._first_plans()
        brief = len(incumbent.fastest) <= _OPENING_JOBS
        if brief:
            turns.work([islice(prover.first_try(), _OPENING_SLICES)], self._closed)
        turns.work([improver.first_round()], self._closed if brief else self._answered)

        def improve(worker: int) -> Task:
            return Improver(incumbent, budget, worker).rounds()

        if not self._answered():
            turns.side_by_side(improver.rounds(), improve, prover.steps(), self._answered)

    def _first_plans(self) -> None:
        """One plan in any case, and more while there is time for them."""
        incumbent, instance = self.incumbent, self.incumbent.instance
        began = stopwatch.seconds()
        incumbent.offer(by_greed(instance, incumbent.prices, GREEDS[0]))
        took = stopwatch.seconds() - began
        more = [partial(by_greed, instance, incumbent.prices, greed) for greed in GREEDS[1:]]
        for turn, build in enumerate((partial(by_insertion, instance), *more)):
            # Local search makes better use of a short time than a third or fourth first plan.
            if self._closed() or (1 + 2 * turn) * took > self.budget.remaining:
                break
            incumbent.offer(build())

    def _standing(self) -> tuple[float, float]:
        return self.encoding.outer(self.incumbent.length), self.encoding.outer(self.incumbent.bound)

    def _wanted(self) -> float:
        """The bound that would end the search, with a hair to spare for rounding."""
        wanted = self.goal.bound_wanted(self.encoding.outer(self.incumbent.length))
        return min(self.incumbent.length, self.encoding.inner(wanted * (1 + PRECISION)))

    def _closed(self) -> bool:
        return self.budget.spent or self.incumbent.optimal

    def _answered(self) -> bool:
        return self._closed() or self.goal.is_met(*self._standing())
