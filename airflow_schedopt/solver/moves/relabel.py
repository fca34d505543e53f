"""Swaps the queues of identical performers, so that most jobs keep their earlier ones."""

from collections import Counter
from dataclasses import replace

import numpy as np

from airflow_schedopt.solver.moves.anchors import Anchors
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_plan


def relabelled(problem: Problem, plan: Plan, anchors: Anchors) -> Plan:
    kinds = _kinds(problem, plan)
    teams = plan.teams()
    first, members = anchors.first.tolist(), anchors.members.tolist()
    shared_jobs = Counter(
        (new, old)
        for job, team in enumerate(teams)
        if len(team) == first[job + 1] - first[job]
        for new in team
        for old in members[first[job] : first[job + 1]]
        if kinds[new] == kinds[old]
    )
    everyone = range(len(kinds))
    alike = [(new, old) for new in everyone for old in everyone if kinds[new] == kinds[old]]
    label: dict[int, int] = {}
    taken = set()
    for new, old in sorted(alike, key=lambda pair: (-shared_jobs[pair], pair[0] != pair[1])):
        if new not in label and old not in taken:
            label[new] = old
            taken.add(old)
    for job in np.flatnonzero(problem.waiting):
        teams[job] = tuple(label[member] for member in teams[job])
    return replace(Plan.of(plan.order, teams), handovers=plan.handovers)


def _kinds(problem: Problem, plan: Plan) -> list[int]:
    """Equal for performers who are free at the same time and take the same times from then."""
    free = np.maximum(problem.constraints.available, problem.constraints.now)
    ends = time_plan(problem, plan).end
    for job, team in problem.started_teams.items():
        free[list(team)] = np.maximum(free[list(team)], ends[job])
    kinds: dict[tuple[float, bytes], int] = {}
    return [
        kinds.setdefault((moment, column.tobytes()), len(kinds))
        for moment, column in zip(free, problem.times[problem.waiting].T, strict=True)
    ]
