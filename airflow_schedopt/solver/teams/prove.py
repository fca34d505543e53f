"""Raising the lower bound: by sets of jobs, by the linear program, then by branch and bound."""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.teams.bounds import bound_of_all, earliest_starts, sharpen
from airflow_schedopt.solver.teams.exact.choices import ChoiceSearch, suits
from airflow_schedopt.solver.teams.exact.protocol import ExactSearch
from airflow_schedopt.solver.teams.exact.timeline import TimelineSearch
from airflow_schedopt.solver.teams.incumbent import Incumbent
from airflow_schedopt.solver.teams.instance import empty_solution
from airflow_schedopt.solver.teams.paths import heads, tails
from airflow_schedopt.solver.turns import EXHAUSTED, FOUND, MOST_JOBS, PAUSED, Task, climb

_MOST_JOBS_TO_SHARPEN = 3000
_CELLS_IN_A_SECOND = 10_000
"""The size of linear program that takes about a second. Its time grows with the square."""
_PIVOTS = 300
_MOST_ROUNDS_OF_ROWS = 20
_EFFORT = 30_000


class Prover:
    def __init__(self, incumbent: Incumbent, budget: Budget, wanted: Callable[[], float]) -> None:
        """`wanted` gives the bound that would end the search."""
        self._incumbent, self._budget, self._wanted = incumbent, budget, wanted
        instance = incumbent.instance
        self._head = heads(instance, incumbent.fastest, earliest_starts(instance))
        self._tail = tails(instance, incumbent.fastest)
        self._bound_by_sets()

    def first_try(self) -> Task:
        """Branch and bound straight for the optimum, which settles a small project at once."""
        if len(self._head) <= MOST_JOBS:
            yield from self._refute(inf, lambda: inf)

    def steps(self) -> Task:
        incumbent, jobs = self._incumbent, len(self._head)
        if jobs <= _MOST_JOBS_TO_SHARPEN:
            yield from sharpen(
                incumbent.instance, incumbent.load_prices, incumbent.fastest, self._head, self._tail
            )
            self._bound_by_sets()
        yield
        yield from self._linear()
        if jobs <= MOST_JOBS:
            yield from climb(lambda: incumbent.bound, lambda to: self._refute(to, self._wanted))

    @cached_property
    def _exact(self) -> ExactSearch:
        instance = self._incumbent.instance
        method = ChoiceSearch if suits(instance) else TimelineSearch
        return method(instance, self._incumbent.fastest)

    def _bound_by_sets(self) -> None:
        incumbent = self._incumbent
        incumbent.prove(
            bound_of_all(
                incumbent.instance, incumbent.load_prices, incumbent.fastest, self._head, self._tail
            )
        )

    def _linear(self) -> Task:
        incumbent, instance = self._incumbent, self._incumbent.instance
        cells = np.isfinite(instance.times[:, np.unique(instance.kind, return_index=True)[1]])
        seconds = ((cells.sum() + len(instance.pred)) / _CELLS_IN_A_SECOND) ** 2
        if seconds > (3.0 if self._budget.iterations is not None else self._budget.remaining / 3):
            return
        # Loading the library would be a fifth of the time that a small project takes.
        from airflow_schedopt.solver.teams.linear import LinearBound

        program = LinearBound(instance, self._head, self._tail, incumbent.bound, incumbent.length)
        for round_of_rows in range(_MOST_ROUNDS_OF_ROWS):
            while not program.advance(_PIVOTS):
                yield
            incumbent.prove(program.bound())
            if round_of_rows == 0 and program.solved:
                incumbent.prices = 0.8 * program.prices() + 0.2 * incumbent.load_prices
                incumbent.urgency = 0.8 * program.urgency()
            yield
            if not program.tighten():
                return

    def _refute(self, length: float, wanted: Callable[[], float]) -> Task:
        """Find every improvement on the way to showing that no plan is under `length`."""
        incumbent, instance = self._incumbent, self._incumbent.instance
        self._exact.restart(self._head, self._tail, incumbent.load_prices)
        found = empty_solution(instance)
        while True:
            goal = min(length, wanted(), incumbent.length)
            event = self._exact.explore(incumbent.just_under(goal), _EFFORT, found)
            if event == FOUND:
                incumbent.offer(found)
            elif event != PAUSED:
                break
            yield
        if event == EXHAUSTED:
            incumbent.prove(goal)
