"""Lower bounds from paths, and from loads: measures of work of which only so much fits at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, owners
from airflow_schedopt.solver.load_bound import bound_of_set
from airflow_schedopt.solver.resources.network import BACKWARD, FORWARD, Encoding, Network

_MOST_THRESHOLDS = 8
_MOST_JOBS_FOR_CLIQUES = 400
_CLIQUES = 12


@dataclass(frozen=True, eq=False)
class Limits:
    """What holds for each job in every schedule, whatever its team. Times are in ticks."""

    shortest: Ints
    longest: Ints
    head: Ints
    """The earliest time of each point."""
    tail: Ints
    """The least time from each point to the end."""
    units: Ints
    """Resources by jobs: the fewest that the job holds."""

    @classmethod
    def of(cls, network: Network) -> Self:
        first = network.mode_first[:-1].astype(np.int64)
        shortest = np.minimum.reduceat(network.duration, first)
        longest = np.maximum.reduceat(network.duration, first)
        head, back = (_earliest(network, way, shortest, longest) for way in (FORWARD, BACKWARD))
        job = owners(network.mode_first.astype(np.int64))[
            owners(network.need_first.astype(np.int64))
        ]
        shape = len(network.capacity), len(first)
        units, modes = np.full(shape, np.iinfo(np.int64).max), np.zeros(shape, np.int64)
        np.minimum.at(units, (network.resource, job), network.amount)
        np.add.at(modes, (network.resource, job), 1)
        units[modes < np.diff(network.mode_first)] = 0
        return cls(shortest, longest, head, back[np.arange(len(back)) ^ 1], units)

    @property
    def path(self) -> int:
        return int((self.head + self.tail).max())


@dataclass(frozen=True, eq=False)
class Load:
    """The shares of jobs that run at the same time never add up to more than 1."""

    share: Floats
    work: Floats
    """The least that each job's share times its duration can be."""
    held: Floats
    """The share of each row of the network's `held`."""

    def bound(self, network: Network, limits: Limits) -> float:
        head, tail = limits.head[::2].astype(float), limits.tail[1::2].astype(float)
        bound = bound_of_set(head, tail, self.work, np.zeros(0), 1)
        if self.held.any() and self.work.any():
            # What is held counts for as long as the work is sure to go on.
            bound = max(bound, total := float(self.work.sum()))
            for _ in range(8):
                total = float(self.work.sum() + self.held @ np.minimum(network.held[:, 2], total))
            bound = max(bound, total + float(tail[self.work > 0].min()))
        return bound


def plain_loads(encoding: Encoding, limits: Limits) -> list[Load]:
    """Each resource, and all performers together at their prices."""
    network = encoding.network
    resource, amount = network.held[:, 0], network.held[:, 1]
    loads = [
        Load(units / size, units / size * limits.shortest, (resource == r) * amount / size)
        for r, (units, size) in enumerate(zip(limits.units, network.capacity, strict=True))
        if units.any()
    ]
    if len(network.duration) > len(limits.shortest):
        first = network.mode_first[:-1].astype(np.int64)
        share = np.minimum.reduceat(network.cost / np.maximum(network.duration, 1), first)
        prices = np.concatenate([np.zeros(len(encoding.problem.capacities)), encoding.modes.prices])
        loads.append(
            Load(share, np.minimum.reduceat(network.cost, first), prices[resource] * amount)
        )
    return loads


def rounded_loads(network: Network, limits: Limits) -> list[Load]:
    """Jobs that leave a useless remainder of a resource count as using it, and so do rivals.

    These are the dual feasible functions of Fekete and Schepers, and sets of which no two jobs
    can run together.
    """
    shares = []
    for units, size in zip(limits.units, network.capacity.tolist(), strict=True):
        if units.max() <= 1:
            continue
        small = np.unique(np.minimum(units, size + 1 - units)[units > 0])
        for least in small[:: -(-len(small) // _MOST_THRESHOLDS)].tolist():
            if 2 * least <= size + 1:
                shares.append(np.where(units > size - least, 1.0, (units >= least) * units / size))
        for k in range(1, 5):
            whole, rest = np.divmod((k + 1) * units, size)
            shares.append(np.where(rest == 0, units / size, whole / k))
    if len(limits.shortest) <= _MOST_JOBS_FOR_CLIQUES:
        shares += _cliques(apart(network, limits), limits)
    return [load_of(share, network, limits) for share in shares if share.any()]


def load_of(share: Floats, network: Network, limits: Limits) -> Load:
    return Load(share, share * limits.shortest, np.zeros(len(network.held)))


def distances(network: Network, limits: Limits) -> Floats:
    """For two points of jobs, the least time from the first to the second, or minus infinity."""
    points, first = len(limits.head), network.first[FORWARD].tolist()
    least = np.full((points + 1, points), -np.inf)
    for job, start in enumerate(range(0, points, 2)):
        for point in (start, start + 1):
            links = slice(first[point], first[point + 1])
            through = least[network.source[links]] + network.lag[links, None]
            least[point] = through.max(axis=0, initial=-np.inf)
            least[point, point] = 0.0
        least[start + 1] = np.maximum(least[start + 1], least[start] + limits.shortest[job])
        least[start] = np.maximum(least[start], least[start + 1] - limits.longest[job])
    return least[:points].T


def apart(network: Network, limits: Limits) -> Flags:
    """The pairs of jobs that never run at the same time."""
    pairs: Flags = distances(network, limits)[1::2, ::2] >= 0
    pairs |= pairs.T
    for units, size in zip(limits.units, network.capacity, strict=True):
        pairs |= units[:, None] + units > size
    np.fill_diagonal(pairs, False)
    return pairs


def _cliques(pairs: Flags, limits: Limits) -> list[Floats]:
    found, weight = [], limits.shortest.astype(float)
    for seed in np.argsort(-(pairs @ weight + weight), kind="stable")[:_CLIQUES].tolist():
        share, open_jobs = np.zeros(len(weight)), pairs[seed] & (weight > 0)
        share[seed] = 1.0
        while len(jobs := np.flatnonzero(open_jobs)):
            job = jobs[(pairs[np.ix_(jobs, jobs)] @ weight[jobs] + 2 * weight[jobs]).argmax()]
            share[job] = 1.0
            open_jobs &= pairs[job]
        found.append(share)
    return found


def _earliest(network: Network, direction: int, shortest: Ints, longest: Ints) -> Ints:
    first, source, lag = (
        a.tolist() for a in (network.first[direction], network.source, network.lag)
    )
    jobs = list(
        zip(range(0, 2 * len(shortest), 2), shortest.tolist(), longest.tolist(), strict=True)
    )
    at = [0] * (2 * len(jobs) + 1)
    for start, least, most in jobs if direction == FORWARD else reversed(jobs):
        for point in (start, start + 1):
            for link in range(first[point], first[point + 1]):
                at[point] = max(at[point], at[source[link]] + lag[link])
        at[start + 1] = max(at[start + 1], at[start] + least)
        at[start] = max(at[start], at[start + 1] - most)
    return np.array(at[:-1], np.int64)
