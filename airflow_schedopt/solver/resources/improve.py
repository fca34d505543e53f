"""Rounds of the genetic algorithm, each longer and with more members than the last."""

import math

import numpy as np

from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.resources.bounds import Limits
from airflow_schedopt.solver.resources.genetic import (
    BEST,
    SCHEDULES,
    Breeding,
    Population,
    evolve,
    new_population,
)
from airflow_schedopt.solver.resources.incumbent import Incumbent
from airflow_schedopt.solver.resources.network import Solution
from airflow_schedopt.solver.resources.plans import set_list
from airflow_schedopt.solver.resources.serial import FREELY, KEEP_UNITS, new_activities
from airflow_schedopt.solver.turns import Task

_FIRST_ROUND = 40_000
"""In jobs placed."""
_LONGEST_ROUND = 300
"""Schedules for each pair of jobs. Past this, a new round gains more than a longer one."""
_GROWTH = 8
_SLICE = 60_000
"""In links and modes visited."""
TUNE = {
    "t": [0.0, 1.0, 0.5, 3.0, 30.0, 0.0, 0.0, 1.0, 12.0],
    "size": 0.3,
    "spacing": 8.0,
    "power": 1.0,
    "seed": 10.0,
}


class Improver:
    def __init__(self, best: Incumbent, limits: Limits, budget: Budget, worker: int) -> None:
        self._best, self._budget = best, budget
        self._encoding, self._network = best.encoding, best.encoding.network
        self._random = np.random.default_rng([budget.seed, worker])
        self._child = new_activities(self._network, best.encoding.horizon)
        self._jobs = len(limits.shortest)
        span = max(1, limits.path)
        latest = [[*(span - limits.tail[::2]), span], [*(span - limits.head[1::2]), span]]
        self._latest = np.array(latest, np.int64)
        effort = len(self._network.source) / 8 + len(self._network.duration)
        self._children = max(1, int(_SLICE / effort))
        self._overtaking = FREELY
        self._schedules, self._busy = 0, 0.0
        self._next_offer = 0.0

    def first_plan(self) -> None:
        people = self._population(1)
        self._evolve(people, 1, 0.0)
        while not self._offer(people) and self._overtaking < KEEP_UNITS and not self._budget.spent:
            self._overtaking += 1
            self._evolve(people := self._population(1), 1, 0.0)

    def first_round(self) -> Task:
        """A short one, which spares an early verdict from resting on a rough plan."""
        return self._round(max(10, _FIRST_ROUND / self._jobs))

    def rounds(self, most: float = math.inf) -> Task:
        """Short rounds answer easy questions early; the last takes all that is left."""
        longest = _LONGEST_ROUND * self._jobs**2
        schedules = min(_GROWTH * max(10, _FIRST_ROUND / self._jobs), longest)
        while self._left() > 0:
            left = self._schedules_left()
            if left < 2 * schedules or left < min(_GROWTH * 2 * schedules, 1.5 * longest):
                yield from self._round(left, to_the_end=True)
            else:
                yield from self._round(schedules)
            schedules = min(_GROWTH * schedules, longest)

    def finish(self) -> None:
        """Hand in what the round under way has found."""
        self._offer(self._people)

    def _round(self, schedules: float, to_the_end: bool = False) -> Task:
        jobs = self._jobs
        size = TUNE["size"] * math.sqrt(schedules * min(1, 120 / jobs) ** 2)
        people = self._population(int(np.clip(size, 4, 2000)))
        if schedules < TUNE["seed"] * jobs**2 or len(self._network.duration) > jobs:
            self._adopt(people, self._best.plan)
        offered, at_first = math.inf, self._left()
        while (left := self._left()) > 0:
            done = 1 - left / at_first
            if not to_the_end:
                done = max(done, people.tally[SCHEDULES] / schedules)
            if done >= 1:
                break
            began = self._budget.remaining
            children = min(self._children, 1 + int(schedules / 40))
            self._evolve(people, children, TUNE["spacing"] * (1 - done) ** TUNE["power"])
            if people.tally[BEST] < offered and self._may_offer(people):
                offered = people.tally[BEST]
                if not self._offer(people) and self._overtaking < KEEP_UNITS:
                    self._overtaking += 1
                    return
            yield
            self._busy += began - self._budget.remaining
        if people.tally[BEST] < offered:
            self._offer(people)

    def _population(self, size: int) -> Population:
        self._people = new_population(size, self._jobs, int(self._random.integers(2**62)))
        return self._people

    def _adopt(self, people: Population, plan: Plan) -> None:
        set_list(self._encoding, plan.order.tolist(), plan.teams(), self._child)
        self._evolve(people, 1, 0.0, given=True)

    def _evolve(self, people: Population, count: int, spacing: float, given: bool = False) -> None:
        weight = 0.5 * len(self._encoding.modes.kind_of)
        how = Breeding(
            int(spacing * self._jobs), self._overtaking, weight, self._latest, np.array(TUNE["t"])
        )
        before = people.tally[SCHEDULES]
        evolve(self._network, people, self._child, how, count, given)
        self._schedules += people.tally[SCHEDULES] - before

    def _may_offer(self, people: Population) -> bool:
        """Making a plan of a large solution takes a while, so it gets a tenth of the time."""
        reached = people.tally[BEST] <= self._best.ticks
        return (
            reached
            or self._budget.iterations is not None
            or stopwatch.seconds() >= self._next_offer
        )

    def _offer(self, people: Population) -> bool:
        if not people.tally[SCHEDULES]:
            return True
        began = stopwatch.seconds()
        length = int(people.tally[BEST])
        kept = self._best.offer(Solution(people.best_start.copy(), people.best_mode.copy(), length))
        self._next_offer = began + 10 * (stopwatch.seconds() - began)
        return kept

    def _left(self) -> float:
        """In schedules where the budget counts those, and otherwise in seconds."""
        iterations = self._budget.iterations
        return self._budget.remaining if iterations is None else iterations - self._schedules

    def _schedules_left(self) -> float:
        if self._budget.iterations is not None:
            return self._left()
        return self._left() * self._schedules / self._busy if self._busy else math.inf
