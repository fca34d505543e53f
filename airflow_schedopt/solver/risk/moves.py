"""Small random changes to a plan, each of which leaves it able to run."""

from math import inf, isnan
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.compute.compiled import step
from airflow_schedopt.solver.constraints import Constraints

_NOBODY = -1


class Solution(NamedTuple):
    """A plan that kernels change in place. `members` has room to spare."""

    order: Ints
    first: Ints
    members: Ints


class Choices(NamedTuple):
    times: Floats
    """Mean times, infinite where a performer may not work."""
    max_team: Ints
    focus: Ints
    """The jobs to change, each listed in proportion to how much it matters."""


@step
def propose(
    given: Constraints, choices: Choices, old: Solution, new: Solution, source: Ints, carried: Flags
) -> bool:
    """Make `new` a neighbour of `old`, or fail. `source` says which entry each one was, or -1."""
    job = choices.focus[_below(len(choices.focus))]
    size = old.first[job + 1] - old.first[job]
    member = old.members[old.first[job] + _below(size)]
    place = 0
    for index in range(len(old.order)):
        new.order[index] = old.order[index]
        if old.order[index] == job:
            place = index

    kind, leaves, joins, partner = np.random.random(), _NOBODY, _NOBODY, _NOBODY
    if kind >= 0.25:
        if kind < 0.85 or size == choices.max_team[job]:
            leaves = member
        if not 0.75 <= kind < 0.85 or size == 1:
            joins = _outsider(choices, old, job)
            if joins == _NOBODY:
                return False
    # A changed team often needs another place among its members' jobs, or a job in exchange.
    exchanges = 0.25 <= kind < 0.5
    if kind < 0.25 or exchanges or (joins != _NOBODY and np.random.random() < 0.5):
        target = _nearby_turn(given, old, place, member if joins == _NOBODY else joins)
        if target == _NOBODY:
            return False
        if exchanges:
            partner = old.order[target]
            if choices.times[partner, leaves] == inf or _has(old, partner, leaves):
                return False
        if not exchanges or np.random.random() < 0.3:
            _shift(given, old.order, new.order, place, target, carried)
    if old.first[len(old.order)] == len(old.members) and leaves == _NOBODY != joins:
        return False

    count = 0
    for other in range(len(old.order)):
        out, into = _NOBODY, _NOBODY
        if other == job:
            out, into = leaves, joins
        elif other == partner:
            out, into = joins, leaves
        new.first[other] = count
        for entry in range(old.first[other], old.first[other + 1]):
            if old.members[entry] != out:
                new.members[count], source[count] = old.members[entry], entry
                count += 1
        if into != _NOBODY:
            new.members[count], source[count] = into, -1
            count += 1
    new.first[len(old.order)] = count
    return True


@step
def _below(limit: int) -> int:
    return int(np.random.random() * limit)


@step
def _has(solution: Solution, job: int, performer: int) -> bool:
    found = False
    for entry in range(solution.first[job], solution.first[job + 1]):
        found |= solution.members[entry] == performer
    return found


@step
def _outsider(choices: Choices, solution: Solution, job: int) -> int:
    """The fastest of a few random performers who could join the job."""
    best, least = _NOBODY, inf
    for _ in range(3):
        performer = _below(choices.times.shape[1])
        if choices.times[job, performer] < least and not _has(solution, job, performer):
            best, least = performer, choices.times[job, performer]
    return best


@step
def _nearby_turn(given: Constraints, solution: Solution, place: int, performer: int) -> int:
    """The place of one of the performer's waiting jobs, most often the next on either side."""
    stride = 1 if np.random.random() < 0.5 else -1
    place, found = place + stride, _NOBODY
    while 0 <= place < len(solution.order) and isnan(given.started_at[solution.order[place]]):
        if _has(solution, solution.order[place], performer):
            found = place
            if np.random.random() < 0.6:
                break
        place += stride
    return found


@step
def _shift(
    given: Constraints, old: Ints, new: Ints, place: int, target: int, carried: Flags
) -> None:
    """Move a job just past `target`, and with it the jobs between that precedence ties to it."""
    stride = 1 if target > place else -1
    for job in range(len(old)):
        carried[job] = job == old[place]
    for index in range(place, target + stride, stride):
        job = old[index]
        for link in range(given.pred_first[job], given.pred_first[job + 1]):
            if stride > 0:
                carried[job] |= carried[given.pred[link]]
            else:
                carried[given.pred[link]] |= carried[job]
    slot = place
    for moving in (False, True):
        for index in range(place, target + stride, stride):
            if carried[old[index]] == moving:
                new[slot] = old[index]
                slot += stride
