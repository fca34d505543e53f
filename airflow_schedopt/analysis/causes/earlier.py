"""The durations that a plan was made for, as far as they can be known."""

import math
from dataclasses import replace

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.solver.problem import Problem

_ROUNDING = 1e-6
"""Of a duration worked out from a start and an end."""


def unit_factor(source: Clock | None, target: Clock) -> float:
    source = source or target
    if source.calendar is None:  # A schedule that was kept as a table does not say.
        source = replace(source, calendar=target.calendar)
    return source.unit_seconds / target.unit_seconds


def earlier_times(problem: Problem, schedule: Schedule, origin: Problem | None) -> Floats:
    """Shaped like `problem.times`, and equal to it wherever no change is known.

    Without an origin, the evidence is the schedule's own times, and the project's durations
    before estimates where those agree with the schedule.
    """
    if origin is not None:
        return _aligned(origin, problem)
    project = problem.project
    baseline = problem.times
    if project.baseline is not None:
        baseline = _aligned(Problem.of(project.baseline), problem)
    earlier = baseline.copy()
    made_for_baseline, teamless = True, problem.teamless
    fit_as_they_are = []
    for entry in schedule.jobs:
        job = project.job_index.get(entry.id)
        team = [project.performer_index.get(member, -1) for member in entry.team]
        if job is not None and teamless[job]:
            team = [problem.constraints.nobody]
        if job is None or not team or -1 in team or entry.state != "planned":
            continue
        share = _share_done(entry, problem.times[job, team])
        if math.isclose(share, 1, rel_tol=_ROUNDING):
            fit_as_they_are.append(job)
        if not math.isclose(_share_done(entry, baseline[job, team]), 1, rel_tol=_ROUNDING):
            made_for_baseline = False
            earlier[job] = problem.times[job]
            if share < math.inf and np.isfinite(earlier[job, team]).all():
                earlier[job, team] *= share
    if not made_for_baseline:
        earlier[fit_as_they_are] = problem.times[fit_as_they_are]
    return earlier


def has_changed(
    problem: Problem, schedule: Schedule, origin: Problem | None, earlier: Floats
) -> bool:
    """Whether durations or progress differ at all, however little it costs."""
    project = problem.project
    if not np.allclose(earlier, problem.times, rtol=PRECISION, atol=0):
        return True
    if origin is not None:
        return (project.now, project.progress) != (origin.project.now, origin.project.progress)
    started = {job.id for job in schedule.jobs if job.state != "planned"}
    return project.now != schedule.now or project.progress.keys() != started


def _share_done(entry: ScheduledJob, times: Floats) -> float:
    """How much of the job its team would do in the scheduled time, at these durations."""
    arrivals = [entry.joins.get(member, entry.start) for member in entry.team] or [entry.start]
    return sum(
        (entry.end - arrival) / time if time else math.inf
        for arrival, time in zip(arrivals, times.tolist(), strict=False)
    )


def _aligned(old: Problem, new: Problem) -> Floats:
    """The old times at the new problem's places and in its unit. Absences are told elsewhere."""
    before, after = old.project, new.project
    jobs = [job.id for job in after.jobs if job.id in before.job_index]
    was, now = ({p.id: column for column, p in enumerate(side.performers)} for side in (old, new))
    shared = sorted((was.keys() & now.keys()) - before.unavailable - after.unavailable)
    there, here = (
        np.ix_([project.job_index[job] for job in jobs], [columns[name] for name in shared])
        for project, columns in ((before, was), (after, now))
    )
    times = new.times.copy()
    times[here] = old.times[there] * unit_factor(before.clock, after.clock)
    return times
