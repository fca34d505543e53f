"""Random edits of a walk's order and teams."""

from math import inf

from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.compiled import step
from airflow_schedopt.compute.random_numbers import below, uniform
from airflow_schedopt.solver.teams.instance import Instance
from airflow_schedopt.solver.teams.local.walk import Walk


@step
def passes_teammate(walk: Walk, place: int, target: int) -> bool:
    """Whether the job moved from `place` to `target` changed any performer's order."""
    job = walk.order[target]
    for between in range(min(place, target), max(place, target) + 1):
        other = walk.order[between]
        if other != job:
            for entry in range(job * walk.stride, job * walk.stride + walk.sizes[job]):
                if _entry_of(walk, other, walk.members[entry]) >= 0:
                    return True
    return False


@step
def shift(instance: Instance, walk: Walk, place: int, target: int) -> int:
    """Move a job as far toward `target` as precedence allows; returns where it stops."""
    job = walk.order[place]
    if target < place:
        for link in range(instance.pred_first[job], instance.pred_first[job + 1]):
            target = max(target, walk.place[instance.pred[link]] + 1)
    else:
        for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
            target = min(target, walk.place[instance.succ[link]] - 1)
    move(walk, place, target)
    return target


@step
def move(walk: Walk, place: int, target: int) -> None:
    job, direction = walk.order[place], 1 if target > place else -1
    while place != target:
        walk.order[place] = walk.order[place + direction]
        walk.place[walk.order[place]] = place
        place += direction
    walk.order[target], walk.place[job] = job, target


@step
def change_team(instance: Instance, walk: Walk, job: int) -> bool:
    """Take in a performer, alone, as an extra or in a member's stead; or let one go."""
    first, size = job * walk.stride, walk.sizes[job]
    choices = instance.able_first[job + 1] - instance.able_first[job]
    performer = instance.able[instance.able_first[job] + below(walk.random, choices)]
    entry = _entry_of(walk, job, performer)
    if entry >= 0:
        if size == 1:
            return False
        walk.members[entry] = walk.members[first + size - 1]
        walk.sizes[job] = size - 1
    elif size < instance.max_team[job] and uniform(walk.random) < 0.5:
        walk.members[first + size] = performer
        walk.sizes[job] = size + 1
    elif size > 1 and uniform(walk.random) < 0.2:
        walk.members[first], walk.sizes[job] = performer, 1
    else:
        walk.members[first + below(walk.random, size)] = performer
    return True


@step
def trade_members(instance: Instance, walk: Walk, job: int, other: int) -> bool:
    """Swap a member of each team, or hand one of `other`'s over to `job`."""
    theirs = other * walk.stride + below(walk.random, walk.sizes[other])
    incoming = walk.members[theirs]
    if instance.times[job, incoming] == inf or _entry_of(walk, job, incoming) >= 0:
        return False
    ours = job * walk.stride + below(walk.random, walk.sizes[job])
    outgoing = walk.members[ours]
    if walk.sizes[job] < instance.max_team[job] and uniform(walk.random) < 0.3:
        ours = job * walk.stride + walk.sizes[job]
        if walk.sizes[other] > 1:
            walk.sizes[other] -= 1
            walk.members[theirs] = walk.members[other * walk.stride + walk.sizes[other]]
        elif instance.max_team[other] > 1 and instance.times[other, outgoing] < inf:
            walk.members[theirs + 1], walk.sizes[other] = outgoing, 2
        walk.sizes[job] += 1
    elif instance.times[other, outgoing] < inf and _entry_of(walk, other, outgoing) < 0:
        walk.members[theirs] = outgoing
    else:
        return False
    walk.members[ours] = incoming
    return True


@step
def _entry_of(walk: Walk, job: int, performer: int) -> int:
    for entry in range(job * walk.stride, job * walk.stride + walk.sizes[job]):
        if walk.members[entry] == performer:
            return entry
    return -1


@step
def copy_team(walk: Walk, source: int, target: int) -> None:
    walk.sizes[target] = walk.sizes[source]
    walk.duration[target], walk.cost[target] = walk.duration[source], walk.cost[source]
    for member in range(walk.sizes[source]):
        old, new = source * walk.stride + member, target * walk.stride + member
        walk.members[new], walk.member_times[new] = walk.members[old], walk.member_times[old]


@step
def offset(random: Ints, width: int) -> int:
    """A step of either sign, mostly short."""
    draw = 2 * uniform(random) - 1
    return int(draw * abs(draw) * width * 0.7) + (1 if draw > 0 else -1)
