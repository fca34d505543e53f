"""Tries every order of a few tasks."""

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.dispatch.steering import Steering

_OVERHEAD = 600
"""What trying one order costs beside its simulation, in timed jobs."""


def effort(evaluator: Evaluator, samples: Samples) -> float:
    """In timed jobs."""
    steering = evaluator.steering
    if steering.tasks > 10:
        return math.inf
    orders = math.perm(steering.tasks + len(steering.kept), steering.tasks)
    return orders * (_OVERHEAD + len(samples.rows) * len(evaluator.project.jobs))


def best_of_all_orders(
    evaluator: Evaluator, samples: Samples, budget: Budget | None
) -> tuple[Ints, bool]:
    """The best priorities, and whether every order was tried."""
    best, least = evaluator.steering.current, math.inf
    for priorities in _all_priorities(evaluator.steering):
        if budget is not None and budget.spent:
            return best, False
        if (cost := evaluator.score(priorities, samples).cost) < least:
            best, least = priorities, cost
    # Instances of two tasks that tie can take turns, which no order of tasks makes them do.
    return best, len(evaluator.steering.jobs) == evaluator.steering.tasks


def _all_priorities(steering: Steering) -> Iterator[Ints]:
    kept = sorted((-int(steering.current[job]), int(job)) for job in steering.kept)
    first_job = (-steering.by_task(-np.arange(len(steering.task)))).astype(int).tolist()
    size = steering.tasks + len(kept)
    for places in permutations(range(size), steering.tasks):
        task_at, below = dict(zip(places, range(steering.tasks), strict=True)), iter(kept)
        values = np.empty(steering.tasks, np.int64)
        value, previous = (-kept[0][0] if kept else 0) + steering.tasks + 1, math.inf
        for place in range(size):
            if (task := task_at.get(place)) is None:
                negated, previous = next(below)
                value = -negated
            else:
                # Between kept priorities numbers are scarce, so tie where the file's order allows.
                value -= not kept or first_job[task] < previous
                values[task], previous = value, first_job[task]
        yield steering.for_jobs(values)
