"""Rounds of the genetic algorithm, each longer and with more members than the last.

The figures come from benchmarks, not from theory.
"""

import math
from dataclasses import replace

import numpy as np

from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.ordering import as_written
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.resources.bounds import Limits
from airflow_schedopt.solver.resources.genetic import Breeding, evolve
from airflow_schedopt.solver.resources.incumbent import Incumbent
from airflow_schedopt.solver.resources.network import Solution
from airflow_schedopt.solver.resources.plans import set_list
from airflow_schedopt.solver.resources.population import BEST, SCHEDULES, Population, new_population
from airflow_schedopt.solver.resources.profile import NEVER
from airflow_schedopt.solver.resources.serial import FREELY, KEEP_UNITS, new_activities
from airflow_schedopt.solver.resources.staffing import Staffing
from airflow_schedopt.solver.turns import MOST_JOBS, Task

_FIRST_ROUND = 40_000
"""In jobs placed."""
_LONGEST_ROUND = 300
"""Schedules for each pair of jobs. Past this, a new round gains more than a longer one."""
_FIRST_MOVES = 60
"""Of annealing, for each job."""
_GROWTH = 8
_FEWEST_TO_ANNEAL = 12
_PAUSE = 20
"""Making a plan of a large solution takes a while, so the next waits this many times as long."""
_MOVES_FOR_A_JOB = 0.3
"""Annealing moves that take as long as placing one job."""
_SLICE = 60_000
"""In links and modes visited."""
_MEMBERS = 0.2
"""For each square root of a round's schedules. Past _TYPICAL_JOBS there are fewer."""
_SPACING = 7.0
"""At first, by how many 255ths of the makespan the starts of two members differ on average."""
_TYPICAL_JOBS = 120
_SHORT_ROUND = 10
"""Schedules for each pair of jobs. A round with fewer needs the best plan so far to build on."""


