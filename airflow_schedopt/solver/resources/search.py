"""The search for the shortest plan where jobs share resources or overlap."""

from collections.abc import Sequence
from functools import cache
from itertools import islice

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Project
from airflow_schedopt.solver.ordering import as_written
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.resources.bounds import Limits, plain_loads
from airflow_schedopt.solver.resources.improve import Improver
from airflow_schedopt.solver.resources.incumbent import Incumbent
from airflow_schedopt.solver.resources.network import Encoding
from airflow_schedopt.solver.resources.prove import Prover
from airflow_schedopt.solver.timing import time_plan
from airflow_schedopt.solver.turns import Goal, Outcome, Task, Turns

_OPENING_SLICES = 8
_FEW_JOBS = 15
"""Up to this size, branch and bound is likely to end before a better first plan would help it."""
_OPENING_JOBS = 300
"""Up to this size, a brief search comes before any early stop but a proved optimum."""
_SLICES_AFTER_PROOF = 30
_SECONDS_TO_FINISH_A_JOB = 1.2e-4
"""Turning the last solution into a plan that reads back as itself takes several passes."""
_SECONDS_FOR_ONE_PLAN = 1.0
"""Past the budget. Where a new plan would take longer, the best of those given must do."""


def search(
    problem: Problem, budget: Budget, starts: Sequence[Plan], goal: Goal, known_bound: float
) -> Outcome:
    finishing = _SECONDS_TO_FINISH_A_JOB * len(problem.project.jobs)
    would_overrun = budget.remaining + _SECONDS_FOR_ONE_PLAN < 2 * finishing
    budget = budget.sparing(finishing)
    encoding = Encoding.of(problem, starts)
    limits, best = Limits.of(encoding.network), Incumbent(encoding)
    best.prove(encoding.inner(known_bound))
    for start in starts:
        best.keep(start)
    prover, turns = Prover(best, limits, goal), Turns(budget, best.standing)
    improvers = {0: Improver(best, limits, budget, 0)}

    def closed() -> bool:
        return budget.spent or best.optimal

    def answered() -> bool:
        return closed() or goal.is_met(*best.standing())

    def improve(worker: int) -> Task:
        if worker:
            improvers[worker] = Improver(best, limits, budget, worker)
        after_proof = 0
        for _ in improvers[worker].rounds():
            # The shortest schedule is known, and no plan has it. Little is left to find.
            if (after_proof := after_proof + prover.finished) > _SLICES_AFTER_PROOF:
                return
            yield

    if not best.optimal and not (starts and would_overrun):
        improvers[0].first_plan()
        brief = len(encoding.jobs) <= _OPENING_JOBS
        if len(encoding.jobs) <= _FEW_JOBS:
            turns.work([islice(prover.first_try(), _OPENING_SLICES)], closed)
        turns.work([improvers[0].first_round()], closed if brief else answered)
        turns.work([islice(prover.first_try(), _OPENING_SLICES)], closed)
        if not answered():
            turns.side_by_side(improve(0), improve, prover.steps(), answered)
        for improver in improvers.values():
            improver.finish()
    plan = as_written(problem, best.plan)
    makespan = time_plan(problem, plan).makespan
    bound = makespan if best.bound >= makespan * (1 - PRECISION) else best.bound
    return Outcome(plan, makespan, bound, np.ones(problem.times.shape[1]))


def quick_bound(problem: Problem) -> float:
    encoding = Encoding.of(problem)
    limits = Limits.of(encoding.network)
    loads = (load.bound(encoding.network, limits) for load in plain_loads(encoding, limits))
    return encoding.outer(max([limits.path, *loads]))


@cache
def warm_up() -> None:
    cells: dict[str | None, Cell] = {None: Cell.of([Duration.fixed(1.0)])}
    jobs = tuple(Job(name, cells, max_team=0, uses={"crane": 1}) for name in "123")
    problem = Problem.of(Project("", (), jobs, resources={"crane": 2}))
    encoding = Encoding.of(problem)
    limits, best = Limits.of(encoding.network), Incumbent(encoding)
    Improver(best, limits, Budget.start(0), 0).first_plan()
    prover = Prover(best, limits, Goal())
    next(prover.steps())
    next(prover.first_try(), None)
