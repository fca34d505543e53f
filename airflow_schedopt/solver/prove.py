"""Raising the lower bound: by sets of jobs, by the linear program, then by branch and bound."""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.board import Board
from airflow_schedopt.solver.bounds import bound_of_all, earliest_starts, sharpen
from airflow_schedopt.solver.exact.choices import ChoiceSearch, suits
from airflow_schedopt.solver.exact.protocol import EXHAUSTED, FOUND, MOST_JOBS, PAUSED, ExactSearch
from airflow_schedopt.solver.exact.timeline import TimelineSearch
from airflow_schedopt.solver.instance import empty_draft
from airflow_schedopt.solver.paths import heads, tails
from airflow_schedopt.solver.turns import Task, climb

_MOST_JOBS_TO_SHARPEN = 3000
_CELLS_IN_A_SECOND = 10_000
"""The size of linear program that takes about a second. Its time grows with the square."""
_PIVOTS = 300
_MOST_ROUNDS_OF_ROWS = 20
_EFFORT = 30_000


class Prover:
    def __init__(self, board: Board, budget: Budget, wanted: Callable[[], float]) -> None:
        """`wanted` gives the bound that would end the search."""
        self._board, self._budget, self._wanted = board, budget, wanted
        instance = board.instance
        self._head = heads(instance, board.fastest, earliest_starts(instance))
        self._tail = tails(instance, board.fastest)
        self._bound_by_sets()

    def first_try(self) -> Task:
        """Branch and bound straight for the optimum, which settles a small project at once."""
        if len(self._head) <= MOST_JOBS:
            yield from self._refute(inf, lambda: inf)

    def steps(self) -> Task:
        board, jobs = self._board, len(self._head)
        if jobs <= _MOST_JOBS_TO_SHARPEN:
            yield from sharpen(
                board.instance, board.load_prices, board.fastest, self._head, self._tail
            )
            self._bound_by_sets()
        yield
        yield from self._linear()
        if jobs <= MOST_JOBS:
            yield from climb(lambda: board.bound, lambda to: self._refute(to, self._wanted))

    @cached_property
    def _exact(self) -> ExactSearch:
        instance = self._board.instance
        method = ChoiceSearch if suits(instance) else TimelineSearch
        return method(instance, self._board.fastest)

    def _bound_by_sets(self) -> None:
        board = self._board
        board.prove(
            bound_of_all(board.instance, board.load_prices, board.fastest, self._head, self._tail)
        )

    def _linear(self) -> Task:
        board, instance = self._board, self._board.instance
        cells = np.isfinite(instance.times[:, np.unique(instance.kind, return_index=True)[1]])
        seconds = ((cells.sum() + len(instance.pred)) / _CELLS_IN_A_SECOND) ** 2
        if seconds > (3.0 if self._budget.iterations is not None else self._budget.remaining / 3):
            return
        # Loading the library would be a fifth of the time that a small project takes.
        from airflow_schedopt.solver.linear import LinearBound

        program = LinearBound(instance, self._head, self._tail, board.bound, board.length)
        for round_of_rows in range(_MOST_ROUNDS_OF_ROWS):
            while not program.advance(_PIVOTS):
                yield
            board.prove(program.bound())
            if round_of_rows == 0 and program.solved:
                board.prices = 0.8 * program.prices() + 0.2 * board.load_prices
                board.urgency = 0.8 * program.urgency()
            yield
            if not program.tighten():
                return

    def _refute(self, length: float, wanted: Callable[[], float]) -> Task:
        """Find every improvement on the way to showing that no plan is under `length`."""
        board, instance = self._board, self._board.instance
        self._exact.restart(self._head, self._tail, board.load_prices)
        found = empty_draft(instance)
        while True:
            goal = min(length, wanted(), board.length)
            event = self._exact.explore(board.just_under(goal), _EFFORT, found)
            if event == FOUND:
                board.offer(found)
            elif event != PAUSED:
                break
            yield
        if event == EXHAUSTED:
            board.prove(goal)