class Improver:
    def __init__(self, best: Incumbent, limits: Limits, budget: Budget, worker: int) -> None:
        self._best, self._budget = best, budget
        self._encoding, self._network = best.encoding, best.encoding.network
        self._random = np.random.default_rng([budget.seed, worker])
        self._child = new_activities(self._network, best.encoding.horizon)
        self._jobs = len(limits.shortest)
        self._limits = limits
        effort = len(self._network.source) / 8 + len(self._network.duration)
        self._children = max(1, int(_SLICE / effort))
        self._overtaking = FREELY
        self._schedules, self._busy = 0, 0.0
        self._next_offer = 0.0
        self._people = self._population(1)
        self._staffing: Staffing | None = None
        self._annealing_leads = False
        modes = best.encoding.modes
        has_choice = len(self._network.duration) > self._jobs
        self._restaffs = has_choice and (not modes.complete or self._jobs > _FEWEST_TO_ANNEAL)

    def first_plan(self) -> None:
        people = self._population(1)
        self._evolve(people, 1, 0.0)
        while not self._offer(people) and self._overtaking < KEEP_UNITS and not self._budget.spent:
            self._overtaking += 1
            self._evolve(people := self._population(1), 1, 0.0)

    def first_round(self) -> Task:
        """A short one, which spares an early verdict from resting on a rough plan."""
        schedules = max(10, _FIRST_ROUND / self._jobs)
        if self._restaffs and self._jobs > MOST_JOBS:
            # Lists give a large project poor teams, and a short time limit may end here.
            makespan = self._best.makespan
            moves = replace(self._budget, iterations=_FIRST_MOVES * self._jobs)
            yield from self._anneal(moves, afresh=True)
            self._annealing_leads = self._best.makespan < makespan
        yield from self._round(schedules)

    def rounds(self) -> Task:
        """Short rounds answer easy questions early; the last takes all that is left."""
        longest = _LONGEST_ROUND * self._jobs**2
        schedules = min(_GROWTH * max(10, _FIRST_ROUND / self._jobs), longest)
        while self._left() > 0:
            left, before = self._schedules_left(), self._left()
            is_last = left < 2 * schedules or left < min(_GROWTH * 2 * schedules, 1.5 * longest)
            makespan = self._best.makespan
            if not self._restaffs:
                yield from self._round(left if is_last else schedules, before if is_last else None)
            elif is_last:
                if self._annealing_leads:
                    yield from self._restaff(0.6 * before, afresh=True)
                share = 0.3 if self._annealing_leads else 0.85
                yield from self._round(share * self._schedules_left(), share * self._left())
                yield from self._restaff(self._left(), afresh=False)
            else:
                yield from self._round(schedules)
                by_lists = self._best.makespan
                yield from self._restaff(before - self._left(), afresh=self._random.random() < 0.5)
                gains = makespan - by_lists, by_lists - self._best.makespan
                if any(gains):
                    self._annealing_leads = gains[1] > gains[0]
            schedules = min(_GROWTH * schedules, longest)

    def finish(self) -> None:
        """Hand in what the round under way has found."""
        self._offer(self._people)
        if self._staffing is not None:
            self._best.keep(self._staffing.plan())
            self._staffing = None

    def _restaff(self, amount: float, *, afresh: bool) -> Task:
        """For so many seconds, or as long as so many schedules take."""
        budget = replace(self._budget, seed=int(self._random.integers(2**62)))
        if budget.iterations is None:
            budget = budget.part(amount)
        else:
            budget = replace(budget, iterations=int(amount * self._jobs * _MOVES_FOR_A_JOB))
            self._schedules += math.ceil(amount)
        return self._anneal(budget, afresh=afresh)

    def _anneal(self, budget: Budget, *, afresh: bool) -> Task:
        problem, plan = self._encoding.problem, self._best.plan
        if afresh and len(plan.handovers):
            # Teams chosen with no regard to resources suggest another order for those.
            unbound = Staffing(problem, replace(plan, handovers=plan.handovers[:0]))
            early = replace(budget, iterations=budget.iterations and budget.iterations // 3)
            yield from unbound.anneal(early.part(early.remaining / 3), 0)
            plan = as_written(problem, unbound.plan())
            self._best.keep(plan)
        self._staffing = Staffing(problem, plan)
        for _ in self._staffing.anneal(budget, 0):
            if self._budget.iterations is None and stopwatch.seconds() >= self._next_offer:
                began = stopwatch.seconds()
                self._best.keep(self._staffing.plan())
                self._next_offer = began + _PAUSE * (stopwatch.seconds() - began)
            yield
        self.finish()

    def _round(self, schedules: float, amount: float | None = None) -> Task:
        """With `amount`, in the budget's terms, that paces it and `schedules` is a guess."""
        jobs = self._jobs
        size = _MEMBERS * math.sqrt(schedules) * min(1.0, _TYPICAL_JOBS / jobs)
        spacing = _SPACING * min(1.0, 2 * _TYPICAL_JOBS / jobs) ** 1.5
        people = self._population(int(np.clip(size, 4, 2000)))
        if schedules < _SHORT_ROUND * jobs**2 or len(self._network.duration) > jobs:
            self._adopt(people, self._best.plan)
        at_first = self._left()
        while (left := self._left()) > 0:
            done = (at_first - left) / (amount or at_first)
            if amount is None:
                done = max(done, people.tally[SCHEDULES] / schedules)
            if done >= 1:
                break
            began = self._budget.remaining
            children = min(self._children, 1 + int(schedules / 40))
            self._evolve(people, children, spacing * (1 - done))
            if (
                self._may_offer(people)
                and not self._offer(people)
                and self._overtaking < KEEP_UNITS
            ):
                self._overtaking += 1
                return
            yield
            self._busy += began - self._budget.remaining
        self._offer(people)

    def _population(self, size: int) -> Population:
        """Its first lists follow the heads and tails as the prover has them by now."""
        left = np.array([self._limits.tail[::2], self._limits.head[1::2]])
        span = max(1, int(left.max()))
        self._latest = np.column_stack([span - left, [span, span]])
        self._people = new_population(size, self._jobs, int(self._random.integers(2**62)))
        self._offered = NEVER
        return self._people

    def _adopt(self, people: Population, plan: Plan) -> None:
        set_list(self._encoding, plan.order.tolist(), plan.teams(), self._child)
        self._evolve(people, 1, 0.0, given=True)

    def _evolve(self, people: Population, count: int, spacing: float, given: bool = False) -> None:
        weight = 0.5 * len(self._encoding.modes.kind_of)
        how = Breeding(int(spacing * self._jobs), self._overtaking, weight, self._latest)
        before = people.tally[SCHEDULES]
        evolve(self._network, people, self._child, how, count, given)
        self._schedules += people.tally[SCHEDULES] - before

    def _may_offer(self, people: Population) -> bool:
        reached = people.tally[BEST] <= self._best.ticks
        return (
            reached
            or self._budget.iterations is not None
            or stopwatch.seconds() >= self._next_offer
        )

    def _offer(self, people: Population) -> bool:
        if people.tally[BEST] >= self._offered:
            return True
        began = stopwatch.seconds()
        length = self._offered = int(people.tally[BEST])
        kept = self._best.offer(Solution(people.best_start.copy(), people.best_mode.copy(), length))
        self._next_offer = began + _PAUSE * (stopwatch.seconds() - began)
        return kept

    def _left(self) -> float:
        """In schedules where the budget counts those, and otherwise in seconds."""
        iterations = self._budget.iterations
        return self._budget.remaining if iterations is None else iterations - self._schedules

    def _schedules_left(self) -> float:
        if self._budget.iterations is not None:
            return self._left()
        return self._left() * self._schedules / self._busy if self._busy else math.inf
