"""What has changed since priorities were planned, the weightiest first."""

import math
from collections.abc import Iterator

import numpy as np

from airflow_schedopt.analysis.by_priority.drift import Drift
from airflow_schedopt.analysis.causes.cause import Cause
from airflow_schedopt.analysis.causes.earlier import unit_factor
from airflow_schedopt.compute.arrays import PRECISION, Floats, Ints
from airflow_schedopt.dispatch.aim import Score
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.layout import NOBODY
from airflow_schedopt.durations.streams import PILOT
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.tasks import task_id_of
from airflow_schedopt.model.words import named

_MOST_WEIGHED = 12
_MOST_NAMED = 3
_MINOR = 0.2
"""A cause below this share of the weightiest would come and go with noise in the durations."""
_NOTICEABLE = 0.01
"""Of the horizon, where durations are sampled."""


def explain(
    evaluator: Evaluator,
    schedule: Schedule,
    drift: Drift,
    origin: Project | None,
    kept: Ints,
    better: Ints | None,
) -> tuple[list[Cause], bool]:
    """The causes, and whether anything has changed."""
    project = evaluator.project
    edits = list(_edits(project, schedule, origin))
    before, after = drift
    weighed = sorted(_durations(evaluator, before, after, kept, better), key=lambda c: -c.weight)
    main = [c for c in weighed[:_MOST_NAMED] if c.weight >= _MINOR * weighed[0].weight]
    causes = [*edits, *main]
    started = {job.id for job in schedule.jobs if job.state != "planned"}
    changed = bool(causes) or not np.allclose(before, after, 1e-6, 0)
    changed |= project.now != schedule.now or project.progress.keys() != started
    changed |= origin is not None and _settings(origin) != _settings(project)
    if better is not None:
        causes += _longest_wait(evaluator, kept)
        if not causes:
            why = "no single change explains it" if changed else "nothing is known to have changed"
            causes = [Cause("shorter-plan", f"Better priorities were found, and {why}.")]
    return causes, changed


def _settings(project: Project) -> tuple[object, ...]:
    """Only a change raises an alert, so those that no cause names must count too."""
    performers = project.performers, project.unavailable
    return project.jobs, performers, project.resources, project.delays, project.probabilities


def _edits(project: Project, schedule: Schedule, origin: Project | None) -> Iterator[Cause]:
    planned = {entry.id for entry in schedule.jobs}
    known, given = set(schedule.performers), schedule.priorities
    out = project.unavailable - (origin.unavailable if origin else frozenset())
    if origin is None:
        out &= {member for entry in schedule.jobs for member in entry.team}
    found = {
        ("gained-jobs", "The project has gained {}, which the plan gives no priority.", "job"): [
            job.id for job in project.jobs if job.id not in planned
        ],
        ("lost-jobs", "The project has lost {}.", "job"): sorted(
            planned - project.job_index.keys()
        ),
        ("gained-performers", "The project has gained {}.", "performer"): [
            name for name in project.performer_index if known and name not in known
        ],
        ("lost-performers", "The project must do without {}.", "performer"): sorted(
            known - project.performer_index.keys() | out
        ),
        ("kept-priorities", "The priority of {} has been changed by others.", "job"): [
            job.id
            for job in project.jobs
            if job.keep_priority and job.priority not in (None, given.get(job.id, job.priority))
        ],
    }
    if schedule.gain is not None:
        factor = unit_factor(schedule.clock, project.clock)
        due = {shift.id: shift.deadline for shift in schedule.gain.deliverables}
        found["deadlines", "The deadline of {} has changed.", "job"] = [
            job.id
            for job in project.jobs
            if job.id in planned and _has_moved(due.get(job.id), job.deadline, factor)
        ]
        if _has_moved(schedule.gain.end.deadline, project.deadline, factor):
            yield Cause("deadline", "The project's deadline has changed.")
    if origin is not None:
        found["resources", "The capacity of {} has changed.", "resource"] = [
            name for name, size in project.resources.items() if origin.resources.get(name) != size
        ]
        factor, old = unit_factor(origin.clock, project.clock), {j.id: j for j in origin.jobs}
        pairs = [(old[job.id], job) for job in project.jobs if job.id in old]
        found["links", "The links or the resources of {} have changed.", "job"] = [
            job.id
            for was, job in pairs
            if was.uses != job.uses or {k.job for k in was.after} != {k.job for k in job.after}
        ]
        found["releases", "The earliest start of {} has changed.", "job"] = [
            job.id
            for was, job in pairs
            if job.id not in project.progress and _has_moved(was.release, job.release, factor)
        ]
    for (key, text, noun), names in found.items():
        if names:
            yield Cause(key, text.format(named(noun, names)))


