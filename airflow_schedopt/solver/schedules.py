"""Between plans on arrays and schedules in users' names."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.model.changes import changes
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.model.schedule import Schedule, ScheduledJob, Status
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_plan


class CannotRun(Exception):
    """A schedule's plan does not fit the project."""

    def __init__(self, reasons: Sequence[str]) -> None:
        super().__init__("; ".join(reasons))
        self.reasons = tuple(reasons)


def schedule_of(problem: Problem, plan: Plan) -> Schedule:
    """The plan timed, with jobs in the project's order and no claim about how good it is."""
    project = problem.project
    timing = time_plan(problem, plan)
    names = [performer.id for performer in project.performers]
    first, members, joined = plan.first.tolist(), plan.members.tolist(), timing.joined.tolist()
    jobs = []
    for index, job in enumerate(project.jobs):
        start, end = float(timing.start[index]), float(timing.end[index])
        entries = range(first[index], first[index + 1])
        begins = {names[members[e]]: joined[e] for e in entries if joined[e] < math.inf}
        joins = {name: moment for name, moment in begins.items() if moment > start}
        progress = project.progress.get(job.id)
        if progress is None:
            jobs.append(ScheduledJob(job.id, tuple(begins), start, end, joins))
        elif progress.end is None:
            jobs.append(ScheduledJob(job.id, progress.team, start, end, joins, "running"))
        else:
            jobs.append(ScheduledJob(job.id, progress.team, start, end, joins, "done"))
    return Schedule(
        tuple(jobs),
        project=project.name,
        clock=project.clock,
        now=project.now,
        performers=tuple(names),
    )


def proved_schedule(
    problem: Problem,
    plan: Plan,
    bound: float,
    *,
    gap: float = 0.0,
    previous: Schedule | None = None,
) -> Schedule:
    """A plan as a schedule to hand out: checked, and with the status that `bound` earns it."""
    schedule = schedule_of(problem, plan)
    if broken := violations(problem.project, schedule):
        raise RuntimeError(f"a bug in airflow-schedopt made an infeasible schedule: {broken[0]}")
    status: Status = "feasible"
    if schedule.makespan <= bound * (1 + PRECISION):
        status, bound = "optimal", schedule.makespan
    elif schedule.makespan <= bound * (1 + gap) * (1 + PRECISION):
        status = "within_gap"
    listed = None if previous is None else changes(previous, schedule)
    return replace(schedule, status=status, lower_bound=float(bound), changes=listed)


def plan_of(problem: Problem, schedule: Schedule) -> Plan:
    """The plan that a schedule follows, without jobs that the project has lost.

    Started jobs take their recorded teams. Raises CannotRun with every reason found.
    """
    project = problem.project
    entries = {entry.id: entry for entry in schedule.jobs}
    teams: list[Sequence[int]] = []
    reasons: list[str] = []
    for index, job in enumerate(project.jobs):
        if index in problem.started_teams or problem.milestone[index]:
            teams.append(problem.started_teams.get(index, ()))
            continue
        found = _objections(problem, index, entries.get(job.id))
        reasons += found
        teams.append(() if found else [project.performer_index[p] for p in entries[job.id].team])
    if reasons:
        raise CannotRun(reasons)
    return Plan.of(_order(problem, entries), teams)


def _objections(problem: Problem, index: int, entry: ScheduledJob | None) -> list[str]:
    project = problem.project
    job = project.jobs[index].id
    if entry is None:
        return [f"job {job} is not in the plan"]
    if not entry.team:
        return [f"job {job} has no team in the plan"]
    reasons = []
    for member in entry.team:
        if member not in project.performer_index:
            reasons.append(f"{member}, planned for {job}, is not a performer of the project")
        elif member in project.unavailable:
            reasons.append(f"{member}, planned for {job}, is unavailable")
        elif problem.times[index, project.performer_index[member]] == math.inf:
            reasons.append(f"{member}, planned for {job}, cannot do it")
    if len(entry.team) > problem.max_team[index] and not reasons:
        reasons.append(f"the team planned for {job} is larger than its max_team")
    return reasons


def _order(problem: Problem, entries: dict[str, ScheduledJob]) -> list[int]:
    """One order of all jobs that respects precedence and every performer's planned order."""
    project = problem.project
    topological = problem.topological.tolist()
    rank = {job: place for place, job in enumerate(topological)}
    waiting = topological[len(problem.started_teams) :]
    later: dict[int, list[int]] = {job: [] for job in waiting}
    turns: dict[str, list[tuple[float, float, int, int]]] = {}
    starts = dict.fromkeys(waiting, -math.inf)
    for job in waiting:
        for link in project.jobs[job].after:
            if project.job_index[link.job] in later:
                later[project.job_index[link.job]].append(job)
        if not problem.milestone[job]:
            entry = entries[project.jobs[job].id]
            starts[job] = entry.start
            for member in entry.team:
                # A late joiner's arrival may go unrecorded, but its jobs still end in order.
                times = (entry.end, entry.start) if project.late_join else (entry.start, entry.end)
                turns.setdefault(member, []).append((*times, rank[job], job))
    for sequence in turns.values():
        for before, after in pairwise(sorted(sequence)):
            later[before[-1]].append(after[-1])

    blockers = dict.fromkeys(waiting, 0)
    for followers in later.values():
        for job in followers:
            blockers[job] += 1
    ready = sorted((starts[job], job) for job in waiting if not blockers[job])
    order: list[int] = topological[: len(problem.started_teams)]
    while ready:
        job = heapq.heappop(ready)[1]
        order.append(job)
        for follower in later[job]:
            blockers[follower] -= 1
            if not blockers[follower]:
                heapq.heappush(ready, (starts[follower], follower))
    if len(order) < len(topological):
        stuck = min(
            (job for job in waiting if blockers[job] and not problem.milestone[job]),
            key=starts.__getitem__,
        )
        name = project.jobs[stuck].id
        raise CannotRun([f"the plan puts {name} before work that it must follow"])
    return order
