"""Local search for small projects: free some jobs of a plan and place them again, exactly.

Annealing cannot pass between plans that differ in several long jobs at once. This can.
"""

import numpy as np

from airflow_schedopt.compute.arrays import Flags
from airflow_schedopt.solver.board import Board
from airflow_schedopt.solver.exact.choices import ChoiceSearch
from airflow_schedopt.solver.exact.protocol import EXHAUSTED, FOUND
from airflow_schedopt.solver.instance import Draft, copy_of, empty_draft
from airflow_schedopt.solver.paths import heads, tails
from airflow_schedopt.solver.turns import Task

_EFFORT = 50_000
_PATIENCE = 25


class Rebuilder:
    def __init__(self, board: Board, random: np.random.Generator) -> None:
        instance = board.instance
        self._board, self._random = board, random
        self._search = ChoiceSearch(instance, board.fastest)
        self._head = heads(instance, board.fastest, instance.release)
        self._tail = tails(instance, board.fastest)
        self._found = empty_draft(instance)
        self._shares = [0.3, 0.3, 0.3]
        """Of the jobs, how many each way of picking frees. It grows while that stays easy."""

    def polish(self, draft: Draft) -> Task:
        """Rebuild until enough tries in a row have gained nothing."""
        board, search = self._board, self._search
        length, misses = board.measure(draft), 0
        while misses < _PATIENCE:
            way = int(self._random.integers(len(self._shares)))
            search.restart(self._head, self._tail, board.load_prices)
            search.hold(draft, ~self._freed(draft, way))
            misses += 1
            while (
                event := search.explore(board.just_under(length), _EFFORT, self._found)
            ) == FOUND:
                shorter = board.measure(self._found)
                if shorter >= length:
                    break
                draft, length, misses = copy_of(self._found), shorter, 0
                board.offer(draft, length)
            self._shares[way] = min(1.0, self._shares[way] * (1.04 if event == EXHAUSTED else 0.93))
            yield

    def _freed(self, draft: Draft, way: int) -> Flags:
        """Jobs at random, jobs near in time, or the jobs of a few performers."""
        jobs, random = len(draft.order), self._random
        key = random.random(jobs)
        if way == 1:
            key[draft.order] = np.abs(np.arange(jobs) - random.uniform(0, jobs)) + 4 * key
        elif way == 2:
            key = 0.1 * key + random.random(len(self._board.prices))[draft.teams[:, 0]]
        freed = np.zeros(jobs, bool)
        freed[np.argsort(key)[: 2 + int(self._shares[way] * jobs)]] = True
        return freed
