"""The members of a genetic algorithm, kept unlike each other so that it does not settle early."""

from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.compiled import step
from airflow_schedopt.compute.random_numbers import below
from airflow_schedopt.compute.vectors import WIDTH, Bytes, difference
from airflow_schedopt.solver.resources.network import Indices, Network
from airflow_schedopt.solver.resources.profile import NEVER
from airflow_schedopt.solver.resources.serial import Activities, mirror, sort_by_start

FILLED, WORST, BEST, SCHEDULES = range(4)


class Population(NamedTuple):
    order: Indices
    """By member and direction, the jobs by start."""
    mode: Indices
    phase: Bytes
    """How far through its schedule each job starts: a row for each member, and one for a child."""
    length: Ints
    tally: Ints
    """The members so far, the longest and shortest lengths, and the schedules made."""
    best_start: Ints
    best_mode: Indices
    random: Ints


def new_population(size: int, jobs: int, seed: int) -> Population:
    return Population(
        np.zeros((size, 2, jobs), np.uint32),
        np.zeros((size, jobs), np.uint32),
        np.zeros((size + 1) * -(-jobs // WIDTH) * WIDTH, np.uint8),
        np.full(size, NEVER),
        np.array([0, NEVER, NEVER, 0]),
        np.zeros(jobs, np.int64),
        np.zeros(jobs, np.uint32),
        np.array([seed], np.int64),
    )


@step
def keep_as_best(people: Population, child: Activities, length: int) -> None:
    people.tally[BEST] = length
    for job in range(len(child.order)):
        people.best_start[job], people.best_mode[job] = child.at[2 * job], child.mode[job]


@step
def admit(
    network: Network, people: Population, child: Activities, length: int, spacing: int
) -> None:
    """The child takes a free place, or that of a member within `spacing`, or the longest's."""
    jobs, size, tally, phase = len(child.order), len(people.length), people.tally, people.phase
    row = len(phase) // (size + 1)
    scale = 255 / max(1, length)
    for job in range(jobs):
        phase[size * row + job] = int(child.at[2 * job] * scale)
    member = tally[FILLED]
    for other in range(size if member == size else 0):
        if _is_near(phase, other * row, size * row, spacing):
            if people.length[other] < length:
                return
            if member < size:
                # A second member that is so alike is the next to go.
                people.length[other] = tally[WORST]
            member = min(member, other)
    if member == size:
        member = below(people.random, size)
        while people.length[member] < tally[WORST]:
            member = (member + 1) % size
    people.length[member] = length
    for job in range(jobs):
        phase[member * row + job], people.mode[member, job] = (
            phase[size * row + job],
            child.mode[job],
        )
    for direction in range(2):
        sort_by_start(network, child, direction, length, network.overtakes)
        for index in range(jobs):
            people.order[member, direction, index] = child.order[index]
        mirror(child, length)
    tally[FILLED], tally[WORST] = max(tally[FILLED], member + 1), 0
    for other in range(size):
        tally[WORST] = max(tally[WORST], people.length[other])


@step
def _is_near(phase: Bytes, one: int, last: int, spacing: int) -> bool:
    total = 0
    for offset in range(0, len(phase) - last, WIDTH):
        total += difference(phase, one + offset, last + offset)
        if total > spacing:
            return False
    return True
