"""Local search for priorities on one set of samples: a rule's settings first, then single tasks."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.priority_rules import MIXED, PriorityRule
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.dispatch.steering import Order

Point = TypeVar("Point")

_RACED_FROM = 32
_HEAT = 0.004
"""Of the cost. Over exact scenarios there is no noise to fit, so the search may wander."""


class Descent:
    def __init__(
        self, evaluator: Evaluator, samples: Samples, budget: Budget, worker: int, goal: float
    ) -> None:
        """It stops at a cost of `goal`."""
        self.evaluator, self.samples, self.goal = evaluator, samples, goal
        self.random = np.random.default_rng([budget.seed, worker])
        self.steps_left = math.inf if budget.iterations is None else budget.iterations
        raced = not samples.exact and len(samples.rows) >= _RACED_FROM
        self._heats = [
            Samples(samples.rows[part], samples.weights[part], samples.exact)
            for part in _parts(len(samples.rows), raced)
        ]

    def tune(self, rule: PriorityRule, budget: Budget, patience: float) -> PriorityRule:
        """Coarse moves, which shift whole deliverables. They carry over to nights not seen."""
        tries = patience * (20 + 60 * (len(rule.due) - 1) + 20 * bool(len(rule.cuts)))
        return self._descend(rule, self.evaluator.rules.order, self._turned, budget, tries, 0.0)

    def refine(self, order: Order, budget: Budget, patience: float) -> Order:
        """Moves of single tasks, mostly those that hold something up."""
        steering, exact = self.evaluator.steering, self.samples.exact
        chains = self.evaluator.simulator.holding_up(steering.priorities(order), self.samples)
        odds = steering.by_task(chains)
        odds = np.cumsum(odds + max(odds.mean(), 1e-9))

        def moved(order: Order) -> Order:
            ranks = np.argsort(np.argsort(order.urgency, kind="stable")).astype(float)
            for _ in range(self.random.geometric(0.7)):
                task = np.searchsorted(odds, self.random.random() * odds[-1])
                distance = steering.tasks ** self.random.random() + 0.5
                ranks[task] += distance * (1 if self.random.random() < 0.6 else -1)
            recut = len(order.cuts) and self.random.random() < 0.2
            return Order(ranks, self._recut(order.cuts) if recut else order.cuts)

        tries = patience * (2000 + 50 * steering.tasks if exact else 60)
        heat = _HEAT / math.sqrt(steering.tasks) * exact
        return self._descend(order, lambda order: order, moved, budget, tries, heat)

    def _descend(
        self,
        point: Point,
        order_of: Callable[[Point], Order],
        moved: Callable[[Point], Point],
        budget: Budget,
        patience: float,
        heat: float,
    ) -> Point:
        evaluator = self.evaluator
        priorities = evaluator.steering.priorities(order_of(point))
        costs = [evaluator.score(priorities, part).costs for part in self._heats]
        cost = least = float(np.sum(self.samples.weights * np.concatenate(costs)))
        best, idle = point, 0
        while idle < patience and least > self.goal and self.steps_left > 0 and not budget.spent:
            idle, self.steps_left = idle + 1, self.steps_left - 1
            other = moved(point)
            tried = evaluator.steering.priorities(order_of(other))
            found = []
            for part in self._heats if (tried != priorities).any() else ():
                found.append(evaluator.score(tried, part).costs)
                if len(found) < len(costs) and _is_hopeless(found, costs):
                    break
            if len(found) < len(costs):
                continue
            value = float(np.sum(self.samples.weights * np.concatenate(found)))
            if value <= cost + heat * (cost - evaluator.project.now) * self.random.exponential():
                point, priorities, costs, cost = other, tried, found, value
            if value < least:
                idle *= value > least * (1 - 1e-4) and not self.samples.exact
                best, least = other, value
        return best

    def _turned(self, rule: PriorityRule) -> PriorityRule:
        random, due, mix = self.random, rule.due.copy(), rule.mix.copy()
        step = random.normal() * 10 ** random.uniform(-1.7, -0.3)
        if len(rule.cuts) and random.random() < 0.2:
            return rule._replace(cuts=self._recut(rule.cuts))
        if random.random() * (MIXED + 3 * (len(due) - 1)) < MIXED:
            setting = random.integers(MIXED)
            mix[setting] += step * (4 if setting == 0 else 1)
            return rule._replace(mix=mix)
        one, other = random.choice(len(due), 2, replace=False)
        kind, span = random.random(), self.evaluator.rules.span
        if kind < 0.45:
            due[one] += step * span
        elif kind < 0.55:
            due[one] = due[other] + step * span / 4
        elif kind < 0.87:
            due = self._reinserted(due, one)
        elif kind < 0.93:  # Give one up, or put it first.
            due[one] = due[1:].max() + span / 4 if step > 0 else due[1:].min() - span / 8
        else:
            due *= math.exp(2 * step)
        return rule._replace(due=due)

    def _reinserted(self, due: Floats, one: int) -> Floats:
        """One deliverable passes a few others, which close up behind it or make room for it."""
        work, turns = self.evaluator.rules.work, np.argsort(due, kind="stable")
        place, count = int(np.flatnonzero(turns == one)[0]), self.random.geometric(0.45)
        later = place == 0 or (place < len(due) - 1 and self.random.random() < 0.5)
        passed = turns[place + 1 :][:count] if later else turns[:place][-count:]
        due[passed] += -work[one] if later else work[one]
        due[one] += work[passed].sum() * (1 if later else -1)
        return due

    def _recut(self, cuts: Floats) -> Floats:
        step = np.full(len(cuts), self.random.normal() * 0.3)
        if self.random.random() < 0.5:
            step *= np.arange(len(cuts)) == self.random.integers(len(cuts))
        return np.sort((cuts + step).clip(0, 1))


def _parts(count: int, raced: bool) -> list[slice]:
    """Most moves are bad, and a few samples show it."""
    edges = [0, max(8, count // 8), 3 * count // 8, count] if raced else [0, count]
    return [slice(first, last) for first, last in pairwise(edges)]


def _is_hopeless(found: list[Floats], costs: list[Floats]) -> bool:
    worse = np.concatenate(found) - np.concatenate(costs[: len(found)])
    return bool(worse.mean() > 0.5 * worse.std() / math.sqrt(len(worse)))
