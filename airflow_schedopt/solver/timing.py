"""The one routine that times a plan, for search, checks and simulation alike."""

from dataclasses import dataclass
from math import inf, isnan

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem


@dataclass(frozen=True, eq=False)
class Timing:
    makespan: float
    start: Floats
    end: Floats
    joined: Floats
    """When each entry of the plan's `members` begins; infinite if it comes too late to help."""


def time_plan(problem: Problem, plan: Plan) -> Timing:
    start, end = np.empty(len(plan.order)), np.empty(len(plan.order))
    joined = np.empty(len(plan.members))
    makespan = time_jobs(
        problem.constraints_under(plan),
        plan.order,
        plan.first,
        plan.members,
        problem.times[plan.member_jobs, plan.members],
        np.empty(problem.times.shape[1]),
        joined,
        start,
        end,
    )
    return Timing(makespan, start, end, joined)


def started_plan(problem: Problem) -> Plan:
    """The work that has started, with every waiting job left without a team."""
    teams = [problem.started_teams.get(job, ()) for job in range(len(problem.topological))]
    return Plan.of(problem.topological, teams)


def team_times(times: Floats, plan: Plan) -> Floats:
    """How long each job takes its team, if all begin together; infinite without one."""
    with np.errstate(divide="ignore"):
        speeds = 1 / times[plan.member_jobs, plan.members]
        return 1 / np.bincount(plan.member_jobs, speeds, len(times))


@lean_kernel
def time_jobs(
    given: Constraints,
    order: Ints,
    first: Ints,
    members: Ints,
    member_times: Floats,
    free: Floats,
    joined: Floats,
    start: Floats,
    end: Floats,
) -> float:
    """Fill `free`, `joined`, `start` and `end` with the earliest times; return the makespan.

    `member_times` holds, for each entry of `members`, its time for that job alone.
    """
    for performer in range(len(free)):
        free[performer] = given.available[performer]
    makespan = 0.0
    for job in order:
        low, high = first[job], first[job + 1]
        if isnan(given.started_at[job]):
            ready, due = given.release[job], -inf
            for link in range(given.pred_first[job], given.pred_first[job + 1]):
                moment = link_moment(given, link, start, end)
                if given.to_end[link]:
                    due = max(due, moment)
                else:
                    ready = max(ready, moment)
            # A job that is held by its end has a set length, so its team starts together.
            late_join = given.late_join and due == -inf
            begins, ends = time_team(
                ready, free, members, member_times, joined, low, high, late_join
            )
            if due > -inf:
                begins, ends = max(begins, due - (ends - begins) + given.play[job]), max(ends, due)
                for entry in range(low, high):
                    joined[entry] = begins
        else:
            begins, ends = given.started_at[job], given.ended_at[job]
            for entry in range(low, high):
                joined[entry] = given.joined_at[given.joined_first[job] + entry - low]
            if isnan(ends):
                expected = _shared_end(member_times, joined, low, high) if high > low else begins
                ends = max(given.now, expected)
        for entry in range(low, high):
            if members[entry] != given.nobody:
                free[members[entry]] = max(free[members[entry]], ends)
        start[job], end[job] = begins, ends
        makespan = max(makespan, ends)
    return makespan


@step
def link_moment(given: Constraints, link: int, start: Floats, end: Floats) -> float:
    """When a link lets its later job start, or end."""
    earlier = given.pred[link]
    moment: float = start[earlier] if given.from_start[link] else end[earlier]
    return moment + given.lag[link]  # type: ignore[no-any-return]


@step
def time_team(
    ready: float,
    free: Floats,
    members: Ints,
    member_times: Floats,
    joined: Floats,
    low: int,
    high: int,
    late_join: bool,
) -> tuple[float, float]:
    """When the team in entries `low` to `high` starts and ends a job. Fills their `joined`."""
    if high == low:
        return ready, ready
    if high == low + 1:
        joined[low] = begins = max(ready, free[members[low]])
        return begins, begins + member_times[low]
    if not late_join:
        begins, rate = ready, 0.0
        for entry in range(low, high):
            begins = max(begins, free[members[entry]])
            rate += 1.0 / member_times[entry]
        for entry in range(low, high):
            joined[entry] = begins
        return begins, begins + 1.0 / rate
    begins = inf
    for entry in range(low, high):
        joined[entry] = max(ready, free[members[entry]])
        begins = min(begins, joined[entry])
    ends = _shared_end(member_times, joined, low, high)
    for entry in range(low, high):
        too_late = joined[entry] >= ends and joined[entry] > begins and member_times[entry] > 0
        if too_late or joined[entry] > ends:
            joined[entry] = inf
    return begins, ends


@lean_kernel
def shared_end(times: Floats, joined: Floats) -> float:
    """When members with these times alone, who begin at these moments, have done a job."""
    return _shared_end(times, joined, 0, len(times))


@step
def _shared_end(member_times: Floats, joined: Floats, low: int, high: int) -> float:
    """The moment at which members who begin at different times have done the whole job."""
    origin = instant = inf
    for entry in range(low, high):
        origin = min(origin, joined[entry])
        if member_times[entry] <= 0:
            instant = min(instant, joined[entry])
    # Dropping a member who comes after the end only brings the end forward, so this settles.
    ends = inf
    while True:
        rate, work = 0.0, 1.0
        for entry in range(low, high):
            if joined[entry] <= ends and member_times[entry] > 0:
                rate += 1.0 / member_times[entry]
                work += (joined[entry] - origin) / member_times[entry]
        sooner = origin + work / rate
        if not sooner < ends:
            return min(ends, instant)
        ends = sooner
