"""Local search: rounds of annealing, each longer than the last."""

import math
import time
from dataclasses import dataclass

import numpy as np

from airflow_schedopt.solver.local.annealing import Heat, new_window, sweep
from airflow_schedopt.solver.board import Board, Task
from airflow_schedopt.solver.bounds import priced_work
from airflow_schedopt.solver.budget import Budget
from airflow_schedopt.solver.instance import empty_draft
from airflow_schedopt.solver.local.walk import draft_of, new_walk, reorder, retime

_FIRST_ROUND = 100
"""Moves for each job."""
_LEAST_SWEEP, _MOST_SWEEP = 4000, 100_000
_SMALL = 64
"""Up to this many jobs, one window holds them all."""


@dataclass(frozen=True)
class Recipe:
    """How a round cools. Temperatures are in mean priced work, softness in mean durations."""

    hot: float
    cold: float
    soft: float
    sharp: float
    blur: float
    thrift: float
    hope: float
    width: int


class Improver:
    def __init__(self, board: Board, budget: Budget, worker: int) -> None:
        self._board, self._budget = board, budget
        self._random = np.random.default_rng([budget.seed, worker])
        self._window = new_window(board.instance)
        self._seen = empty_draft(board.instance)
        self._jobs, self._performers = board.instance.times.shape
        work = priced_work(board.instance, board.load_prices)
        self._work = max(float(work.mean()), float(board.fastest.mean()) / self._performers)
        self._moves = 0
        self._began, self._seconds = time.monotonic(), budget.remaining

    def first_round(self) -> Task:
        """A short, cool one, which spares an early verdict from resting on a rough plan."""
        return self._round(_FIRST_ROUND * self._jobs, 0.5)

    def rounds(self) -> Task:
        """Short rounds answer easy questions early; the last takes all the time that is left."""
        moves = 6.0 * _FIRST_ROUND * self._jobs
        longest = LONGEST * self._jobs**2
        while (left := self._moves_left()) > 0:
            last = left < 2 * moves or (left < 8 * moves and left < 1.5 * longest)
            small = self._jobs <= _SMALL
            yield from self._round(
                math.inf if last else moves,
                0.0 if small else 0.3 * (moves < 1000 * self._jobs and not last),
            )
            moves = min(5 * moves, max(longest, moves))

    def _round(self, moves: float, cooled: float) -> Task:
        board, instance, recipe = self._board, self._board.instance, self._recipe()
        seed = int(self._random.integers(2**62))
        walk = new_walk(board.best, board.prices, board.urgency, seed)
        retime(instance, walk, 0.0)
        width = min(recipe.width, self._jobs)
        windows = 1 if width == self._jobs else 2 * self._jobs // width
        per_sweep = min(max(40 * self._jobs, _LEAST_SWEEP), _MOST_SWEEP, moves / 4)
        per_window = max(1, int(per_sweep) // windows)
        first_move, first_used = self._moves, self._used()
        while first_used < 1:
            done = max(
                (self._moves - first_move) / moves, (self._used() - first_used) / (1 - first_used)
            )
            if done >= 1:
                return
            heat = self._heat(recipe, cooled + (1 - cooled) * done, width, per_window)
            reorder(instance, walk, self._random.random())
            retime(instance, walk, heat.blur)
            to_beat = board.length
            if sweep(instance, walk, self._window, heat, to_beat, self._seen) < to_beat:
                board.offer(self._seen)
            board.offer(draft_of(walk), retime(instance, walk, 0.0))
            self._moves += per_window * windows
            yield

    def _recipe(self) -> Recipe:
        return RECIPE(self._jobs, self._performers, self._random)

    def _heat(self, recipe: Recipe, done: float, width: int, moves: int) -> Heat:
        # The last stretch sharpens the energy until it is the makespan itself.
        quench = 0.05 ** max(0.0, (done - 0.93) / 0.07)
        temperature = self._work * recipe.hot * (recipe.cold / recipe.hot) ** done * quench
        softness = recipe.soft * (recipe.sharp / recipe.soft) ** done * quench
        softness *= self._work * self._performers
        return Heat(
            temperature,
            softness,
            recipe.blur * softness,
            recipe.thrift * quench,
            recipe.hope * self._work,
            width,
            moves,
        )

    def _used(self) -> float:
        """The share of the budget that is gone."""
        if self._budget.iterations is not None:
            return self._moves / self._budget.iterations if self._budget.iterations else 1.0
        return 1 - self._budget.remaining / self._seconds if self._seconds else 1.0

    def _moves_left(self) -> float:
        used = self._used()
        return 0.0 if used >= 1 else self._moves * (1 - used) / used if self._moves else math.inf


LONGEST = 600


def RECIPE(jobs, performers, random):
    if jobs <= _SMALL:
        return Recipe(0.5, 0.05, 0.1, 0.05, 0.0, random.uniform(0.2, 0.8), 10.0, jobs)
    return Recipe(0.5, 0.03, 0.9, 0.06, 2.8, 1.2, 1.5, 32)
