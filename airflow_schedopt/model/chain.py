"""The critical chain, read from a schedule's times so that showing a plan needs no solver."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob

_ROUNDING = 1e-9


def critical_chain(project: Project, schedule: Schedule) -> list[str]:
    """Unfinished jobs up to the last, each holding up the next by a link, performer or resource."""
    unfinished = {job.id: job for job in schedule.jobs if job.state != "done"}
    last = max(unfinished.values(), key=lambda job: (job.end, job.start), default=None)
    by_end = sorted(unfinished.values(), key=lambda job: job.end)
    ends, waits_for = [job.end for job in by_end], _earlier_turns(schedule)

    def holders(entry: ScheduledJob) -> Iterator[str]:
        job, tie = project.jobs[project.job_index[entry.id]], _ROUNDING * entry.end
        for link in job.after:
            if (earlier := unfinished.get(link.job)) is None:
                continue
            # The start of a running job is past, and can hold nothing up.
            if link.type[0] == "F" or earlier.state == "planned":
                awaited = earlier.start if link.type[0] == "S" else earlier.end
                held = entry.start if link.type[1] == "S" else entry.end
                if abs(awaited + link.lag - held) <= tie:
                    yield link.job
        for name, needed in waits_for.get(entry.id, []):
            if name in unfinished and abs(unfinished[name].end - needed) <= tie:
                yield name
        if job.uses and entry.end > entry.start > max(job.release, project.now) + tie:
            low, high = bisect_left(ends, entry.start - tie), bisect_right(ends, entry.start + tie)
            for other in by_end[low:high]:
                shared = job.uses.keys() & project.jobs[project.job_index[other.id]].uses.keys()
                if shared and other.id in unfinished and other.end > other.start:
                    yield other.id

    chain: list[str] = []
    while last is not None:
        chain.append(unfinished.pop(last.id).id)
        if last.state == "running":
            break
        last = next((unfinished[name] for name in holders(last)), None)
    return chain[::-1]


def _earlier_turns(schedule: Schedule) -> dict[str, list[tuple[str, float]]]:
    """For each job, the job that each member does before it and when that member arrives."""
    turns: dict[str, list[tuple[float, ScheduledJob]]] = {}
    for job in schedule.jobs:
        for member in job.team:
            turns.setdefault(member, []).append((job.joins.get(member, job.start), job))
    earlier: dict[str, list[tuple[str, float]]] = {}
    for sequence in turns.values():
        sequence.sort(key=lambda turn: (turn[0], turn[1].end))
        for (_, before), (arrives, job) in pairwise(sequence):
            earlier.setdefault(job.id, []).append((before.id, arrives))
    return {job: sorted(found, key=lambda turn: turn[1]) for job, found in earlier.items()}
