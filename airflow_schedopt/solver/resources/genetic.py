"""A genetic algorithm on lists of jobs, each justified backward and forward.

A child is made in either direction of time, since some projects are easier from their end.
"""

from typing import NamedTuple

from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.compute.random_numbers import below, uniform
from airflow_schedopt.solver.resources.network import FORWARD, Indices, Network, signed
from airflow_schedopt.solver.resources.population import (
    BEST,
    FILLED,
    SCHEDULES,
    WORST,
    Population,
    admit,
    keep_as_best,
)
from airflow_schedopt.solver.resources.profile import NEVER
from airflow_schedopt.solver.resources.serial import (
    ANY_MODE,
    Activities,
    mirror,
    place_all,
    sort_by_start,
)

_MOST_PASSES = 4
_FURTHEST_SHIFT = 0.3
"""Of the list. Shifts of every order of magnitude up to twice this are equally likely."""
_MOST_MODES_OPENED = 12


class Breeding(NamedTuple):
    spacing: int
    """Of two members that are closer than this, only the shorter stays."""
    overtaking: int
    cost_weight: float
    """On average, what a mode's priced work counts for beside its end."""
    latest: Ints
    """By direction, each job's latest start and then the greatest. It guides the first lists."""


@lean_kernel
def evolve(
    network: Network, people: Population, child: Activities, how: Breeding, count: int, given: bool
) -> None:
    """Make `count` children. With `given`, they start from the forward list that `child` holds."""
    random, tally = people.random, people.tally
    for _ in range(count):
        direction = FORWARD if given else below(random, 2)
        weight = how.cost_weight * 2 * uniform(random)
        drawn = tally[FILLED] < len(people.length) and not given
        if drawn:
            _draw_starts(people, child, how.latest[direction], direction)
        elif not given:
            _cross(people, child, direction)
            _mutate(network, child, direction, random)
        length, passes = NEVER, 0
        while True:
            if passes or drawn:
                span = length if passes else 2 * how.latest[direction, -1]
                sort_by_start(network, child, direction, span, network.overtakes or not passes)
            before, length = length, place_all(network, child, direction, how.overtaking, weight)
            passes += 1
            if direction == FORWARD and length < tally[BEST]:
                keep_as_best(people, child, length)
            if passes > 1 and length > tally[WORST]:
                break
            if passes > 1 and direction == FORWARD and (length >= before or passes > _MOST_PASSES):
                admit(network, people, child, length, how.spacing)
                break
            mirror(child, length)
            direction = 1 - direction
        tally[SCHEDULES] += passes


@step
def _draw_starts(people: Population, child: Activities, latest: Ints, direction: int) -> None:
    """The latest starts, and for all members but the first some noise."""
    jobs = len(child.order)
    noise = uniform(people.random) * latest[-1] * (people.tally[SCHEDULES] > 0)
    for job in range(jobs):
        child.order[job] = job if direction == FORWARD else jobs - 1 - job
        child.at[2 * job] = latest[job] + int(noise * uniform(people.random))
        child.mode[job] = ANY_MODE


@step
def _cross(people: Population, child: Activities, direction: int) -> None:
    """The father's first jobs, then some of the rest as the mother has them, and then his again."""
    random, size, jobs = people.random, len(people.length), len(child.order)
    father, mother, width = below(random, size), below(random, size), 2 + below(random, jobs)
    low = below(random, jobs + width - 1) - width + 1
    low, high = max(low, 0), min(low + width, jobs)
    his, left = people.order[father, direction], child.marks
    for index in range(jobs):
        job = child.order[index] = his[index]
        left[job], child.mode[job] = index >= low, people.mode[father, job]
    # Writing every job, and moving on only for some, is quicker than a test that is hard to guess.
    slot = low
    for job in people.order[mother, direction]:
        if slot >= high:
            break
        child.order[slot] = job
        slot += left[job]
    for job in child.order[low:high]:
        left[job], child.mode[job] = 0, people.mode[mother, job]
    for job in his[low:]:
        if slot >= jobs:
            break
        child.order[slot] = job
        slot += left[job]


@step
def _mutate(network: Network, child: Activities, direction: int, random: Ints) -> None:
    """Move a few jobs along the list, and change or open a few modes."""
    jobs = len(child.order)
    for _ in range(below(random, min(3 + jobs // 150, 10))):
        here, distance = below(random, jobs), int(2 * (_FURTHEST_SHIFT * jobs) ** uniform(random))
        stride = 2 * below(random, 2) - 1
        links = network.first[direction if stride > 0 else 1 - direction]
        _shift(network, child, links, here, min(max(here + stride * distance, 0), jobs - 1))
    if len(network.duration) > jobs:
        here = below(random, jobs)
        if below(random, 2):
            job = child.order[here]
            first = signed(network.mode_first[job])
            child.mode[job] = first + below(random, network.mode_first[job + 1] - first)
        for job in child.order[
            here + 1 : here + 1 + int(uniform(random) ** 2 * _MOST_MODES_OPENED)
        ]:
            child.mode[job] = ANY_MODE


@step
def _shift(network: Network, child: Activities, links: Indices, here: int, there: int) -> None:
    """Move a job to another place, and with it the jobs on the way that `links` tie to it."""
    order, carried, stride = child.order, child.marks, 1 if there > here else -1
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
