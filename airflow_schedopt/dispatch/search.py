"""Finds priorities for uncertain durations.

Searches run on some samples, and their results are chosen among on others. The simpler candidate
stays unless the other beats it there: the priorities in use, then a rule of thumb, then the rule
with tuned settings, and only then an order in which single tasks have moved.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, takewhile
from typing import NamedTuple

from airflow_schedopt.compute.arrays import PRECISION, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.dispatch.aim import Score
from airflow_schedopt.dispatch.descent import Descent
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.exhaustive import best_of_all_orders, effort
from airflow_schedopt.dispatch.priority_rules import PriorityRule
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.dispatch.steering import Order
from airflow_schedopt.durations.streams import SEARCH, SELECTION

JOBS_A_SECOND = 8e6
"""That one thread simulates, roughly. Counts of samples follow it and not the clock, to repeat."""

_RULE_MARGIN = 0.001
_SEARCH_MARGIN = 0.003
"""Of the horizon. Smaller gains lie within what the durations' model can be wrong by."""
_STANDING_MARGIN = 0.03
"""To change places with jobs that keep their priorities. Someone meant them to be there."""
_LOSS_IN_RENDERING = 0.0005


@dataclass(frozen=True, eq=False)
class Found:
    priorities: Ints
    bound: Score | None
    """No priorities do better. None under sampled durations, where nothing is proved."""
    proved: bool
    """Whether no priorities beat these."""


class _Entry(NamedTuple):
    priorities: Ints
    score: Score
    order: Order | None = None
    """None for priorities that are in use, whose numbers are to stay as they are."""


def search(
    evaluator: Evaluator,
    budget: Budget,
    seconds: float,
    *,
    kept: Ints | None = None,
    gap: float = 0.0,
    patience: float = 1.0,
) -> Found:
    """`kept` priorities win ties against today's, and both do against all others.

    `seconds` sizes the samples, and `patience` scales how long a search goes on without a gain.
    """
    steering = evaluator.steering
    if not steering.has_choice:
        return Found(steering.current if kept is None else kept, None, proved=True)
    judging = evaluator.samples(SELECTION, 0.02 * seconds * JOBS_A_SECOND, most=2000)
    judge = _Judge(evaluator, judging, budget)
    in_use = judge.entry(steering.current)
    if kept is not None and not in_use.score.beats((old := judge.entry(kept)).score, judge.margin):
        in_use = old
    bound = evaluator.bound(judging) if evaluator.exact else None
    goal = -math.inf if bound is None else bound.cost * (1 + gap) + PRECISION * bound.horizon
    best, complete = in_use, False
    if in_use.score.cost > goal:
        best, complete = _improved(judge, in_use, budget, seconds, goal, patience)
    if best.order is not None:
        best = judge.nearest_to_current(best)
    if bound is not None and complete:
        bound = best.score
    return Found(best.priorities, bound, bound is not None and not bound.beats(best.score))


class _Judge:
    def __init__(self, evaluator: Evaluator, samples: Samples, budget: Budget) -> None:
        self.evaluator, self.samples, self.budget = evaluator, samples, budget
        self.margin = 0.0 if samples.exact else _RULE_MARGIN

    def entry(self, priorities: Ints, order: Order | None = None) -> _Entry:
        return _Entry(priorities, self.evaluator.score(priorities, self.samples), order)

    def entries(self, orders: Sequence[Order]) -> list[_Entry]:
        def judged(order: Order) -> _Entry:
            return self.entry(self.evaluator.steering.priorities(order), order)

        return list(in_parallel(judged, orders, self.budget.workers))

    def winner(self, holder: _Entry, rivals: Sequence[_Entry], margin: float) -> _Entry:
        margin *= not self.samples.exact
        better = [rival for rival in rivals if rival.score.beats(holder.score, margin)]
        return min(better, key=lambda entry: entry.score.cost, default=holder)

    def nearest_to_current(self, best: _Entry) -> _Entry:
        """The rendering of an order that is closest to today's numbers at next to no loss."""
        assert best.order is not None
        steering = self.evaluator.steering
        *coarse, finest = steering.near_current(best.order)
        if len(steering.kept):
            standing = best.order._replace(cuts=steering.order_of(steering.current).cuts)
            modest = self.entry(finest), self.entry(steering.priorities(standing))
            best = self.winner(min(modest, key=lambda e: e.score.cost), [best], _STANDING_MARGIN)
        score = best.score
        spare = (PRECISION if score.exact else _LOSS_IN_RENDERING) * score.horizon
        for priorities in chain(takewhile(lambda _: not self.budget.spent, coarse), [finest]):
            entry = self.entry(priorities)
            late = score.expected(entry.score.lateness - score.lateness)
            if late <= spare / 5 and score.expected(entry.score.finish - score.finish) <= spare:
                return entry
        return best


