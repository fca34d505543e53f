"""Between plans and the network's solutions, which count performers and do not name them."""

import math
from collections.abc import Sequence

import numpy as np

from airflow_schedopt.solver.handovers import hand_over
from airflow_schedopt.solver.ordering import CannotRun, in_order, plan_at, predecessors
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.resources.network import Encoding, Solution
from airflow_schedopt.solver.resources.serial import ANY_MODE, Activities


def plan_of_solution(encoding: Encoding, solution: Solution) -> Plan:
    """It is no longer than the solution, unless there a job makes one that it follows wait."""
    problem, jobs = encoding.problem, encoding.jobs
    # Ticks serve as times here, since only their order matters and they have no rounding.
    start, end = np.zeros((2, len(problem.times)), np.int64)
    start[jobs], end[jobs] = (
        solution.start,
        solution.start + encoding.network.duration[solution.mode],
    )
    for job in problem.started_teams:
        start[job], end[job] = -1, round(min(encoding.inner(encoding.ends[job]), 2.0**58))
    starts, ends, awaited = start.tolist(), end.tolist(), predecessors(problem)
    turns = jobs[np.argsort(solution.start, kind="stable")].tolist()
    try:
        plan = plan_at(problem, _teams(encoding, solution, turns, starts, ends), starts, ends)
    except CannotRun:
        order = in_order(problem, awaited, starts)
        teams = _teams(encoding, solution, order[len(problem.started_teams) :], starts, ends)
        plan = Plan.of(order, teams, hand_over(problem, order, starts, ends, awaited))
    return plan


def set_list(
    encoding: Encoding, order: Sequence[int], teams: Sequence[Sequence[int]], into: Activities
) -> None:
    """`order` has all of the problem's jobs, and respects the links."""
    local = {job: place for place, job in enumerate(encoding.jobs.tolist())}
    into.order[:] = [local[job] for job in order if job in local]
    for job, place in local.items():
        mode = encoding.modes.of_team(place, teams[job])
        into.mode[place] = ANY_MODE if mode < 0 else encoding.network.mode_first[place] + mode


def _teams(
    encoding: Encoding, solution: Solution, turns: list[int], start: list[int], end: list[int]
) -> list[Sequence[int]]:
    """Of those who are free in time, a job takes who did the work before it, then the idlest."""
    problem, modes = encoding.problem, encoding.modes
    places = (solution.mode.astype(np.int64) - encoding.network.mode_first[:-1]).tolist()
    chosen = {job: modes.of_job[i][places[i]] for i, job in enumerate(encoding.jobs.tolist())}
    free = [round(encoding.inner(moment)) if moment < math.inf else 0 for moment in encoding.free]
    last, awaited = [-1] * len(free), predecessors(problem)
    nobody = [problem.constraints.nobody]
    teams: list[Sequence[int]] = [nobody if alone else () for alone in problem.teamless.tolist()]
    for job, recorded in problem.started_teams.items():
        teams[job] = recorded
    for job in turns:
        team: list[int] = []
        for kind in dict.fromkeys(chosen[job]):
            members = modes.kinds[kind]
            if len(members) > (count := chosen[job].count(kind)):
                before, moment = set(awaited[job]), start[job]
                ranks = [(free[p] > moment or last[p] not in before, free[p], p) for p in members]
                members = [rank[-1] for rank in sorted(ranks)[:count]]
            team += members
        for member in team:
            free[member], last[member] = end[job], job
        teams[job] = team or teams[job]
    return teams
