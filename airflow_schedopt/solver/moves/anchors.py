"""Where an earlier plan had each job, as arrays."""

import math
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Ints, flattened
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.problem import Problem


class Anchors(NamedTuple):
    """A job stays if it keeps its team, and its turn among staying jobs that share a member."""

    can_stay: Flags
    """False for work under way, milestones, new jobs, and jobs whose team no longer can."""
    turn: Ints
    first: Ints
    members: Ints
    """Job i's earlier team is `members[first[i]:first[i + 1]]`, if it can stay."""


def anchors_of(problem: Problem, previous: Schedule) -> Anchors:
    project = problem.project
    teams: list[list[int]] = [[] for _ in project.jobs]
    turn = np.zeros(len(teams), np.int64)
    movable = problem.waiting & ~problem.milestone
    for place, entry in enumerate(sorted(previous.jobs, key=lambda e: (e.end, e.start, e.id))):
        job = project.job_index.get(entry.id)
        if job is None or not movable[job] or len(entry.team) > problem.max_team[job]:
            continue
        team = [project.performer_index.get(member, -1) for member in entry.team]
        if all(member >= 0 and problem.times[job, member] < math.inf for member in team):
            teams[job], turn[job] = sorted(team), place
    return Anchors(np.array([bool(team) for team in teams], np.bool_), turn, *flattened(teams))
