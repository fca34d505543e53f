"""The search for the shortest plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Link, Performer, Project
from airflow_schedopt.solver import branching
from airflow_schedopt.solver.arrays import PRECISION, Floats
from airflow_schedopt.solver.bounds import quick_bound
from airflow_schedopt.solver.budget import Budget
from airflow_schedopt.solver.construct import Greed, by_greed, by_insertion
from airflow_schedopt.solver.instance import Frame, empty_draft, fastest_times, started_plan
from airflow_schedopt.solver.paths import tails
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.prices import estimate_prices
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_plan


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    makespan: float
    bound: float
    """No plan is shorter. It equals `makespan` when the plan is proved optimal."""
    prices: Floats
    """For `quick_bound` under other durations."""


def search(
    problem: Problem,
    budget: Budget,
    *,
    starts: Sequence[Plan] = (),
    gap: float = 0.0,
    known_bound: float = 0.0,
    stop_below: float = -inf,
    stop_at_bound: float = inf,
) -> Outcome:
    """The shortest plan found. Of equally short ones, the earliest in `starts` is kept.

    The search ends with the budget, within `gap` of the bound, with a makespan under
    `stop_below`, or with a bound of at least `stop_at_bound`. A spent budget still gives a plan.
    """
    if not problem.waiting.any():
        plan = started_plan(problem)
        makespan = time_plan(problem, plan).makespan
        return Outcome(plan, makespan, makespan, np.ones(problem.times.shape[1]))
    frame = Frame.of(problem)
    instance = frame.instance
    prices, fastest = estimate_prices(instance), fastest_times(instance)
    drafts = [by_insertion(instance), by_greed(instance, prices, fastest, Greed(2.0, 2.0, 8))]
    makespan, best = inf, started_plan(problem)
    for plan in [*starts, *map(frame.plan, drafts)]:
        if (length := time_plan(problem, plan).makespan) < makespan * (1 - PRECISION):
            makespan, best = length, plan
    bound = max(known_bound, quick_bound(problem, prices))
    if len(fastest) <= branching.MOST_JOBS:
        tree, scratch, memory = branching.new_tree(instance)
        branching.restart(tree, memory, instance, prices)
        links = np.split(instance.pred, instance.pred_first[1:-1])
        follows = np.array([np.bitwise_or.reduce(1 << p) for p in links])
        facts = branching.Facts(follows, fastest, tails(instance, fastest))
        found = empty_draft(instance)
        while True:
            threshold = frame.inner(makespan) * (1 - PRECISION / 2)
            event = branching.explore(
                instance, facts, tree, scratch, memory, threshold, 200_000, found
            )
            if event == branching.FOUND:
                plan = frame.plan(found)
                if (length := time_plan(problem, plan).makespan) < makespan:
                    makespan, best = length, plan
                continue
            if event == branching.EXHAUSTED:
                bound = makespan
            done = makespan < stop_below or bound >= min(stop_at_bound, makespan / (1 + gap))
            if done or budget.spent or event != branching.PAUSED:
                break
    return Outcome(
        best, makespan, makespan if bound >= makespan * (1 - PRECISION) else bound, prices
    )


def warm_up() -> None:
    """Compile, or load, every kernel that `search` uses. Pass it to `Budget.start`."""
    cells = {"a": Cell.of([Duration.fixed(2.0)]), "b": Cell.of([Duration.fixed(3.0)])}
    jobs = (Job("1", cells), Job("2", cells), Job("3", cells, (Link("1"),), 2))
    search(Problem.of(Project("", (Performer("a"), Performer("b")), jobs)), Budget.start(0))
