"""What has changed since a plan was made, in words fit for an alert, the weightiest first."""

from dataclasses import replace

from airflow_schedopt.analysis.causes.cause import Cause
from airflow_schedopt.analysis.causes.durations import duration_causes
from airflow_schedopt.analysis.causes.earlier import earlier_times, has_changed, unit_factor
from airflow_schedopt.analysis.causes.progress import delays
from airflow_schedopt.analysis.causes.structure import obstacles, project_edits
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.ordering import CannotRun
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem

_MOST_WEIGHED = 3
_MINOR = 0.2
"""A cause below this share of the weightiest would come and go with noise in the estimates."""


def explain(
    problem: Problem,
    schedule: Schedule,
    origin: Problem | None,
    kept: Plan | CannotRun,
    better: Plan | None,
) -> tuple[list[Cause], bool]:
    """The causes, and whether anything has changed. `origin` is what the plan was solved from."""
    schedule = _in_project_unit(problem, schedule)
    edits = project_edits(problem, schedule, origin)
    if isinstance(kept, CannotRun):
        return [*obstacles(problem, schedule, kept), *edits], True
    earlier = earlier_times(problem, schedule, origin)
    weighed = [
        *duration_causes(problem, earlier, kept, better),
        *delays(problem, schedule, kept),
    ]
    weighed.sort(key=lambda cause: -cause.weight)
    main = [c for c in weighed[:_MOST_WEIGHED] if c.weight >= _MINOR * weighed[0].weight]
    causes = [*edits, *main]
    return causes, bool(causes) or has_changed(problem, schedule, origin, earlier)


def _in_project_unit(problem: Problem, schedule: Schedule) -> Schedule:
    factor = unit_factor(schedule.clock, problem.project.clock)
    if factor == 1:
        return schedule
    jobs = tuple(
        replace(
            job,
            start=job.start * factor,
            end=job.end * factor,
            joins={member: moment * factor for member, moment in job.joins.items()},
        )
        for job in schedule.jobs
    )
    return replace(schedule, jobs=jobs, now=schedule.now * factor, clock=problem.project.clock)
