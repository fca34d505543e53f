"""Checks a schedule against a project's rules. It shares no code with the search, on purpose."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush

from airflow_schedopt.model.project import Job, Progress, Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob

# Relative to the moments compared, so that the time unit does not matter.
_ROUNDING = 1e-9


def violations(project: Project, schedule: Schedule) -> list[str]:
    """Every rule that the schedule breaks. Started work only has to match its record."""
    entries = {entry.id: entry for entry in schedule.jobs}
    if found := list(_malformed(project, schedule, entries)):
        return found
    for job in project.jobs:
        entry = entries[job.id]
        if job.id in project.progress:
            found += _departures(project, job, entry, project.progress[job.id])
        else:
            found += _early_starts(project, job, entry, entries)
            found += _team_faults(project, job, entry)
        if project.dispatch == "priority":
            found += _priority_faults(job, entry)
    return [*found, *_overlaps(project, schedule), *_overdrafts(project, schedule)]


def is_late(end: float, deadline: float | None) -> bool:
    return deadline is not None and bool(_before(deadline, end))


def _before(first: float, second: float) -> bool:
    return first < second - _ROUNDING * max(abs(first), abs(second))


def _differ(first: float, second: float) -> bool:
    return _before(first, second) or _before(second, first)


def _malformed(
    project: Project, schedule: Schedule, entries: Mapping[str, ScheduledJob]
) -> Iterator[str]:
    yield from (f"job {job.id} is missing" for job in project.jobs if job.id not in entries)
    seen = set()
    for entry in schedule.jobs:
        if entry.id in seen:
            yield f"job {entry.id} appears twice"
        seen.add(entry.id)
        if entry.id not in project.job_index:
            yield f"job {entry.id} is not in the project"
        if not all(map(math.isfinite, (entry.start, entry.end, *entry.joins.values()))):
            yield f"job {entry.id} has a time that is not finite"
        if len(set(entry.team)) < len(entry.team):
            yield f"job {entry.id} has a performer twice in its team"
        for member in entry.team:
            if member not in project.performer_index:
                yield f"job {entry.id} has the unknown performer {member}"
        for member in entry.joins.keys() - set(entry.team):
            yield f"{member} joins job {entry.id} without being in its team"


def _departures(
    project: Project, job: Job, entry: ScheduledJob, progress: Progress
) -> Iterator[str]:
    # Under priorities a record need not name the slot, and any free one stands in for it.
    same_team = set(entry.team) == set(progress.team) or project.dispatch == "priority"
    if not same_team or _differ(entry.start, progress.start):
        yield f"job {job.id} has started, yet its team or start has moved"
    elif progress.end is not None:
        if _differ(entry.end, progress.end):
            yield f"job {job.id} is done, yet its end has moved"
    elif project.dispatch == "priority":
        if _before(entry.end, project.now):
            yield f"job {job.id} is running, and ends in the past"
    elif _differ(entry.end, max(project.now, _work_ends(project, job, entry))):
        yield f"job {job.id} is running, and does not end when its work does"


def _early_starts(
    project: Project, job: Job, entry: ScheduledJob, entries: Mapping[str, ScheduledJob]
) -> Iterator[str]:
    if _before(entry.start, project.now):
        yield f"job {job.id} starts in the past"
    elif _before(entry.start, job.release):
        yield f"job {job.id} starts before its release"
    broken = []
    for link in job.after:
        earlier = entries[link.job]
        awaited = earlier.start if link.type[0] == "S" else earlier.end
        waiting = entry.start if link.type[1] == "S" else entry.end
        # A lead goes to the other side, so that rounding is relative to moments and not to zero.
        if _before(waiting - min(link.lag, 0.0), awaited + max(link.lag, 0.0)):
            broken.append(link.job)
    if not job.waits_for_any or len(broken) == len(job.after):
        yield from (f"job {job.id} starts too soon after {name}" for name in broken)


def _priority_faults(job: Job, entry: ScheduledJob) -> Iterator[str]:
    if entry.priority is None:
        yield f"job {job.id} has no priority"
    elif job.keep_priority and job.priority not in (None, entry.priority):
        yield f"job {job.id} has not kept its priority"


def _team_faults(project: Project, job: Job, entry: ScheduledJob) -> Iterator[str]:
    if project.is_milestone(job):
        if entry.team or _differ(entry.start, entry.end):
            yield f"milestone {job.id} takes a performer or time"
        return
    if job.max_team and not entry.team:
        yield f"job {job.id} has no team"
        return
    if len(entry.team) > job.max_team:
        yield f"job {job.id} has a team larger than its max_team"
    for member in entry.team:
        performer = project.performers[project.performer_index[member]]
        arrival = entry.joins.get(member, entry.start)
        if job.time(performer) == math.inf:
            yield f"{member} cannot do job {job.id}"
        if member in project.unavailable or _before(arrival, performer.available_from):
            yield f"{member} is not available for job {job.id}"
        if _before(arrival, entry.start) or _before(entry.end, arrival):
            yield f"{member} joins job {job.id} while it is not running"
        elif not project.late_join and _differ(arrival, entry.start):
            yield f"{member} joins job {job.id} late, which the project does not allow"
    if _differ(entry.end, _work_ends(project, job, entry)):
        yield f"job {job.id} does not end when its work does"


def _work_ends(project: Project, job: Job, entry: ScheduledJob) -> float:
    """When the members, each working from its arrival, have done the whole job."""
    shifts = sorted(
        (entry.joins.get(m, entry.start), job.time(project.performers[project.performer_index[m]]))
        for m in entry.team
    )
    if not shifts:
        return entry.start + (0.0 if job.max_team else job.cells[None].mean)
    moment, left, rate = shifts[0][0], 1.0, 0.0
    for arrival, time in shifts:
        done = rate * (arrival - moment)
        if done >= left:
            break
        if time == 0:
            return arrival
        moment, left, rate = arrival, left - done, rate + 1 / time
    return moment + left / rate if rate else math.inf


def _overlaps(project: Project, schedule: Schedule) -> Iterator[str]:
    shifts: dict[str, list[tuple[bool, float, float, str]]] = defaultdict(list)
    for entry in schedule.jobs:
        waiting = entry.id not in project.progress
        for member in entry.team:
            arrival = entry.joins.get(member, entry.start)
            shifts[member].append((waiting, arrival, entry.end, entry.id))
    for member, queue in shifts.items():
        busy_until, busy_with = -math.inf, ""
        for waiting, arrival, end, job in sorted(queue):
            if waiting and _before(arrival, busy_until):
                yield f"{member} works on {busy_with} and {job} at once"
            if end > busy_until:
                busy_until, busy_with = end, job


def _overdrafts(project: Project, schedule: Schedule) -> Iterator[str]:
    """No waiting job may start where that takes a resource past its capacity."""
    holds: dict[str, list[tuple[bool, float, float, int, str]]] = defaultdict(list)
    for entry in schedule.jobs:
        waiting = entry.id not in project.progress
        for resource, amount in project.jobs[project.job_index[entry.id]].uses.items():
            if _before(entry.start, entry.end):
                holds[resource].append((waiting, entry.start, entry.end, amount, entry.id))
    for resource, capacity in project.resources.items():
        ends: list[tuple[float, int]] = []
        held = 0
        for waiting, start, end, amount, job in sorted(holds[resource]):
            while waiting and ends and not _before(start, ends[0][0]):
                held -= heappop(ends)[1]
            heappush(ends, (end, amount))
            held += amount
            if waiting and held > capacity:
                yield f"job {job} starts while too little of {resource} is free"
