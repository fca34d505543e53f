"""Jobs, performers and rules that have come, gone or changed."""

import math
from collections.abc import Iterator
from itertools import accumulate

from airflow_schedopt.analysis.causes.cause import Cause
from airflow_schedopt.analysis.causes.earlier import unit_factor
from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.words import named
from airflow_schedopt.solver.ordering import CannotRun
from airflow_schedopt.solver.problem import Problem

_MOST_OBSTACLES = 5


def obstacles(problem: Problem, schedule: Schedule, error: CannotRun) -> list[Cause]:
    """Why a plan cannot run, with one cause for all the jobs of a performer who is out."""
    project = problem.project
    entries = {entry.id: entry for entry in schedule.jobs}
    gained, crowded = [], []
    stranded: dict[str, list[str]] = {}
    for index in (problem.waiting & ~problem.milestone).nonzero()[0]:
        if project.jobs[index].is_wait:
            continue
        job = project.jobs[index].id
        if job not in entries:
            gained.append(job)
            continue
        if len(entries[job].team) > project.jobs[index].max_team:
            crowded.append(job)
        for member in entries[job].team:
            column = project.performer_index.get(member)
            if column is None or problem.times[index, column] == math.inf:
                stranded.setdefault(member, []).append(job)

    causes = []
    if gained:
        lacks = (
            "team" if all(project.jobs[project.job_index[j]].max_team for j in gained) else "turn"
        )
        text = f"The project has gained {named('job', gained)}, which the plan gives no {lacks}."
        causes.append(Cause("gained-jobs", text))
    for member, jobs in stranded.items():
        if member not in project.performer_index:
            text = f"The project has lost performer {member}, planned for {named('job', jobs)}."
        elif member in project.unavailable:
            text = f"Performer {member} is unavailable, and was planned for {named('job', jobs)}."
        else:
            text = f"Performer {member} can no longer do {named('job', jobs)}."
        causes.append(Cause(f"lost-performer:{member}", text))
    if causes and crowded:
        text = f"The plan gives {named('job', crowded)} a team larger than max_team."
        causes.append(Cause("large-teams", text))
    causes = causes or [Cause(r, f"{r[0].upper()}{r[1:]}.") for r in error.reasons]
    if (more := len(causes) - _MOST_OBSTACLES) > 1:
        return [*causes[:_MOST_OBSTACLES], Cause("more", f"And {more:,} more of the kind.")]
    return causes


def project_edits(problem: Problem, schedule: Schedule, origin: Problem | None) -> list[Cause]:
    """Changes to the project that need not stop the plan from running."""
    project = problem.project
    planned = {entry.id for entry in schedule.jobs}
    used = {member for entry in schedule.jobs for member in entry.team}
    known = schedule.performers if origin is None else tuple(origin.project.performer_index)
    not_new = {*known, *used, *project.unavailable}
    found = {
        ("lost-jobs", "The project has lost {jobs}."): [
            entry.id for entry in schedule.jobs if entry.id not in project.job_index
        ],
        ("gained-jobs", "The project has gained {jobs}."): [
            job.id
            for job, needs_no_team in zip(
                project.jobs, problem.milestone | ~problem.waiting, strict=True
            )
            # A schedule that someone brings names no performers, and may omit such jobs.
            if (known or origin) and (needs_no_team or job.is_wait) and job.id not in planned
        ],
        ("gained-performers", "The project has gained {who}, which the plan leaves idle."): [
            name for name in project.performer_index if known and name not in not_new
        ],
        ("lost-performers", "The project has lost {who}, which the plan did not use."): [
            name for name in known if name not in project.performer_index and name not in used
        ],
    }
    if origin is not None:
        found.update(_changed_rules(origin.project, project, used))
    causes = [
        Cause(key, text.format(jobs=named("job", names), who=named("performer", names)))
        for (key, text), names in found.items()
        if names
    ]
    return [*causes, *_changed_capacities(project, schedule, origin)]


def _changed_capacities(
    project: Project, schedule: Schedule, origin: Problem | None
) -> Iterator[Cause]:
    """Without the project that it was made for, only a plan that takes too much shows a change."""
    if origin is not None:
        for name, size in project.resources.items():
            if (was := origin.project.resources.get(name, size)) != size:
                yield Cause(
                    f"capacity:{name}", f"The capacity of {name} is now {size} instead of {was}."
                )
        return
    for name, peak in _peaks(project, schedule).items():
        if peak > (size := project.resources[name]):
            text = f"The plan takes {peak} of {name} at once, and its capacity is {size}."
            yield Cause(f"capacity:{name}", text)


def _peaks(project: Project, schedule: Schedule) -> dict[str, int]:
    steps: dict[str, list[tuple[float, int]]] = {name: [] for name in project.resources}
    for entry in schedule.jobs:
        if entry.state == "planned" and entry.id in project.job_index:
            for name, units in project.jobs[project.job_index[entry.id]].uses.items():
                steps[name] += [(entry.start * (1 + PRECISION), units), (entry.end, -units)]
    return {
        name: max(accumulate(units for _, units in sorted(own)), default=0)
        for name, own in steps.items()
    }


def _changed_rules(
    old: Project, new: Project, used: set[str]
) -> Iterator[tuple[tuple[str, str], list[str]]]:
    factor = unit_factor(old.clock, new.clock)

    def moved(was: float, now: float) -> bool:
        return not math.isclose(was * factor, now)

    shared = old.job_index.keys() & new.job_index.keys()
    links, releases, teams, uses = [], [], [], []
    for job in new.jobs:
        if job.id not in shared:
            continue
        was = old.jobs[old.job_index[job.id]]
        old_lags, lags = (
            {(k.job, k.type): k.lag for k in j.after if k.job in shared} for j in (was, job)
        )
        if old_lags.keys() != lags.keys() or any(moved(old_lags[k], lags[k]) for k in lags):
            links.append(job.id)
        if moved(was.release, job.release):
            releases.append(job.id)
        if was.uses != job.uses:
            uses.append(job.id)
        everyone = max(1, min(len(old.performers), len(new.performers)))
        if min(was.max_team, everyone) != min(job.max_team, everyone):
            teams.append(job.id)
    yield ("links", "The predecessors or lags of {jobs} have changed."), links
    yield ("releases", "The release of {jobs} has moved."), releases
    yield ("max-team", "The max_team of {jobs} has changed."), teams
    yield ("uses", "The resources that {jobs} must hold have changed."), uses
    switched = ["late_join"] if old.late_join != new.late_join else []
    yield ("late-join", "The project's late_join has changed."), switched

    arrivals = {performer.id: performer.available_from for performer in old.performers}
    yield (
        ("availability", "The availability of {who} has changed."),
        [
            p.id
            for p in new.performers
            if p.id in arrivals
            and (
                moved(arrivals[p.id], p.available_from)
                or p.id in old.unavailable - new.unavailable
                or p.id in new.unavailable - old.unavailable - used
            )
        ],
    )
