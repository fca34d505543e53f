"""What the threads of one search share: the best plan and the best bound."""

import math
import threading

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.resources.network import Encoding, Solution
from airflow_schedopt.solver.resources.plans import plan_of_solution
from airflow_schedopt.solver.timing import started_plan, time_plan


class Incumbent:
    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.plan = started_plan(encoding.problem)
        self.makespan = math.inf
        self.ticks = 0.0
        """No schedule of the network is shorter."""
        self._lock = threading.Lock()

    @property
    def bound(self) -> float:
        return self.encoding.outer(self.ticks)

    @property
    def optimal(self) -> bool:
        return self.bound >= self.makespan * (1 - PRECISION)

    def standing(self) -> tuple[float, float]:
        return self.makespan, self.bound

    def keep(self, plan: Plan) -> float:
        """Keep the plan if it is shorter than the best so far, and return its makespan."""
        makespan = time_plan(self.encoding.problem, plan).makespan
        with self._lock:
            if makespan < self.makespan * (1 - PRECISION / 10):
                self.plan, self.makespan = plan, makespan
        return makespan

    def offer(self, solution: Solution) -> bool:
        """False if no plan is as short, because a job in it makes one that it follows wait."""
        promised = self.encoding.outer(solution.length)
        if promised >= self.makespan * (1 - PRECISION / 10) and self.encoding.modes.complete:
            return True
        return self.keep(plan_of_solution(self.encoding, solution)) <= promised * (1 + PRECISION)

    def prove(self, ticks: float) -> None:
        if self.encoding.on_grid:
            ticks = math.ceil(ticks * (1 - PRECISION))
        with self._lock:
            self.ticks = max(self.ticks, ticks)