def _improved(
    judge: _Judge, in_use: _Entry, budget: Budget, seconds: float, goal: float, patience: float
) -> tuple[_Entry, bool]:
    """The best priorities found, and whether all were tried."""
    evaluator = judge.evaluator
    plain = list(evaluator.rules.plain())
    by_rule = judge.entries([evaluator.rules.order(rule) for rule in plain])
    best = judge.winner(in_use, by_rule, _RULE_MARGIN)
    searching = budget.part(0.92 * budget.remaining - 0.2 * seconds * _size(judge, seconds))
    if best.score.cost <= goal or searching.spent:
        return best, False

    def training(worker: int) -> Samples:
        return evaluator.samples(SEARCH + worker, 0.002 * seconds * JOBS_A_SECOND, most=512)

    if effort(evaluator, samples := training(0)) <= 0.5 * seconds * JOBS_A_SECOND * min(
        1, patience
    ):
        priorities, complete = best_of_all_orders(evaluator, samples, searching)
        rival = judge.entry(priorities, evaluator.steering.order_of(priorities))
        return judge.winner(best, [rival], _SEARCH_MARGIN), complete

    starts = sorted(range(len(plain)), key=lambda number: by_rule[number].score.cost)
    # A second rule gets its own searches unless it is far behind.
    close = len(plain) > 1 and by_rule[starts[1]].score.cost < 1.25 * by_rule[starts[0]].score.cost
    stages = list(
        in_parallel(
            lambda worker: _descend(
                Descent(evaluator, training(worker), budget, worker, goal),
                plain[starts[worker % 2 if close else 0]],
                best if evaluator.exact else None,
                searching,
                patience,
            ),
            range(budget.workers),
            budget.workers,
        )
    )
    for orders in zip(*stages, strict=True):
        best = judge.winner(best, judge.entries(orders), _SEARCH_MARGIN)
    return best, False


def _descend(
    descent: Descent, rule: PriorityRule, holder: _Entry | None, budget: Budget, patience: float
) -> tuple[Order, Order]:
    """The tuned rule's order, and the refined one. That starts from `holder` if it is better."""
    evaluator = descent.evaluator
    share = 0.3 if evaluator.exact else 0.9
    tuning = budget if budget.iterations is not None else budget.part(share * budget.remaining)
    start = tuned = evaluator.rules.order(descent.tune(rule, tuning, patience))
    if holder is not None:
        found = evaluator.score(evaluator.steering.priorities(tuned), descent.samples)
        if holder.score.cost < found.cost:
            start = evaluator.steering.order_of(holder.priorities)
    return tuned, descent.refine(start, budget, patience)


def _size(judge: _Judge, seconds: float) -> float:
    """How much of its allowance one judging takes, as a guide to the time that must be left."""
    allowance = 0.02 * seconds * JOBS_A_SECOND
    return len(judge.samples.rows) * len(judge.evaluator.project.jobs) / max(allowance, 1.0)
