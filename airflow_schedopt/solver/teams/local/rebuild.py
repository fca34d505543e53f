"""Local search for small projects: free some jobs of a plan and place them again, exactly.

Annealing cannot pass between plans that differ in several long jobs at once. This can.
"""

import numpy as np

from airflow_schedopt.compute.arrays import Flags
from airflow_schedopt.solver.teams.exact.choices import ChoiceSearch
from airflow_schedopt.solver.teams.incumbent import Incumbent
from airflow_schedopt.solver.teams.instance import Solution, copy_of, empty_solution
from airflow_schedopt.solver.teams.paths import heads, tails
from airflow_schedopt.solver.turns import EXHAUSTED, FOUND, Task

_EFFORT = 50_000
_PATIENCE = 25


class Rebuilder:
    def __init__(self, incumbent: Incumbent, random: np.random.Generator) -> None:
        instance = incumbent.instance
        self._incumbent, self._random = incumbent, random
        self._search = ChoiceSearch(instance, incumbent.fastest)
        self._head = heads(instance, incumbent.fastest, instance.release)
        self._tail = tails(instance, incumbent.fastest)
        self._found = empty_solution(instance)
        self._shares = [0.3, 0.3, 0.3]
        """Of the jobs, how many each way of picking frees. It grows while that stays easy."""

    def polish(self, solution: Solution) -> Task:
        """Rebuild until enough tries in a row have gained nothing."""
        incumbent, search = self._incumbent, self._search
        length, misses = incumbent.measure(solution), 0
        while misses < _PATIENCE:
            way = int(self._random.integers(len(self._shares)))
            search.restart(self._head, self._tail, incumbent.load_prices)
            search.hold(solution, ~self._freed(solution, way))
            misses += 1
            while (
                event := search.explore(incumbent.just_under(length), _EFFORT, self._found)
            ) == FOUND:
                shorter = incumbent.measure(self._found)
                if shorter >= length:
                    break
                solution, length, misses = copy_of(self._found), shorter, 0
                incumbent.offer(solution, length)
            self._shares[way] = min(1.0, self._shares[way] * (1.04 if event == EXHAUSTED else 0.93))
            yield

    def _freed(self, solution: Solution, way: int) -> Flags:
        """Jobs at random, jobs near in time, or the jobs of a few performers."""
        jobs, random = len(solution.order), self._random
        key = random.random(jobs)
        if way == 1:
            key[solution.order] = np.abs(np.arange(jobs) - random.uniform(0, jobs)) + 4 * key
        elif way == 2:
            key = 0.1 * key + random.random(len(self._incumbent.prices))[solution.teams[:, 0]]
        freed = np.zeros(jobs, bool)
        freed[np.argsort(key)[: 2 + int(self._shares[way] * jobs)]] = True
        return freed
