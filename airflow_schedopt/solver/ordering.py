"""The plan that given teams and times follow: who waits for whom, and one order of all jobs."""

import heapq
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from airflow_schedopt.solver.handovers import hand_over
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_plan

_MOST_READINGS = 60


class CannotRun(Exception):
    """A schedule's plan does not fit the project."""

    def __init__(self, reasons: Sequence[str]) -> None:
        super().__init__("; ".join(reasons))
        self.reasons = tuple(reasons)


def plan_at(
    problem: Problem, teams: Sequence[Sequence[int]], start: list[float], end: list[float]
) -> Plan:
    """Each performer, and each unit of a resource, goes from job to job in the order of time."""
    topological = problem.topological.tolist()
    started = topological[: len(problem.started_teams)]
    rank = {job: place for place, job in enumerate(topological)}
    waiting = topological[len(started) :]
    awaited = predecessors(problem)
    # A late joiner's arrival may go unrecorded, but its jobs still end in order.
    first, second = (end, start) if problem.project.late_join else (start, end)
    queues: dict[int, list[int]] = {}
    for job in (*started, *sorted(waiting, key=lambda j: (first[j], second[j], rank[j]))):
        for member in teams[job]:
            queues.setdefault(member, []).append(job)
    queues.pop(problem.constraints.nobody, None)
    for queue in queues.values():
        for before, after in pairwise(queue):
            if after not in problem.started_teams:
                awaited[after].append(before)

    def with_units(turns: list[int]) -> Plan:
        pairs = hand_over(problem, turns, start, end, awaited)
        return Plan.of(in_order(problem, awaited, start, pairs), teams, pairs)

    if not any(problem.uses):
        return Plan.of(in_order(problem, awaited, start), teams)
    try:
        return with_units([*started, *sorted(waiting, key=lambda job: (start[job], end[job]))])
    except CannotRun:
        if problem.is_forward and not problem.constraints.from_start.any():
            raise
        # Units that only go forward in an order that respects the links never go in a circle.
        return with_units(in_order(problem, awaited, start))


def as_written(problem: Problem, plan: Plan) -> Plan:
    """The plan that this one's schedule reads back as, again and again.

    A schedule names neither members who come too late nor who hands units to whom.
    """
    if not (problem.project.late_join or any(problem.uses)):
        return plan
    timing = time_plan(problem, plan)
    for _ in range(_MOST_READINGS):
        in_time = np.isfinite(timing.joined)
        first = np.concatenate([[0], np.cumsum(in_time)])[plan.first]
        teams = Plan(plan.order, first, plan.members[in_time]).teams()
        plan = plan_at(problem, teams, timing.start.tolist(), timing.end.tolist())
        before, timing = timing, time_plan(problem, plan)
        if np.array_equal(before.start, timing.start) and np.array_equal(before.end, timing.end):
            break
    return plan


def predecessors(problem: Problem) -> list[list[int]]:
    """For each waiting job, those that it is linked to."""
    first, pred = problem.constraints.pred_first.tolist(), problem.constraints.pred.tolist()
    return [
        [] if job in problem.started_teams else pred[low:high]
        for job, (low, high) in enumerate(pairwise(first))
    ]


def in_order(
    problem: Problem,
    awaited: Sequence[Sequence[int]],
    start: Sequence[float],
    pairs: Sequence[tuple[int, int]] = (),
) -> list[int]:
    """All jobs by start, but each after those that it awaits and the first of a pair first."""
    order: list[int] = problem.topological[: len(problem.started_teams)].tolist()
    waiting = problem.topological[len(order) :].tolist()
    later: dict[int, list[int]] = {job: [] for job in waiting}
    blockers = dict.fromkeys(waiting, 0)
    for earlier, job in (*((e, j) for j in waiting for e in awaited[j]), *pairs):
        if earlier in later:
            later[earlier].append(job)
            blockers[job] += 1
    # A milestone goes as early as it can, wherever a schedule has it.
    keys = np.where(problem.milestone, -np.inf, start).tolist()
    ready = sorted((keys[job], job) for job in waiting if not blockers[job])
    while ready:
        job = heapq.heappop(ready)[1]
        order.append(job)
        for follower in later[job]:
            blockers[follower] -= 1
            if not blockers[follower]:
                heapq.heappush(ready, (keys[follower], follower))
    if len(order) < len(keys):
        stuck = (job for job in waiting if blockers[job] and keys[job] > -np.inf)
        name = problem.project.jobs[min(stuck, key=keys.__getitem__)].id
        raise CannotRun([f"the plan puts {name} before work that it must follow"])
    return order
