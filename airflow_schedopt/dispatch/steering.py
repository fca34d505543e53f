"""Which jobs a search may steer, and how an order of them becomes whole-number priorities."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.model.tasks import task_id_of


class Order(NamedTuple):
    urgency: Floats
    """For each steered task. Higher goes first."""
    cuts: Floats
    """For each priority that kept jobs have, rising: the share of the tasks that go below it."""


class Steering:
    """A task is a job, or all instances of a mapped one. It is steered if it can be held back."""

    def __init__(self, simulator: Simulator) -> None:
        project = simulator.project
        self.current = simulator.array(current_priorities(project))
        unplanned = project.origin.unplanned if project.origin else {}
        competing = _competing(simulator)
        keeps = np.array([job.keep_priority for job in project.jobs])
        names = [task_id_of(job.id) for job in project.jobs]
        steered = dict.fromkeys(names[job] for job in np.flatnonzero(competing & ~keeps))
        self._standing = np.array(list(map(unplanned.get, names, self.current.tolist())))
        """As if no plan were applied, so that plan after plan does not drift away from it."""
        numbers = {name: number for number, name in enumerate(steered)}
        self.task: Ints = np.where(keeps, -1, [numbers.get(name, -1) for name in names])
        """For each job, or -1."""
        self.tasks = len(numbers)
        self.jobs: Ints = np.flatnonzero(competing & ~keeps)
        self.kept: Ints = np.flatnonzero(competing & keeps)
        """The jobs that compete with the steered ones, and keep their priorities."""
        self.levels: Ints = np.unique(self.current[self.kept])

    @property
    def has_choice(self) -> bool:
        return self.tasks > 0 and len(self.jobs) + len(self.kept) > 1

    def by_task(self, values: Floats | Ints) -> Floats:
        """The greatest of its jobs' values."""
        found = np.full(self.tasks, -np.inf)
        np.maximum.at(found, self.task[self.jobs], values[self.jobs])
        return found

    def order_of(self, priorities: Ints) -> Order:
        values = self.by_task(priorities)
        below = [np.searchsorted(np.sort(values), self.levels, side) for side in ("left", "right")]
        return Order(values, (below[0] + below[1]) / 2 / max(1, self.tasks))

    def priorities(self, order: Order) -> Ints:
        """All different, except where there are too few whole numbers between two kept ones."""
        ranks = _ranks(order.urgency)
        if not len(self.levels):
            return self.for_jobs(ranks + 1)
        edges = np.concatenate([[0], (order.cuts * self.tasks).round().astype(int), [self.tasks]])
        band = np.searchsorted(edges, ranks, "right") - 1
        place, size = ranks - edges[band], edges[band + 1] - edges[band]
        floor = np.concatenate([[self.levels[0] - edges[1] - 1], self.levels])[band]
        room = np.concatenate([[self.tasks], np.diff(self.levels) - 1, [self.tasks]])[band]
        between = 1 + place * np.minimum(room, size) // size
        return self.for_jobs(floor + np.where(room > 0, between, 2 * place >= size))

    def for_jobs(self, by_task: Ints) -> Ints:
        return np.where(self.task < 0, self.current, by_task[self.task])

    def near_current(self, order: Order) -> Iterator[Ints]:
        """Ever closer renderings of an order, ever further from today's numbers.

        Other DAGs are ranked by the same numbers, so numbers from N down to 1 would lift a wide
        DAG over its neighbours. The first rendering only deals today's numbers out anew. The next
        ones split each group of equal numbers into more and more levels, around its old value.
        """
        rising = np.argsort(_ranks(order.urgency))
        urgency, values = order.urgency[rising], np.sort(self.by_task(self._standing))
        _, first, group, size = np.unique(values, True, True, True)
        lowest, highest = urgency[first][group], urgency[first + size - 1][group]
        by_count = (np.arange(self.tasks) - first[group]) / size[group]
        by_urgency = (urgency - lowest) / np.maximum(1.0001 * (highest - lowest), 1e-300)
        parts = 1
        while parts < 2 * size.max():
            for share in (by_urgency, by_count)[int(parts == 1 or parts >= size.max()) :]:
                _, level = np.unique(group * parts + (share * parts).astype(int), False, True)
                by_task = np.empty(self.tasks, np.int64)
                by_task[rising] = _distinct_near(values, level)
                yield self.for_jobs(by_task)
            parts *= 2


def _ranks(urgency: Floats) -> Ints:
    """From 0 for the least urgent. Of equals, the first in the file is the more urgent."""
    ranks = np.empty(len(urgency), np.int64)
    ranks[np.argsort(-urgency, kind="stable")] = np.arange(len(urgency))[::-1]
    return ranks


def _distinct_near(values: Floats, level: Ints) -> Ints:
    """A whole number for each level, rising, and as near as can be to its members' `values`."""
    counts = np.bincount(level)
    wanted = np.bincount(level, values) / counts - np.arange(len(counts))
    # Isotonic regression, by pooling neighbours that are out of order.
    pools: list[tuple[float, int, int]] = []
    for mean, weight in zip(wanted.tolist(), counts.tolist(), strict=True):
        width = 1
        while pools and pools[-1][0] > mean:
            other, other_weight, other_width = pools.pop()
            mean = (mean * weight + other * other_weight) / (weight + other_weight)
            weight, width = weight + other_weight, width + other_width
        pools.append((mean, weight, width))
    bases = np.repeat([round(mean) for mean, _, _ in pools], [width for _, _, width in pools])
    return np.asarray((bases + np.arange(len(counts)))[level], np.int64)


def _competing(simulator: Simulator) -> Flags:
    """The waiting jobs that need something of which there may be too little."""
    project, system = simulator.project, simulator.scheduler.system
    present: Any = system.capacity

    def pools(need: int) -> list[int]:
        return list(system.option_pool[system.option_first[need] : system.option_first[need + 1]])

    ahead = [
        (work := project.progress.get(job.id)) is None or work.end is None for job in project.jobs
    ]
    demand: Counter[int] = Counter()
    needs = Counter(need for need, counts in zip(system.need, ahead, strict=True) if counts)
    for need, jobs in needs.items():
        demand.update(dict.fromkeys(pools(need), jobs))
    scarce = {
        need: system.use_first[need] < system.use_first[need + 1]
        or any(demand[pool] > present[pool] for pool in pools(need))
        for need in needs
    }
    return np.array(
        [
            job.id not in project.progress and scarce[need] and not project.is_milestone(job)
            for job, need in zip(project.jobs, system.need, strict=True)
        ]
    )
