"""Jobs that have changed places in their use of a resource. Sets of them are bits."""

import heapq
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import accumulate
from operator import or_

from airflow_schedopt.model.schedule import ScheduledJob


def swapped_on_resources(
    jobs: Sequence[tuple[ScheduledJob, ScheduledJob, Iterable[str]]],
) -> set[str]:
    """Few jobs without which none that ran after another on a resource now runs before it.

    Each comes as it was, as it is, and with the resources that it uses.
    """
    jobs = [job for job in jobs if all(entry.end > entry.start for entry in job[:2])]
    users: dict[str, int] = defaultdict(int)
    for place, (_, _, uses) in enumerate(jobs):
        for resource in uses:
            users[resource] |= 1 << place
    old, new = _sides([job[0] for job in jobs]), _sides([job[1] for job in jobs])
    swapped = [
        (was_before & is_after | was_after & is_before) & reduce(or_, (users[r] for r in job[2]))
        for job, (was_before, was_after), (is_before, is_after) in zip(jobs, old, new, strict=True)
    ]
    queue = sorted((-others.bit_count(), place) for place, others in enumerate(swapped) if others)
    moved = 0
    while queue:
        count, place = heapq.heappop(queue)
        if (left := (swapped[place] & ~moved).bit_count()) == -count:
            moved |= 1 << place
        elif left:
            heapq.heappush(queue, (-left, place))
    return {job[1].id for place, job in enumerate(jobs) if moved >> place & 1}


def _sides(jobs: Sequence[ScheduledJob]) -> Iterator[tuple[int, int]]:
    """For each job, those that have ended by its start, and those that start from its end on."""
    by_end = sorted(range(len(jobs)), key=lambda place: jobs[place].end)
    by_start = sorted(range(len(jobs)), key=lambda place: jobs[place].start)
    ended, started = (
        list(accumulate((1 << place for place in order), or_, initial=0))
        for order in (by_end, by_start)
    )
    for job in jobs:
        before = bisect_right(by_end, job.start, key=lambda place: jobs[place].end)
        too_soon = bisect_left(by_start, job.end, key=lambda place: jobs[place].start)
        yield ended[before], started[-1] ^ started[too_soon]
