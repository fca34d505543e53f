"""Local search: rounds of annealing from the best plan so far, each longer than the last."""

import math

import numpy as np

from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.teams.bounds import priced_work
from airflow_schedopt.solver.teams.exact.choices import suits
from airflow_schedopt.solver.teams.incumbent import Incumbent
from airflow_schedopt.solver.teams.instance import empty_solution
from airflow_schedopt.solver.teams.local.annealing import new_window, sweep
from airflow_schedopt.solver.teams.local.rebuild import Rebuilder
from airflow_schedopt.solver.teams.local.recipe import Recipe
from airflow_schedopt.solver.teams.local.walk import new_walk, reorder, retime, solution_of
from airflow_schedopt.solver.turns import Task

_FIRST_ROUND = 60
"""Moves for each job."""
_LONGEST_ROUND = 200
"""Moves for each pair of jobs. Past this, a new round gains more than a longer one."""
_LEAST_SWEEP, _MOST_SWEEP = 4000, 80_000


class Improver:
    def __init__(self, incumbent: Incumbent, budget: Budget, worker: int) -> None:
        self._incumbent, self._budget = incumbent, budget
        self._random = np.random.default_rng([budget.seed, worker])
        self._window = new_window(incumbent.instance)
        self._seen = empty_solution(incumbent.instance)
        self._last = incumbent.best
        self._jobs, self._performers = incumbent.instance.times.shape
        work = priced_work(incumbent.instance, incumbent.load_prices)
        self._work = max(
            float(work.mean()), float(incumbent.fastest.mean()) / self._performers, 1e-9
        )
        self._moves = 0
        self._busy = 0.0
        """The seconds that those moves took, with any turns that other tasks had meanwhile."""

    def first_round(self) -> Task:
        """A short, cool one, which spares an early verdict from resting on a rough plan."""
        return self._round(_FIRST_ROUND * self._jobs)

    def one_round(self) -> Task:
        """For all of the budget."""
        yield from self.first_round()
        if self._left() > 0:
            yield from self._round(self._moves_left(), to_the_end=True)

    def rounds(self) -> Task:
        """Short rounds answer easy questions early; the last takes all that is left."""
        if not self._moves:
            yield from self.first_round()
        longest = _LONGEST_ROUND * self._jobs**2
        moves = min(5 * _FIRST_ROUND * self._jobs, longest)
        rebuilder = (
            Rebuilder(self._incumbent, self._random) if suits(self._incumbent.instance) else None
        )
        while self._left() > 0:
            left = self._moves_left()
            if left < 2 * moves or left < min(10 * moves, 1.5 * longest):
                yield from self._round(left, to_the_end=True)
            else:
                yield from self._round(moves)
                if rebuilder is not None:
                    solution = self._last if self._random.random() < 0.6 else self._incumbent.best
                    yield from rebuilder.polish(solution)
            moves = min(5 * moves, longest)

    def _round(self, moves: float, to_the_end: bool = False) -> Task:
        incumbent, instance, jobs = self._incumbent, self._incumbent.instance, self._jobs
        recipe = Recipe.drawn(instance, moves, self._random)
        walk = new_walk(
            incumbent.best, incumbent.prices, incumbent.urgency, int(self._random.integers(2**62))
        )
        self._last = solution_of(walk)
        retime(instance, walk, 0.0)
        windows = 1 if recipe.width >= jobs else 2 * jobs // recipe.width
        per_sweep = min(max(40 * jobs, _LEAST_SWEEP), _MOST_SWEEP, moves / 8)
        # Wide windows and large teams make moves dear, and a sweep cannot be interrupted.
        per_sweep /= max(1.0, recipe.width * float(walk.sizes.mean()) / 64)
        per_window = max(1, int(per_sweep) // windows)
        first_move, at_first = self._moves, self._left()
        while (left := self._left()) > 0:
            done = 1 - left / at_first
            if not to_the_end:
                done = max(done, (self._moves - first_move) / moves)
            if done >= 1:
                return
            began = self._budget.remaining
            heat = recipe.heat(done, self._work, self._work * self._performers, per_window)
            reorder(instance, walk, self._random.random())
            retime(instance, walk, heat.smoothing)
            to_beat = incumbent.length
            if sweep(instance, walk, self._window, heat, to_beat, self._seen) < to_beat:
                incumbent.offer(self._seen)
            incumbent.offer(self._last, retime(instance, walk, 0.0))
            self._moves += per_window * windows
            yield
            self._busy += began - self._budget.remaining

    def _left(self) -> float:
        """In moves where the budget counts those, and otherwise in seconds."""
        iterations = self._budget.iterations
        return self._budget.remaining if iterations is None else iterations - self._moves

    def _moves_left(self) -> float:
        if self._budget.iterations is not None:
            return self._left()
        return self._left() * self._moves / self._busy if self._busy else math.inf