def _has_moved(was: float | None, now: float | None, factor: float) -> bool:
    if was is None or now is None:
        return was != now
    return not math.isclose(was * factor, now)


def _durations(
    evaluator: Evaluator, before: Floats, after: Floats, kept: Ints, better: Ints | None
) -> Iterator[Cause]:
    """Each changed task is weighed by simulating without its change, waits for slots included."""
    project, span = evaluator.project, evaluator.project.clock.span
    tasks: dict[str, list[int]] = {}
    for job in np.flatnonzero(~np.isclose(before, after, 1e-6, 0) & (after > 0)).tolist():
        tasks.setdefault(task_id_of(project.jobs[job].id), []).append(job)
    if not tasks:
        return
    samples = evaluator.samples(PILOT, 1e5, most=256)
    plans = [kept] if better is None else [kept, better]
    now = [evaluator.score(plan, samples) for plan in plans]
    least = (PRECISION if samples.exact else _NOTICEABLE) * now[0].horizon

    def cost(score: Score) -> float:
        return score.expected(score.finish + score.lateness)

    by_size = sorted(tasks, key=lambda task: -np.abs(after - before)[tasks[task]].sum())
    for task in by_size[: max(1, min(_MOST_WEIGHED, 40_000 // len(project.jobs)))]:
        jobs = tasks[task]
        factors = np.ones(len(before))
        factors[jobs] = before[jobs] / after[jobs]
        undone = samples._replace(rows=samples.rows * factors[evaluator.simulator.column_jobs])
        then = [evaluator.score(plan, undone) for plan in plans]
        added = [cost(new) - cost(old) for new, old in zip(now, then, strict=True)]
        later = now[0].expected(now[0].finish - then[0].finish)
        new, old = after[jobs].mean(), before[jobs].mean()
        name = project.jobs[jobs[0]].id if len(jobs) == 1 else task
        change = f"Job {name} now takes {span(new)} instead of {span(old)}"
        if new > old and later > least:
            what = "the deliverables, on average" if project.deliverables else "the end"
            yield Cause(
                f"slower:{name}", f"{change}, which adds {span(later)} to {what}.", added[0]
            )
        elif better is not None and added[0] - added[1] > least:
            key = f"{'slower' if new > old else 'faster'}:{name}"
            yield Cause(key, f"{change}, which favours other priorities.", added[0] - added[1])


def _longest_wait(evaluator: Evaluator, kept: Ints) -> list[Cause]:
    """The longest wait for a slot on the way to the latest deliverable, at mean durations."""
    project, simulator = evaluator.project, evaluator.simulator
    state = simulator.scheduler.play(simulator.named(kept))
    targets = [int(np.argmax(state.end)), *simulator.deliverables.tolist()]
    overdue = np.array([state.end[job] for job in targets]) - evaluator.deadlines
    job, waits = targets[int(np.argmax(overdue.clip(0)))], []
    while (ahead := state.cause[job]) != NOBODY:
        wait = state.start[job] - max(state.ready_at[job], project.now) - project.delays.start
        waits.append((wait, project.jobs[job].id, project.jobs[ahead].id))
        job = ahead
    wait, waiting, holder = max(waits, default=(0.0, "", ""))
    if wait <= _NOTICEABLE * (max(state.end) - project.now):
        return []
    text = f"Job {waiting} waits {project.clock.span(wait)} for a slot, until {holder} ends."
    return [Cause("waits", text)]
