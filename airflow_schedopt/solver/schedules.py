"""Between plans on arrays and schedules in users' names."""

import math
from collections.abc import Sequence
from dataclasses import replace

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.model.changes import changes
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.model.schedule import Schedule, ScheduledJob, Status
from airflow_schedopt.solver.ordering import CannotRun, plan_at
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_plan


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
        begins = {
            names[members[entry]]: joined[entry]
            for entry in entries
            if joined[entry] < math.inf and members[entry] < len(names)
        }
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
    listed = None if previous is None else changes(previous, schedule, problem.project)
    return replace(schedule, status=status, lower_bound=float(bound), changes=listed)


def plan_of(problem: Problem, schedule: Schedule) -> Plan:
    """The plan that a schedule follows, without jobs that the project has lost.

    Started jobs take their recorded teams. Raises CannotRun with every reason found.
    """
    project = problem.project
    entries = {entry.id: entry for entry in schedule.jobs}
    teams: list[Sequence[int]] = []
    reasons: list[str] = []
    teamless = problem.teamless
    for index, job in enumerate(project.jobs):
        if index in problem.started_teams or problem.milestone[index]:
            teams.append(problem.started_teams.get(index, ()))
            continue
        if teamless[index]:
            teams.append([problem.constraints.nobody])
            if job.uses and job.id not in entries:
                reasons.append(f"job {job.id} is not in the plan")
            continue
        found = _objections(problem, index, entries.get(job.id))
        reasons += found
        teams.append(() if found else [project.performer_index[p] for p in entries[job.id].team])
    if reasons:
        raise CannotRun(reasons)
    return plan_at(problem, teams, *planned_times(problem, schedule))


def planned_times(problem: Problem, schedule: Schedule) -> tuple[list[float], list[float]]:
    """The start and end that a schedule has for each job. One that it lacks comes first."""
    start = [-math.inf] * len(problem.times)
    end = start.copy()
    for entry in schedule.jobs:
        if (job := problem.project.job_index.get(entry.id)) is not None:
            start[job], end[job] = entry.start, entry.end
    return start, end


def same_plan(problem: Problem, one: Plan, other: Plan) -> bool:
    nobody = {problem.constraints.nobody: ()}
    same_queues = one.sequences() | nobody == other.sequences() | nobody
    return same_queues and one.handovers.tolist() == other.handovers.tolist()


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
