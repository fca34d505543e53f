"""A genetic algorithm on lists of jobs, each justified backward and forward."""

from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.compute.random_numbers import below, uniform
from airflow_schedopt.compute.vectors import WIDTH, Bytes, difference
from airflow_schedopt.solver.resources.network import FORWARD, Indices, Network, signed
from airflow_schedopt.solver.resources.profile import NEVER
from airflow_schedopt.solver.resources.serial import (
    ANY_MODE,
    Activities,
    mirror,
    place_all,
    sort_by_start,
)

FILLED, WORST, BEST, SCHEDULES = range(4)


class Population(NamedTuple):
    order: Indices
    """By member and direction, the jobs by start."""
    mode: Indices
    phase: Bytes
    """How far through the schedule each job starts. Members are compared by it."""
    length: Ints
    tally: Ints
    """The members so far, the longest and shortest lengths, and the schedules made."""
    best_start: Ints
    best_mode: Indices
    place: Indices
    random: Ints


class Breeding(NamedTuple):
    spacing: int
    """Of two members that are closer than this, only the shorter stays."""
    overtaking: int
    cost_weight: float
    latest: Ints
    """By direction, each job's latest start if nothing were scarce. It guides the first lists."""
    tune: Floats


def new_population(size: int, jobs: int, seed: int) -> Population:
    return Population(
        np.zeros((size, 2, jobs), np.uint32),
        np.zeros((size, jobs), np.uint32),
        np.zeros((size + 1) * -(-jobs // WIDTH) * WIDTH, np.uint8),
        np.full(size, NEVER),
        np.array([0, NEVER, NEVER, 0]),
        np.zeros(jobs, np.int64),
        np.zeros(jobs, np.uint32),
        np.zeros(jobs + 1, np.uint32),
        np.array([seed], np.int64),
    )


@lean_kernel
def evolve(
    network: Network, people: Population, child: Activities, how: Breeding, count: int, given: bool
) -> None:
    """Make `count` children. With `given`, the first is the forward list that `child` holds."""
    random, tally = people.random, people.tally
    for turn in range(count):
        direction, weight = below(random, 2), how.cost_weight * 2 * uniform(random)
        fresh = tally[FILLED] < len(people.length)
        if given and not turn:
            direction = FORWARD
        elif fresh:
            _draw_starts(people, child, how.latest[direction], direction)
        else:
            _cross(people, child, direction, how.tune)
            _mutate(network, people, child, direction, how.tune)
        length = before = NEVER
        passes = 0
        while True:
            if passes or (fresh and not (given and not turn)):
                span = length if passes else 2 * how.latest[direction, -1]
                sort_by_start(network, child, direction, span, network.overtakes or not passes)
            before, length = length, place_all(network, child, direction, how.overtaking, weight)
            passes += 1
            if direction == FORWARD and length < tally[BEST]:
                _keep_as_best(people, child, length)
            if passes > 1 and length > tally[WORST] + how.tune[5]:
                break
            if (
                passes > 1
                and direction == FORWARD
                and (length >= before or passes > 4 or how.tune[6])
            ):
                if length <= tally[WORST]:
                    _admit(network, people, child, length, how.spacing)
                break
            mirror(child, length)
            direction = 1 - direction
        tally[SCHEDULES] += passes


@step
def _draw_starts(people: Population, child: Activities, latest: Ints, direction: int) -> None:
    jobs, noise = len(child.order), uniform(people.random) * latest[-1]
    noise *= people.tally[SCHEDULES] > 0
    for job in range(jobs):
        child.order[job] = job if direction == FORWARD else jobs - 1 - job
        child.at[2 * job] = latest[job] + int(noise * uniform(people.random))
        child.mode[job] = ANY_MODE


@step
def _cross(people: Population, child: Activities, direction: int, tune: Floats) -> None:
    """The father's list, with a stretch of it, or all the rest, in the mother's order and modes."""
    random, size, jobs = people.random, len(people.length), len(child.order)
    father, mother = below(random, size), below(random, size)
    other = below(random, size)
    if uniform(random) < tune[0] and people.length[other] < people.length[father]:
        father = other
    width = 1 + int(uniform(random) ** tune[1] * jobs * tune[7])
    low = below(random, jobs + width) - width
    low, high = max(low, 0), min(low + width + 1, jobs)
    his, hers = people.order[father, direction], people.order[mother, direction]
    left, spare = people.place, child.spare
    for index in range(jobs):
        job = child.order[index] = his[index]
        left[job], child.mode[job] = index >= low, people.mode[father, job]
    same_jobs = uniform(random) < tune[2]
    for index in range(high, jobs if same_jobs else high):
        left[his[index]] = 0
    # Writing every job, and moving on only for some, is quicker than a test that is hard to guess.
    slot = low
    for job in hers:
        spare[slot] = job
        slot += left[job]
        if slot >= high:
            break
    for index in range(low, high):
        job = child.order[index] = spare[index]
        left[job], child.mode[job] = 0, people.mode[mother, job]
    index = low
    while slot < jobs and not same_jobs:
        child.order[slot] = his[index]
        slot += left[his[index]]
        index += 1


@step
def _mutate(
    network: Network, people: Population, child: Activities, direction: int, tune: Floats
) -> None:
    """Move a few jobs along the list, and change or open a few modes."""
    random, order, jobs = people.random, child.order, len(child.order)
    for _ in range(int(uniform(random) * tune[3])):
        here, distance = below(random, jobs), int(2 * (tune[4] * jobs) ** uniform(random))
        stride = 2 * below(random, 2) - 1
        links = network.first[direction if stride > 0 else 1 - direction]
        there = min(max(here + stride * distance, 0), jobs - 1)
        _shift(network, child, links, people.place, here, there)
    if len(network.duration) > jobs:
        low, kind = below(random, jobs), uniform(random)
        if kind < 0.6:
            job = order[low]
            first = signed(network.mode_first[job])
            child.mode[job] = first + below(random, network.mode_first[job + 1] - first)
        for index in range(low + 1, min(jobs, low + 1 + int(uniform(random) ** 2 * tune[8]))):
            child.mode[order[index]] = ANY_MODE


@step
def _shift(
    network: Network, child: Activities, links: Indices, carried: Indices, here: int, there: int
) -> None:
    """Move a job to another place, and with it the jobs on the way that `links` tie to it."""
    order, stride = child.order, 1 if there > here else -1
    for job in range(len(carried)):
        carried[job] = 0
    count, slot = 0, here
    for index in range(here, there + stride, stride):
        job, tied = order[index], index == here
        for link in range(links[2 * job], links[2 * job + 2]):
            tied |= carried[network.source[link] >> 1] > 0
        carried[job] = tied
        child.spare[count] = order[slot] = job
        count, slot = count + tied, slot + stride * (not tied)
    for index in range(count):
        order[slot + stride * index] = child.spare[index]


@step
def _keep_as_best(people: Population, child: Activities, length: int) -> None:
    people.tally[BEST] = length
    for job in range(len(child.order)):
        people.best_start[job], people.best_mode[job] = child.at[2 * job], child.mode[job]


@step
def _admit(
    network: Network, people: Population, child: Activities, length: int, spacing: int
) -> None:
    """The child takes the place of a member that is like it, or else of the longest."""
    jobs, tally, phase = len(child.order), people.tally, people.phase
    row = len(phase) // (len(people.length) + 1)
    own = len(phase) - row
    scale = 255 / max(1, length)
    for job in range(jobs):
        phase[own + job] = int(child.at[2 * job] * scale)
    alike, longest = -1, tally[FILLED]
    for member in range(tally[FILLED]):
        if _is_near(phase, member * row, own, spacing):
            if people.length[member] < length:
                return
            if alike >= 0:
                people.length[member] = tally[WORST]
            else:
                alike = member
    if alike < 0 and longest == len(people.length):
        longest = below(people.random, longest)
        while people.length[longest] < tally[WORST]:
            longest = longest + 1 if longest + 1 < len(people.length) else 0
    elif alike >= 0 and longest < len(people.length):
        alike = -1
    member = longest if alike < 0 else alike
    people.length[member] = length
    for job in range(jobs):
        phase[member * row + job], people.mode[member, job] = phase[own + job], child.mode[job]
    for direction in range(2):
        sort_by_start(network, child, direction, length, network.overtakes)
        for index in range(jobs):
            people.order[member, direction, index] = child.order[index]
        mirror(child, length)
    tally[FILLED] = max(tally[FILLED], member + 1)
    worst = 0
    for member in range(len(people.length)):
        worst = max(worst, people.length[member])
    tally[WORST] = worst


@step
def _is_near(phase: Bytes, one: int, last: int, spacing: int) -> bool:
    total = 0
    for offset in range(0, len(phase) - last, WIDTH):
        total += difference(phase, one + offset, last + offset)
        if total > spacing:
            return False
    return True
