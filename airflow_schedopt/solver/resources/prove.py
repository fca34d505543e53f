"""Raising the lower bound: by paths and loads, then by branch and bound."""

import math
from itertools import islice

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.solver.resources.bounds import Limits, Load, plain_loads, rounded_loads
from airflow_schedopt.solver.resources.exact import explore
from airflow_schedopt.solver.resources.incumbent import Incumbent
from airflow_schedopt.solver.resources.network import Solution
from airflow_schedopt.solver.resources.stages import sharpen
from airflow_schedopt.solver.resources.tree import GAVE_UP, Facts, facts_of, new_path
from airflow_schedopt.solver.turns import EXHAUSTED, FOUND, MOST_JOBS, Goal, Task, climb

_LOADS_IN_THE_TREE = 6
_NODES = 4000
_SLICES_FOR_A_PLAN = 100
_MOST_JOBS_TO_SHARPEN = 5000


class Prover:
    def __init__(self, best: Incumbent, limits: Limits, goal: Goal) -> None:
        self._best, self._limits, self._goal = best, limits, goal
        self._encoding, self._network = best.encoding, best.encoding.network
        self._loads: dict[bytes, tuple[float, Load]] = {}
        self._facts: Facts | None = None
        self._shortest = math.inf
        """The least length of a schedule found here, though no plan may have it."""
        self.finished = False
        """Whether the bound is the length of a schedule, and so can rise no further."""
        self._is_exact = best.encoding.modes.complete and len(limits.shortest) <= MOST_JOBS
        best.prove(limits.path)
        self._weigh(plain_loads(best.encoding, limits))

    def first_try(self) -> Task:
        """Branch and bound straight for the optimum, which settles a small project at once."""
        if self._is_exact:
            yield from self._refute(math.inf, Goal())

    def steps(self) -> Task:
        network, limits = self._network, self._limits
        loads = plain_loads(self._encoding, limits)
        if len(limits.shortest) <= _MOST_JOBS_TO_SHARPEN:
            yield from sharpen(network, limits, loads, whole=self._encoding.on_grid)
            self._best.prove(limits.path)
        self._loads.clear()
        for load in (*loads, *rounded_loads(network, limits)):
            self._weigh([load])
            yield
        if self._is_exact:
            self._facts = None
            yield from climb(lambda: self._best.ticks, lambda to: self._refute(to, self._goal))
            if self._best.ticks >= self._shortest * (1 - PRECISION):
                yield from islice(self._refute(math.inf, None), _SLICES_FOR_A_PLAN)
                self.finished = True

    def _weigh(self, loads: list[Load]) -> None:
        for load in loads:
            if (key := load.work.tobytes() + load.held.tobytes()) not in self._loads:
                bound = load.bound(self._network, self._limits)
                self._loads[key] = bound, load
                self._best.prove(bound)

    def _refute(self, ticks: float, goal: Goal | None) -> Task:
        """Find every improvement on the way to showing that no schedule is under `ticks`.

        Without a goal, it goes on past schedules that no plan has, for one that a plan has.
        """
        best, inner = self._best, self._encoding.inner
        if self._facts is None:
            ranked = sorted(self._loads.values(), key=lambda pair: -pair[0])[:_LOADS_IN_THE_TREE]
            self._facts = facts_of(self._network, self._limits, [load for _, load in ranked])
        path = new_path(self._network, self._limits)
        while True:
            aim = min(ticks, inner(best.makespan))
            if goal is not None:
                spare = 0.0 if self._encoding.on_grid else PRECISION
                wanted = inner(goal.bound_wanted(best.makespan) * (1 + spare))
                aim = min(aim, wanted, self._shortest)
            limit = math.ceil(aim * (1 - PRECISION / 2))
            event = explore(self._network, self._facts, path, limit, _NODES)
            if event == EXHAUSTED:
                if goal is not None and not path.state[GAVE_UP]:
                    best.prove(limit)
                return
            if event == FOUND:
                at = path.at[-1]
                length = int(at.max())
                self._shortest = min(self._shortest, length)
                best.offer(Solution(at[:-1:2].copy(), path.mode.astype(np.uint32), length))
            yield
