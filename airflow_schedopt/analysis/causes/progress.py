"""Work in progress that is behind the plan."""

from airflow_schedopt.analysis.causes.cause import Cause
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.words import listing
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_plan

_NOTICEABLE = 0.005
"""Of the makespan. Real runs are never exactly on time."""


def delays(problem: Problem, schedule: Schedule, kept: Plan) -> list[Cause]:
    """Where a delay or another team entered. Jobs that only inherit a delay are not named."""
    project = problem.project
    if not project.progress and not project.now:
        return []
    span = project.clock.span
    timing = time_plan(problem, kept)
    slip, noticeable = timing.makespan - schedule.makespan, timing.makespan * _NOTICEABLE
    causes = []
    # Jobs come in order of time, so this is the most that the work so far explains.
    behind = 0.0
    for entry in sorted(schedule.jobs, key=lambda entry: entry.start):
        job = project.job_index.get(entry.id)
        if job is None or not (entry.team or entry.end > entry.start) or entry.state == "done":
            continue
        work = project.progress.get(entry.id)
        if work is None:
            overdue = project.now - entry.start
            if min(overdue - behind, slip) > noticeable:
                text = f"Job {entry.id} was due to start {span(overdue)} ago, and has not."
                causes.append(Cause(f"behind:{entry.id}", text, min(overdue - behind, slip)))
            behind = max(behind, overdue)
            continue

        planned, end = entry.end - entry.start, float(timing.end[job])
        late, overrun = work.start - entry.start, end - work.start - planned
        key = f"behind:{entry.id}"
        if set(work.team) != set(entry.team) and work.team:
            took, meant = (listing(team, last=" and ") for team in (work.team, entry.team))
            text = f"Job {entry.id} went to {took} instead of {meant}."
            causes.append(Cause(f"off-plan:{entry.id}", text, max(noticeable, min(planned, slip))))
        elif min(overrun, slip) > noticeable and (work.end is not None or end == project.now):
            verb = "took" if work.end is not None else "is still running after"
            text = f"Job {entry.id} {verb} {span(end - work.start)}; the plan had {span(planned)}."
            causes.append(Cause(key, text, min(overrun, slip)))
        elif min(late - behind, slip) > noticeable:
            text = f"Job {entry.id} started {span(late)} later than planned."
            causes.append(Cause(key, text, min(late - behind, slip)))
        behind = max(behind, end - entry.end)
    return causes
