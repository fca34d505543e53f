"""The serial generation scheme: each job of a list, in turn, starts as early as it can."""

from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.resources.network import Indices, Network, signed
from airflow_schedopt.solver.resources.profile import Profile, clear, earliest, new_profile, take

ANY_MODE = 2**32 - 1
"""Leaves the choice of a job's mode to the moment when it is placed."""

FREELY, CLEAR_WAY, KEEP_UNITS = range(3)
"""How a job may end before one that it follows has started. It must never hand that one a unit.

CLEAR_WAY leaves its units unneeded by the jobs placed so far until then, which nearly always
suffices. KEEP_UNITS withholds them from later jobs too, which always does.
"""


class Activities(NamedTuple):
    """A list of jobs with their modes, and the times that it was last given."""

    order: Indices
    mode: Indices
    at: Ints
    """For each point of the network."""
    key: Ints
    """This and the rest are room to work in."""
    marks: Indices
    spare: Indices
    counts: Indices
    profile: Profile


def new_activities(network: Network, horizon: int) -> Activities:
    jobs = len(network.mode_first) - 1
    return Activities(
        np.arange(jobs, dtype=np.uint32),
        np.full(jobs, ANY_MODE, np.uint32),
        np.zeros(2 * jobs + 1, np.int64),
        np.zeros(jobs + 1, np.int64),
        np.zeros(jobs + 1, np.uint32),
        np.zeros(jobs, np.uint32),
        np.zeros(4 * jobs + 2, np.uint32),
        new_profile(network, horizon),
    )


@lean_kernel
def place_all(
    network: Network, jobs: Activities, direction: int, overtaking: int, cost_weight: float
) -> int:
    """Time the list, and return its length. An open mode is chosen by end and weighted cost."""
    first, at, profile = network.first[direction], jobs.at, jobs.profile
    clear(network, profile, direction)
    length = latest = 0
    for job in jobs.order:
        ready = due = until = 0
        for link in range(first[2 * job], first[2 * job + 1]):
            ready = max(ready, at[network.source[link]] + network.lag[link])
        for link in range(first[2 * job + 1], first[2 * job + 2]):
            due = max(due, at[network.source[link]] + network.lag[link])
        if overtaking != FREELY:
            for link in range(first[2 * job], first[2 * job + 2]):
                until = max(until, jobs.key[network.source[link] >> 1])
        low, high = signed(jobs.mode[job]), signed(jobs.mode[job]) + 1
        if low == ANY_MODE:
            low, high = signed(network.mode_first[job]), signed(network.mode_first[job + 1])
        mode, start, least = low, 0, inf
        for option in range(low, high):
            soonest = max(ready, due - network.duration[option])
            beyond = network.duration[option] + cost_weight * network.cost[option]
            if soonest + beyond < least:
                soonest = earliest(network, profile, option, soonest, until)
                if high - low == 1 or soonest + beyond < least:
                    mode, start, least = option, soonest, soonest + beyond
        end = start + network.duration[mode]
        jobs.mode[job], at[2 * job], at[2 * job + 1] = mode, start, end
        held_to = max(end, until) if overtaking == KEEP_UNITS else end
        needs = range(network.need_first[mode], network.need_first[mode + 1])
        for need in needs:
            take(profile, signed(network.resource[need]), network.amount[need], start, held_to)
        if overtaking != FREELY:
            jobs.key[job] = max(until, start + 1) if len(needs) else until
        length, latest = max(length, end), max(latest, held_to)
    profile.used[0] = max(profile.used[0], latest)
    origin = len(at) - 1
    for link in range(first[origin], first[origin + 1]):
        length = max(length, at[network.source[link]] + network.lag[link])
    return length


@step
def mirror(jobs: Activities, length: int) -> None:
    """The same schedule with time running the other way."""
    count = len(jobs.order)
    for job in range(count):
        start, end = jobs.at[2 * job], jobs.at[2 * job + 1]
        jobs.at[2 * job], jobs.at[2 * job + 1] = length - end, length - start
    for place in range(count // 2):
        other = count - 1 - place
        jobs.order[place], jobs.order[other] = jobs.order[other], jobs.order[place]


@lean_kernel
def sort_by_start(
    network: Network, jobs: Activities, direction: int, length: int, mend: bool
) -> None:
    """Starts lie between 0 and `length`. With `mend` they may go against the links."""
    order, key, counts, first = jobs.order, jobs.key, jobs.counts, network.first[direction]
    shift = 0
    while length >> shift >= len(counts) - 1:
        shift += 1
    for bucket in range((length >> shift) + 2):
        counts[bucket] = 0
    for place in range(len(order)):
        job = jobs.spare[place] = order[place]
        start = jobs.at[2 * job]
        if mend:
            for link in range(first[2 * job], first[2 * job + 2]):
                start = max(start, key[network.source[link] >> 1])
        key[job] = start
        counts[np.uint32(start >> shift) + 1] += 1
    total = 0
    for bucket in range((length >> shift) + 2):
        total += counts[bucket]
        counts[bucket] = total
    for job in jobs.spare:
        home = np.uint32(key[job] >> shift)
        order[counts[home]] = job
        counts[home] += 1
    for place in range(1, len(order) if shift else 0):
        job, hole = order[place], place
        while hole and key[order[hole - 1]] > key[job]:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = job
