"""Airflow's scheduler, simulated: whenever a slot is free, the heaviest ready job takes it.

DAG files call this while they are parsed, so it uses no numpy.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from graphlib import TopologicalSorter
from heapq import heappop, heappush

from airflow_schedopt.model.project import Job, Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob


def summed_weights(
    relatives: Mapping[str, Collection[str]], weights: Mapping[str, int]
) -> dict[str, int]:
    """Each task's weight plus that of every task it reaches, as Airflow's weight rules add up."""
    bits = {task: 1 << index for index, task in enumerate(weights)}
    by_weight: dict[int, int] = defaultdict(int)
    for task, weight in weights.items():
        by_weight[weight] |= bits[task]
    for task in TopologicalSorter(relatives).static_order():
        for relative in relatives[task]:
            bits[task] |= bits[relative]
    return {
        task: sum(weight * (reached & tasks).bit_count() for weight, tasks in by_weight.items())
        for task, reached in bits.items()
    }


def default_order(project: Project) -> Schedule:
    """What Airflow does unaided: the job with the most jobs downstream goes first."""
    downstream: dict[str, list[str]] = {job.id: [] for job in project.jobs}
    for job in project.jobs:
        for link in job.after:
            downstream[link.job].append(job.id)
    return dispatch(project, summed_weights(downstream, dict.fromkeys(downstream, 1)))


def dispatch(
    project: Project, weights: Mapping[str, float], max_active: float = math.inf
) -> Schedule:
    """Run the project from its start, one performer a job, at most `max_active` jobs at once.

    Equal weights go in the project's order. A job takes the free performer that is quickest at
    it. The scheduler's own delays are left out.
    """
    jobs = project.jobs
    slots = _Slots(project, max_active)
    followers: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for index, job in enumerate(jobs):
        for link in job.after:
            followers[link.job].append((index, link.lag))
    unmet = [len(job.after) for job in jobs]
    ready_at = [job.release for job in jobs]
    arrivals = sorted((job.release, index) for index, job in enumerate(jobs) if not job.after)
    waiting: dict[int, list[tuple[float, int]]] = defaultdict(list)  # By the set of able slots.
    placed: list[ScheduledJob] = []

    def place(job: Job, team: tuple[str, ...], start: float, end: float) -> None:
        placed.append(ScheduledJob(job.id, team, start, end))
        for follower, lag in followers[job.id]:
            ready_at[follower] = max(ready_at[follower], end + lag)
            unmet[follower] -= 1
            if not unmet[follower]:
                heappush(arrivals, (ready_at[follower], follower))

    while arrivals or waiting:
        now = min(arrivals[0][0] if arrivals else math.inf, slots.next_opening)
        if math.isinf(now):
            raise ValueError("a job has no performer that can do it")
        slots.open_until(now)
        while arrivals and arrivals[0][0] <= now:
            _, index = heappop(arrivals)
            if project.is_milestone(jobs[index]):
                place(jobs[index], (), now, now)
            else:
                heappush(waiting[slots.able(jobs[index])], (-weights[jobs[index].id], index))
        while startable := [able for able in waiting if able & slots.free]:
            able = min(startable, key=lambda able: waiting[able][0])
            _, index = heappop(waiting[able])
            if not waiting[able]:
                del waiting[able]
            performer, end = slots.take(jobs[index], able, now)
            place(jobs[index], (performer,), now, end)
    return Schedule(tuple(placed), project=project.name, clock=project.clock)


class _Slots:
    """The performers, fastest first. A set of them is the bits of an integer."""

    def __init__(self, project: Project, max_active: float) -> None:
        self._performers = sorted(project.performers, key=lambda performer: -performer.speed)
        self._openings = sorted(
            (performer.available_from, slot, False)
            for slot, performer in enumerate(self._performers)
        )
        self._idle = 0
        self._room = max_active
        self._able: dict[tuple[tuple[str | None, bool], ...], int] = {}

    @property
    def free(self) -> int:
        return self._idle if self._room >= 1 else 0

    @property
    def next_opening(self) -> float:
        return self._openings[0][0] if self._openings else math.inf

    def open_until(self, now: float) -> None:
        while self.next_opening <= now:
            _, slot, was_working = heappop(self._openings)
            self._idle |= 1 << slot
            self._room += was_working

    def able(self, job: Job) -> int:
        kind = tuple((key, math.isfinite(cell.mean)) for key, cell in job.cells.items())
        if kind not in self._able:
            self._able[kind] = sum(
                1 << slot
                for slot, performer in enumerate(self._performers)
                if math.isfinite(job.time(performer))
            )
        return self._able[kind]

    def take(self, job: Job, able: int, now: float) -> tuple[str, float]:
        """Start the job, and return who does it and when it ends."""
        choices = _members(able & self._idle)
        if len(job.cells) == 1:
            slot = next(choices)
        else:
            slot = min(choices, key=lambda slot: job.time(self._performers[slot]))
        end = now + job.time(self._performers[slot])
        self._idle ^= 1 << slot
        self._room -= 1
        heappush(self._openings, (end, slot, True))
        return self._performers[slot].id, end


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
