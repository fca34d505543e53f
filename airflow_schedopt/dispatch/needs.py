"""What each job needs in order to start: a performer from one of some pools, and resources."""

import math
from collections import Counter
from typing import NamedTuple

from airflow_schedopt.dispatch.layout import UNLIMITED
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import Job, Performer, Project

PLENTY = 1 << 60


class Option(NamedTuple):
    pool: int
    cell: int
    """Which of the job's cells gives its duration there."""
    speed: float


class Need(NamedTuple):
    options: tuple[Option, ...]
    """Quickest first at mean durations, and then in the file's order."""
    uses: tuple[tuple[int, int], ...]
    """Resources and amounts."""
    delayed: bool


class Needs:
    """Numbers the pools and the resources together, with `UNLIMITED` first."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.pools: list[list[Performer]] = [[], *_like_performers(project)]
        self.capacity = [PLENTY, *map(len, self.pools[1:])]
        self._resource: dict[str, int] = {}
        # A resource that is named like a group of performers counts the same slots.
        lost = Counter(p.group for p in project.performers if p.id in project.unavailable)
        demand: Counter[str] = Counter()
        for job in project.jobs:
            demand.update(job.uses)
        for name, capacity in project.resources.items():
            if demand[name] > capacity - lost[name]:  # Otherwise it never holds a job back.
                self._resource[name] = len(self.capacity)
                self.capacity.append(max(0, capacity - lost[name]))
        self._options: dict[object, tuple[Option, ...]] = {}

    def of(self, job: Job) -> Need:
        uses = []
        for name, amount in job.uses.items():
            if name in self._resource:
                uses.append((self._resource[name], amount))
                if amount > self.capacity[uses[-1][0]] and job.id not in self.project.progress:
                    raise InputError(
                        f"job {show(job.id)} needs {amount} of {show(name)}, "
                        "and too few of them are available"
                    )
        return Need(self._options_of(job), tuple(sorted(uses)), not job.is_wait)

    def _options_of(self, job: Job) -> tuple[Option, ...]:
        if not job.max_team:
            return (Option(UNLIMITED, 0, 1.0),)
        means = [cell.mean for cell in job.cells.values()]
        # With one cell, its value does not decide which pool is quickest.
        key = (*job.cells, *(means if len(means) > 1 else [0 < means[0] < math.inf]))
        if key not in self._options:
            self._options[key] = self._by_speed(job)
        return self._options[key]

    def _by_speed(self, job: Job) -> tuple[Option, ...]:
        cells = list(job.cells)
        if self.project.is_milestone(job):
            instant = next(p for p in self.project.performers if job.time(p) == 0)
            return (Option(UNLIMITED, cells.index(job.cell_key(instant)), 1.0),)
        timed = []
        for pool, (performer, *_) in enumerate(self.pools[1:], start=1):
            if (time := job.time(performer)) < math.inf:
                key = job.cell_key(performer)
                speed = performer.speed if key is None else 1.0
                timed.append((time, Option(pool, cells.index(key), speed)))
        # Only a job that has started can be left with nobody who is available.
        return tuple(option for _, option in sorted(timed)) or (Option(UNLIMITED, 0, 1.0),)


def _like_performers(project: Project) -> list[list[Performer]]:
    """Runs of available performers that no job tells apart."""
    named = {key for job in project.jobs for key in job.cells if key is not None}
    pools: list[list[Performer]] = []
    last = None
    for performer in project.performers:
        if performer.id not in project.unavailable:
            kind = (performer.speed, performer.group, named & {performer.id})
            if kind != last:
                pools.append([])
            pools[-1].append(performer)
            last = kind
    return pools
