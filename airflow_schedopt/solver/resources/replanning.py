"""Plans that stay close to an earlier schedule."""

import math

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.changes import changes
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.moves.anchors import anchors_of
from airflow_schedopt.solver.moves.relabel import relabelled
from airflow_schedopt.solver.ordering import as_written, in_order, predecessors
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.resources.network import FORWARD, Encoding, Indices, Solution
from airflow_schedopt.solver.resources.plans import plan_of_solution, set_list
from airflow_schedopt.solver.resources.serial import (
    FREELY,
    new_activities,
    place_all,
    sort_by_start,
)
from airflow_schedopt.solver.schedules import planned_times, schedule_of
from airflow_schedopt.solver.timing import time_plan

_PATIENCE = 30
"""Tries in a row that gain nothing, for each job."""


def repair(problem: Problem, schedule: Schedule) -> Plan:
    """The jobs in the schedule's order, each with a team like its own if that is still possible."""
    encoding, project = Encoding.of(problem), problem.project
    teams: list[list[int]] = [[] for _ in project.jobs]
    for entry in schedule.jobs:
        if entry.id in project.job_index:
            teams[project.job_index[entry.id]] = [
                project.performer_index.get(p, -1) for p in entry.team
            ]
    jobs = new_activities(encoding.network, encoding.horizon)
    order = in_order(problem, predecessors(problem), planned_times(problem, schedule)[0])
    set_list(encoding, order, teams, jobs)
    length = place_all(encoding.network, jobs, FORWARD, FREELY, 0.0)
    solution = Solution(jobs.at[:-1:2].copy(), jobs.mode, length)
    return as_written(problem, plan_of_solution(encoding, solution))


def with_few_moves(
    problem: Problem, found: Plan, previous: Schedule, kept: Plan, budget: Budget
) -> Plan:
    """A plan no longer than `found`, with as many jobs put back as its length allows."""
    limit = time_plan(problem, found).makespan * (1 + PRECISION / 2)
    if time_plan(problem, kept := as_written(problem, kept)).makespan <= limit:
        return kept
    plans = [found] if budget.spent else [found, *_put_back(problem, found, kept, limit, budget)]
    if len(problem.project.performers) > 1:
        anchors = anchors_of(problem, previous)
        plans += [as_written(problem, relabelled(problem, plan, anchors)) for plan in plans]
    if len(plans) == 1:
        return found
    return min(
        (plan for plan in plans if time_plan(problem, plan).makespan <= limit),
        key=lambda plan: len(changes(previous, schedule_of(problem, plan), problem.project)),
    )


def _put_back(
    problem: Problem, found: Plan, kept: Plan, limit: float, budget: Budget
) -> list[Plan]:
    """Give a few jobs at a time their old places in the list and their old modes."""
    encoding = Encoding.of(problem, [found, kept])
    network, count = encoding.network, len(encoding.jobs)
    jobs, random = new_activities(network, encoding.horizon), np.random.default_rng(budget.seed)

    def places(plan: Plan) -> tuple[Ints, Indices]:
        order = in_order(problem, predecessors(problem), time_plan(problem, plan).start.tolist())
        set_list(encoding, order, plan.teams(), jobs)
        return np.argsort(jobs.order), jobs.mode.copy()

    (old_place, old_mode), (place, mode) = places(kept), places(found)
    by_old_place, best, least, failures = np.argsort(old_place), None, math.inf, 0
    most = (
        _PATIENCE * count
        if budget.iterations is None
        else min(_PATIENCE * count, budget.iterations)
    )
    while failures < most and not budget.spent:
        first = random.integers(count)
        chosen = by_old_place[first : first + int(count ** (random.random() ** 2))]
        jobs.order[:], jobs.mode[:], jobs.at[:-1:2] = np.argsort(place), mode, 2 * place + 1
        jobs.at[2 * chosen] = 2 * old_place[chosen] + 2 * random.integers(2)
        jobs.mode[chosen] = old_mode[chosen]
        sort_by_start(network, jobs, FORWARD, 2 * count, True)
        length = place_all(network, jobs, FORWARD, FREELY, 0.0)
        failures += 1
        if encoding.outer(length) <= limit:
            now = np.argsort(jobs.order)
            apart = np.sqrt(np.abs(now - old_place)).sum() + 3 * (jobs.mode != old_mode).sum()
            if apart <= least:
                failures = 0 if apart < least else failures
                place, mode, least = now, jobs.mode.copy(), apart
                best = Solution(jobs.at[:-1:2].copy(), mode, length)
    return [] if best is None else [as_written(problem, plan_of_solution(encoding, best))]
