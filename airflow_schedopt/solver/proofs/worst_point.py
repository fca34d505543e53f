"""Searches a box for the durations that suit a plan least."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Flags, Floats, owners
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.timing import time_plan

_STEPS = (1.0, 0.25, 0.06, 0.015)


def adverse_shares(box: Box, plan: Plan, rng: np.random.Generator) -> Iterator[Floats]:
    """Corners without end where part of the plan is slow and everything else is fast."""
    slowest = box.at(box.high)
    yield box.used_by(plan, _longest_chain(slowest, plan))
    yield box.used_by(plan)
    while True:
        corner = box.at(box.point(rng.integers(0, 2, len(box.cells)).astype(float)))
        yield box.used_by(plan, _longest_chain(corner, plan))


def climb(
    score: Callable[[Floats], float], shares: Floats, cells: Sequence[int], budget: Budget
) -> Floats:
    """Raise a score by moving one of `cells` at a time, between the shares 0 and 1."""
    shares, best = shares.copy(), score(shares)
    for size in _STEPS:
        improved = True
        while improved:
            improved = False
            for cell in cells:
                if budget.spent:
                    return shares
                was = shares[cell]
                for trial in {max(0.0, was - size), min(1.0, was + size)} - {was}:
                    kept, shares[cell] = shares[cell], trial
                    if (value := score(shares)) > best + 1e-12 * abs(best):
                        best, improved = value, True
                    else:
                        shares[cell] = kept
    return shares


def _longest_chain(problem: Problem, plan: Plan) -> Flags:
    """The jobs on one chain that leads to the plan's end."""
    timing, given, teams = time_plan(problem, plan), problem.constraints_under(plan), plan.teams()
    before: dict[int, list[int]] = {}
    last: dict[int, int] = {}
    for job in plan.order.tolist():
        before[job] = [last[member] for member in teams[job] if member in last]
        last.update((member, job) for member in teams[job] if member != given.nobody)
    later = owners(given.pred_first)
    allowed = np.where(given.from_start, timing.start[given.pred], timing.end[given.pred])
    allowed += given.lag - given.to_end * (timing.end - timing.start)[later]
    on_chain = np.zeros(len(teams), bool)
    job = int(timing.end.argmax())
    while True:
        on_chain[job] = True
        links = range(given.pred_first[job], given.pred_first[job + 1])
        waits = [(allowed[link], int(given.pred[link])) for link in links]
        waits += [(timing.end[earlier], earlier) for earlier in before[job]]
        moment, earlier = max(waits, default=(-np.inf, job))
        if moment < timing.start[job] - PRECISION * timing.makespan or on_chain[earlier]:
            return on_chain
        job = earlier
