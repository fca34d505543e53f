"""What the threads of one search share: the best plan, the best bound, and when to stop."""

import math
import threading

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.solver.teams.bounds import time_grid
from airflow_schedopt.solver.teams.instance import (
    Instance,
    Solution,
    copy_of,
    empty_solution,
    estimate_prices,
    fastest_times,
)
from airflow_schedopt.solver.teams.local.walk import new_walk, retime


class Incumbent:
    """All times are on the instance's scale."""

    def __init__(self, instance: Instance, settled: float = 0.0) -> None:
        """`settled` is when the started work ends. No plan ends sooner."""
        self.instance = instance
        self.fastest = fastest_times(instance)
        self.load_prices = self.prices = estimate_prices(instance)
        self.urgency: Floats = np.zeros(len(self.fastest))
        self.best = empty_solution(instance)
        self.length = math.inf
        self.bound = max(0.0, settled)
        self._grid = time_grid(instance, settled)
        self._lock = threading.Lock()

    @property
    def optimal(self) -> bool:
        return self.bound >= self.length * (1 - PRECISION)

    def measure(self, solution: Solution) -> float:
        return retime(self.instance, new_walk(solution, self.prices, self.urgency, 0), 0.0)

    def offer(self, solution: Solution, length: float | None = None) -> None:
        """Keep a copy of the solution if it is shorter than the best so far."""
        length = self.measure(solution) if length is None else length
        with self._lock:
            if length < self.length * (1 - PRECISION / 10) or self.length == math.inf:
                self.best, self.length = copy_of(solution), length

    def prove(self, bound: float) -> None:
        if self._grid:
            bound = max(bound, math.ceil(bound * (1 - PRECISION) / self._grid) * self._grid)
        with self._lock:
            self.bound = max(self.bound, bound)

    def just_under(self, length: float) -> float:
        """Showing that no plan is shorter than this shows that none is shorter than `length`."""
        if self._grid:
            return (math.ceil(length * (1 - PRECISION) / self._grid) - 0.99) * self._grid
        return length * (1 - PRECISION / 2)
