"""Which jobs a schedule has moved, compared with an earlier one."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Change, Schedule, ScheduledJob
from airflow_schedopt.model.swaps import swapped_on_resources

_EXACT_UP_TO = 12


def changes(
    previous: Schedule, schedule: Schedule, project: Project | None = None
) -> tuple[Change, ...]:
    """Jobs added, removed, given another team, or moved within a performer's order.

    A job that only starts at another time has not changed, and work under way is not a move.
    With the project, a job that has changed places with another that uses the same resource has
    been moved too.
    """
    before = {job.id: job for job in previous.jobs}
    movable = {job.id: job for job in schedule.jobs if job.state == "planned" and job.team}
    same_team = {
        name
        for name, job in movable.items()
        if name in before and set(job.team) == set(before[name].team)
    }
    reordered = _reordered(
        _queues(before[name] for name in same_team), _queues(movable[name] for name in same_team)
    )
    if project is not None and project.dispatch == "fixed":
        moved = reordered | (movable.keys() - same_team)
        staying = [
            (before[job.id], job, project.jobs[project.job_index[job.id]].uses)
            for job in schedule.jobs
            if job.state == "planned" and job.id in before and job.id not in moved
        ]
        reordered |= swapped_on_resources([job for job in staying if job[2]])
    found = []
    for job in schedule.jobs:
        earlier = before.pop(job.id, None)
        if earlier is None:
            found.append(Change(job.id, "added", (), job.team))
        elif job.id in reordered:
            found.append(Change(job.id, "reordered", earlier.team, job.team))
        elif job.id in movable and job.id not in same_team:
            found.append(Change(job.id, "reassigned", earlier.team, job.team))
    return (*found, *(Change(job.id, "removed", job.team, ()) for job in before.values()))


def _queues(jobs: Iterable[ScheduledJob]) -> dict[str, list[str]]:
    queues = defaultdict(list)
    # With late joins, only the ends give each performer's order.
    for job in sorted(jobs, key=lambda job: (job.end, job.start, job.id)):
        for member in job.team:
            queues[member].append(job.id)
    return queues


def _reordered(old: Mapping[str, list[str]], new: Mapping[str, list[str]]) -> set[str]:
    """Few jobs without which every queue is in its old order.

    One job that jumps the queue is one move, not a move of each job that it passes.
    """
    disturbed = sorted(performer for performer in new if new[performer] != old[performer])
    moved: set[str] = set()
    for performer in disturbed:
        queue = [job for job in new[performer] if job not in moved]
        moved |= set(queue) - _longest_in_order(queue, old[performer])

    # Queues that share jobs may be explained by fewer moves together than one by one.
    involved = sorted({job for performer in disturbed for job in new[performer]})
    if len(disturbed) > 1 and len(involved) <= _EXACT_UP_TO:
        swapped = {
            pair
            for performer in disturbed
            for pair in set(combinations(new[performer], 2)) - set(combinations(old[performer], 2))
        }
        for size in range(1, len(moved)):
            for fewer in combinations(involved, size):
                if all(first in fewer or second in fewer for first, second in swapped):
                    return set(fewer)
    return moved


def _longest_in_order(queue: Sequence[str], old: Sequence[str]) -> set[str]:
    rank = {job: place for place, job in enumerate(old)}
    tails: list[str] = []
    behind: dict[str, str | None] = {}
    for job in queue:
        length = bisect_left(tails, rank[job], key=rank.__getitem__)
        behind[job] = tails[length - 1] if length else None
        tails[length : length + 1] = [job]
    kept = set()
    last = tails[-1] if tails else None
    while last is not None:
        kept.add(last)
        last = behind[last]
    return kept
