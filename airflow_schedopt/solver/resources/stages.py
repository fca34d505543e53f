"""Raises heads and tails by the load that must fit before, or after, each job.

Every phase of a project then counts in full, where one bound for all would see only its path.
"""

from collections.abc import Sequence
from math import ceil, inf

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints, offsets
from airflow_schedopt.compute.compiled import lean_kernel
from airflow_schedopt.solver.resources.bounds import Limits, Load
from airflow_schedopt.solver.resources.network import BACKWARD, FORWARD, Indices, Network, signed
from airflow_schedopt.solver.turns import Task

_LINKS_IN_A_SLICE = 300_000
_ROUNDING = 1 - 1e-12


def sharpen(network: Network, limits: Limits, loads: Sequence[Load], *, whole: bool) -> Task:
    """Changes `limits`, which stay true all the while. With `whole`, times round up to ticks."""
    count = len(limits.shortest)
    works = np.array([load.work for load in loads]).reshape(-1, count).T
    sparse = offsets((works > 0).sum(axis=1)), np.nonzero(works)[1].copy(), works[works > 0]
    other_end, size = (
        np.arange(2 * count) ^ 1,
        1 + _LINKS_IN_A_SLICE // (len(network.source) + count),
    )
    for direction in (FORWARD, BACKWARD):
        jobs = np.arange(count)[:: 1 if direction == FORWARD else -1].copy()
        at = np.append(limits.head if direction == FORWARD else limits.tail[other_end], 0)
        for low in range(0, count, size):
            high = min(count, low + size)
            _raise(
                (network.first[direction], network.source, network.lag),
                (limits.shortest, limits.longest),
                sparse,
                (jobs[:high], low),
                jobs[:high][np.argsort(-at[2 * jobs[:high]], kind="stable")],
                at,
                whole,
                (np.empty(len(at)), np.empty((2, 3, len(loads)))),
            )
            yield
        if direction == FORWARD:
            limits.head[:] = at[:-1]
        else:
            limits.tail[:] = at[other_end]


@lean_kernel
def _raise(
    links: tuple[Indices, Indices, Ints],
    durations: tuple[Ints, Ints],
    works: tuple[Ints, Ints, Floats],
    turn: tuple[Ints, int],
    latest_first: Ints,
    at: Ints,
    whole: bool,
    scratch: tuple[Floats, Floats],
) -> None:
    """For each job from the place in `turn` on, the earliest times of its two points."""
    (first, source, lag), (shortest, longest), (jobs, low) = links, durations, turn
    (work_first, load_of, work), (distance, sums) = works, scratch
    for place in range(low, len(jobs)):
        start = 2 * jobs[place]
        for point in range(start, start + 2):
            for link in range(first[point], first[point + 1]):
                at[point] = max(at[point], at[source[link]] + lag[link])
        # From each earlier point to this job's start. The job's own end is where FF links arrive.
        for point in range(len(distance)):
            distance[point] = -inf
        distance[start] = 0.0
        for earlier in range(place, -1, -1):
            own, job = 2 * jobs[earlier], jobs[earlier]
            distance[own] = max(distance[own], distance[own + 1] + shortest[job])
            distance[own + 1] = max(distance[own + 1], distance[own] - longest[job])
            for point in range(own, own + 2 * (distance[own] > -inf)):
                for link in range(first[point], first[point + 1]):
                    distance[source[link]] = max(
                        distance[source[link]], distance[point] + lag[link]
                    )
        for load in range(sums.shape[2]):
            for kind in range(2):
                sums[kind, 0, load], sums[kind, 1, load], sums[kind, 2, load] = inf, 0.0, inf
        best = 0.0
        for job in latest_first:
            rest = distance[2 * job + 1]
            if rest == -inf or 2 * job == start:
                continue
            # One set takes all earlier jobs, and another only those that are over by then.
            for kind in range(2 if rest >= 0 else 1):
                for entry in range(work_first[job], work_first[job + 1]):
                    load = load_of[entry]
                    sums[kind, 0, load] = head = min(sums[kind, 0, load], at[2 * job])
                    sums[kind, 1, load] = total = sums[kind, 1, load] + work[entry]
                    sums[kind, 2, load] = tail = min(sums[kind, 2, load], rest)
                    best = max(best, (head + total) * _ROUNDING + tail)
        at[start] = max(at[start], signed(ceil(best) if whole else best))
        at[start + 1] = max(at[start + 1], at[start] + shortest[jobs[place]])
        at[start] = max(at[start], at[start + 1] - longest[jobs[place]])
