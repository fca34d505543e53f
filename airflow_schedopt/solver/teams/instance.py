"""What the search sees of a problem: the waiting jobs alone, on a scale of their own."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints, offsets, owners
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.prices import prices_of_kinds
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import started_plan, time_plan

SHORTEST = 1e-13
"""Stands in for a zero duration, since the search divides by durations."""


class Instance(NamedTuple):
    """Jobs are numbered so that each comes after those it follows."""

    times: Floats
    max_team: Ints
    """At most the number of able performers; 0 for a milestone."""
    able_first: Ints
    able: Ints
    pred_first: Ints
    pred: Ints
    pred_lag: Floats
    succ_first: Ints
    succ: Ints
    succ_lag: Floats
    release: Floats
    available: Floats
    kind: Ints
    """Performers of one kind take the same time for every job."""
    late_join: bool


class Solution(NamedTuple):
    """A plan that kernels can edit. Job i's team is `teams[i, :sizes[i]]`."""

    order: Ints
    teams: Ints
    sizes: Ints


def empty_solution(instance: Instance) -> Solution:
    jobs = len(instance.max_team)
    teams = np.zeros((jobs, max(1, int(instance.max_team.max()))), np.int64)
    return Solution(np.arange(jobs), teams, np.zeros(jobs, np.int64))


def copy_of(solution: Solution) -> Solution:
    return Solution(solution.order.copy(), solution.teams.copy(), solution.sizes.copy())


def fastest_times(instance: Instance) -> Floats:
    """Each job's duration with its quickest team."""
    if instance.max_team.max() <= 1:
        return np.where(instance.max_team > 0, instance.times.min(axis=1), 0.0)
    rates = np.cumsum(1 / np.sort(instance.times, axis=1), axis=1)
    rate = rates[np.arange(len(rates)), instance.max_team - 1]
    return np.divide(1, rate, out=np.zeros(len(rate)), where=instance.max_team > 0)


def estimate_prices(instance: Instance) -> Floats:
    """Prices that sum to 1 and spread the cheapest choices evenly over the performers."""
    _, leaders, counts = np.unique(instance.kind, return_index=True, return_counts=True)
    times = instance.times[instance.max_team > 0][:, leaders]
    return np.asarray(prices_of_kinds(times, counts)[instance.kind])


@dataclass(frozen=True, eq=False)
class Encoding:
    """Translates between a problem with waiting jobs and its instance."""

    problem: Problem
    instance: Instance
    jobs: Ints
    """The problem's index of each job in the instance."""
    scale: float
    settled: float
    """When the work that has started ends."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        given = problem.constraints
        started = problem.topological[: len(problem.started_teams)]
        jobs = problem.topological[len(started) :]
        local = np.full(len(problem.topological), -1)
        local[jobs] = np.arange(len(jobs))
        release, available, settled = _after_started_work(problem)

        # A job that takes no performer is a milestone at its end, with longer lags before it.
        wait = np.where(problem.teamless, problem.times[:, -1], 0.0)
        release, available = release + wait, available[: given.nobody]
        milestone = (problem.milestone | problem.teamless)[jobs]
        times = np.where(milestone[:, None], math.inf, problem.times[jobs, : given.nobody])
        # A scale taken from the durations keeps the search the same in every time unit.
        scale = float(times[~milestone].min(axis=1).sum()) / max(1, int((~milestone).sum())) or 1.0
        times = np.maximum(_rounded(times / scale), SHORTEST)
        able = np.isfinite(times)
        max_team = np.minimum(problem.max_team[jobs], able.sum(axis=1))

        before, after = local[given.pred], local[owners(given.pred_first)]
        inside = (before >= 0) & (after >= 0)
        lag = _rounded((given.lag + wait[owners(given.pred_first)])[inside] / scale)
        before, after = before[inside], after[inside]
        kinds: dict[bytes, int] = {}
        instance = Instance(
            times,
            max_team,
            offsets(able.sum(axis=1)),
            np.nonzero(able)[1].copy(),
            *_links(after, before, lag, len(jobs)),
            *_links(before, after, lag, len(jobs)),
            _rounded((release[jobs] - given.now) / scale),
            _rounded(np.maximum(available - given.now, 0.0) / scale),
            np.array([kinds.setdefault(column.tobytes(), len(kinds)) for column in times.T]),
            given.late_join and bool(max_team.max() > 1),
        )
        return cls(problem, instance, jobs, scale, settled)

    def outer(self, time: float) -> float:
        """The problem's makespan when the instance ends at `time`."""
        return max(self.settled, self.problem.constraints.now + self.scale * time)

    def inner(self, time: float) -> float:
        return (time - self.problem.constraints.now) / self.scale

    def plan(self, solution: Solution) -> Plan:
        teams: list[tuple[int, ...] | list[int]] = [()] * len(self.problem.topological)
        for job, row, size in zip(self.jobs.tolist(), solution.teams, solution.sizes, strict=True):
            teams[job] = row[:size].tolist()
        for job in np.flatnonzero(self.problem.teamless).tolist():
            teams[job] = [self.problem.constraints.nobody]
        for job, team in self.problem.started_teams.items():
            teams[job] = team
        started = self.problem.topological[: len(self.problem.started_teams)]
        return Plan.of(np.concatenate([started, self.jobs[solution.order]]), teams)

    def solution(self, plan: Plan) -> Solution:
        solution = empty_solution(self.instance)
        local = np.full(len(plan.order), -1)
        local[self.jobs] = np.arange(len(self.jobs))
        order = local[plan.order]
        solution.order[:] = order[order >= 0]
        teamless = self.problem.teamless
        solution.sizes[:] = np.where(teamless, 0, np.diff(plan.first))[self.jobs]
        rows = np.where(teamless, -1, local)[plan.member_jobs]
        columns = np.arange(len(rows)) - plan.first[plan.member_jobs]
        solution.teams[rows[rows >= 0], columns[rows >= 0]] = plan.members[rows >= 0]
        return solution


def _after_started_work(problem: Problem) -> tuple[Floats, Floats, float]:
    """Releases and availability once started work is counted, and when that work ends."""
    given = problem.constraints
    release, available = given.release.copy(), given.available.copy()
    if not problem.started_teams:
        return release, available, 0.0
    plan = started_plan(problem)
    end = np.where(problem.waiting, -math.inf, time_plan(problem, plan).end)
    np.maximum.at(release, owners(given.pred_first), end[given.pred] + given.lag)
    np.maximum.at(available, plan.members, end[plan.member_jobs])
    return release, available, float(end.max())


def _links(owner: Ints, other: Ints, lag: Floats, jobs: int) -> tuple[Ints, Ints, Floats]:
    order = np.argsort(owner, kind="stable")
    return offsets(np.bincount(owner, minlength=jobs)), other[order], lag[order]


def _rounded(values: Floats) -> Floats:
    """To 40 bits, which removes the rounding error that a change of unit leaves."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**40), exponent - 40))
