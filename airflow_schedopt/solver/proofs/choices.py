"""Every way to do each unfinished job of a small project, numbered."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, offsets, owners
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.lanes import LARGEST_TEAM

MOST_JOBS = 14
_MOST_CHOICES = 1600
_MOST_PERFORMERS = 32


class Layout(NamedTuple):
    """Running jobs come first, then the waiting ones, each after those it follows.

    A choice is a job with a team. A state has a row for when each performer is free, then one for
    when each job is ready, then one for the latest end.
    """

    running: int
    first: Ints
    """Job i's choices are those from `first[i]` up to `first[i + 1]`."""
    job: Ints
    size: Ints
    members: Ints
    team: Ints
    """Each choice's members as bits."""
    busy: Ints
    """As bits, those who are not free before the choice ends."""
    staggered: Flags
    """Whether members may begin at different times."""
    joined: Floats
    """When each performer began each running job."""
    able: Ints
    follows: Ints
    lag: Floats
    """From the row's job to the column's, or minus infinity."""
    base: Floats
    """The state before any unfinished job."""


@dataclass(frozen=True, eq=False)
class Choices:
    """A plan is a sequence of choices here, called its steps."""

    problem: Problem
    jobs: Ints
    """The problem's index of each job in the layout."""
    teams: tuple[tuple[int, ...], ...]
    layout: Layout

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """None if the project is not plain, too large to go through every plan, or all done."""
        jobs = problem.topological[problem.unfinished[problem.topological]]
        performers = problem.times.shape[1]
        if not 0 < len(jobs) <= MOST_JOBS or performers > _MOST_PERFORMERS:
            return None
        if not problem.is_plain or performers > problem.constraints.nobody:
            return None
        if sum(_count(problem, job) for job in jobs.tolist()) > _MOST_CHOICES:
            return None
        by_job = [_teams(problem, job) for job in jobs.tolist()]
        teams = tuple(team for listed in by_job for team in listed)
        if max(map(len, teams)) > LARGEST_TEAM:
            return None
        return cls(problem, jobs, teams, _layout(problem, jobs, by_job))

    def steps(self, plan: Plan) -> Ints:
        local = {job: place for place, job in enumerate(self.jobs.tolist())}
        first, teams = self.layout.first.tolist(), plan.teams()
        running = [first[job + 1] - 1 for job in range(self.layout.running)]
        waiting = plan.order[len(self.problem.started_teams) :].tolist()
        chosen = [self.teams.index(teams[job], first[local[job]]) for job in waiting]
        return np.array(running + chosen, np.int64)

    def plan(self, steps: Sequence[int] | Ints) -> Plan:
        problem = self.problem
        order = problem.topological[: len(problem.started_teams)].tolist()
        teams = [problem.started_teams.get(job, ()) for job in range(len(problem.topological))]
        for choice in steps[self.layout.running :]:
            order.append(job := self.jobs[self.layout.job[choice]])
            teams[job] = self.teams[choice]
        return Plan.of(order, teams)

    def kinds(self, *tables: Floats | Ints) -> Ints:
        """Numbers that are equal for performers whose columns agree in tables of jobs by them."""
        rows = self.jobs[self.layout.running :]
        columns = np.concatenate([table[rows] for table in tables]).T
        known: dict[bytes, int] = {}
        return np.array([known.setdefault(column.tobytes(), len(known)) for column in columns])


def _count(problem: Problem, job: int) -> int:
    if job in problem.started_teams or problem.milestone[job]:
        return 1
    able = int(np.isfinite(problem.times[job]).sum())
    return sum(math.comb(able, size + 1) for size in range(problem.max_team[job]))


def _teams(problem: Problem, job: int) -> list[tuple[int, ...]]:
    if job in problem.started_teams:
        # Its team is fixed, but the job may turn out to end before the later members joined.
        joins = _joins(problem, job)
        moments = sorted(set(joins.values()))
        return [tuple(p for p in joins if joins[p] <= moment) for moment in moments] or [()]
    if problem.milestone[job]:
        return [()]
    able = np.flatnonzero(np.isfinite(problem.times[job])).tolist()
    sizes = range(min(problem.max_team[job], len(able)), 0, -1)
    return [team for size in sizes for team in combinations(able, size)]


def _joins(problem: Problem, job: int) -> dict[int, float]:
    given = problem.constraints
    moments = given.joined_at[given.joined_first[job] : given.joined_first[job + 1]]
    return dict(zip(problem.started_teams[job], moments.tolist(), strict=True))


def _bits(members: Sequence[int]) -> int:
    return sum(1 << member for member in members)


def _layout(problem: Problem, jobs: Ints, by_job: list[list[tuple[int, ...]]]) -> Layout:
    given, performers = problem.constraints, problem.times.shape[1]
    running = int((~problem.waiting[jobs]).sum())
    first = offsets(map(len, by_job))
    job, teams = owners(first), [team for listed in by_job for team in listed]
    members = np.zeros((len(teams), performers), np.int64)
    for row, team in zip(members, teams, strict=True):
        row[: len(team)] = team
    size = np.array(list(map(len, teams)), np.int64)
    bits = np.array(list(map(_bits, teams)), np.int64)
    able = np.bitwise_or.reduceat(bits, first[:-1])

    local = {index: place for place, index in enumerate(jobs.tolist())}
    free, ready = np.maximum(given.available, given.now), given.release[jobs]
    for index, team in problem.started_teams.items():
        free[list(team)] = np.fmax(free[list(team)], given.ended_at[index])
    joined = np.zeros((running, performers))
    follows, lag = np.zeros(len(jobs), np.int64), np.full((len(jobs), len(jobs)), -math.inf)
    for place, index in enumerate(jobs.tolist()):
        follows[place] = (1 << min(place, running)) - 1
        if place < running:
            joins = _joins(problem, index)
            joined[place, list(joins)] = list(joins.values())
            ready[place] = min(joins.values(), default=given.started_at[index])
            continue
        for link in range(given.pred_first[index], given.pred_first[index + 1]):
            before, wait = int(given.pred[link]), given.lag[link]
            # No unfinished job ends before `now`, however long ago it was due.
            ended = given.now if before in local else given.ended_at[before]
            ready[place] = max(ready[place], ended + wait)
            if before in local:
                follows[place] |= 1 << local[before]
                lag[local[before], place] = max(lag[local[before], place], wait)
    latest = np.fmax.reduce(given.ended_at, initial=given.now)
    return Layout(
        running,
        first,
        job,
        size,
        members,
        bits,
        np.where(job < running, able[job], bits),
        np.where(job < running, np.arange(len(job)) > first[job], given.late_join & (size > 1)),
        joined,
        able,
        follows,
        lag,
        np.concatenate([free, ready, [latest]]),
    )
