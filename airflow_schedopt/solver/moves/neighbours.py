"""Small random changes to a plan in which each job is pinned or loose.

Pinned jobs keep their earlier team and their order among each other, so the loose ones are the
moves.
"""

from math import inf
from typing import NamedTuple

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.compute.compiled import step
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.moves.anchors import Anchors

DRAWS = 7
"""The random numbers that one change takes."""


class State(NamedTuple):
    order: Ints
    first: Ints
    members: Ints
    """With room for every job's largest team."""
    pinned: Flags


@step
def vary(
    given: Constraints,
    times: Floats,
    max_team: Ints,
    anchors: Anchors,
    state: State,
    marks: Flags,
    draw: Floats,
    started: int,
    place: int,
) -> bool:
    """Move the job at `place`, and at times hand its team to another. False if that fails."""
    in_team, given_up = marks[0], marks[1]
    waiting = len(state.order) - started
    job = state.order[place]
    _mark(given_up, state.members, state.first[job], state.first[job + 1])
    _mark(in_team, state.members, state.first[job], state.first[job + 1])
    pin = anchors.can_stay[job] and draw[1] < 0.4
    if not pin and draw[2] < 0.8 and state.first[job] < state.first[job + 1]:
        if draw[2] < 0.3 or max_team[job] == 1:
            _mark(in_team, state.members, 0, 0)
        elif draw[2] < 0.5:
            in_team[state.members[state.first[job]]] = False
        performer = int(draw[3] * len(in_team))
        in_team[performer] = not in_team[performer]

    for partner in range(2):
        if pin:
            _mark(in_team, anchors.members, anchors.first[job], anchors.first[job + 1])
        state.pinned[job] = pin
        if not _set_team(times, max_team, state, job, in_team):
            return False
        if not _reinsert(given, anchors, state, in_team, place, started, draw[4 + partner]):
            return False
        if partner or draw[6] < 0.5:
            break
        # Where performers are full, one job fits only if another makes way at once.
        offset = int(draw[0] * waiting)
        for ahead in range(waiting):
            place = started + (offset + ahead) % waiting
            if state.order[place] != job and _shares(state, state.order[place], in_team):
                break
        job = state.order[place]
        pin = anchors.can_stay[job] and not state.pinned[job] and draw[6] < 0.75
        in_team = given_up
    return True


@step
def _mark(in_team: Flags, members: Ints, low: int, high: int) -> None:
    for performer in range(len(in_team)):
        in_team[performer] = False
    for entry in range(low, high):
        in_team[members[entry]] = True


@step
def _shares(state: State, job: int, in_team: Flags) -> bool:
    shares = False
    for entry in range(state.first[job], state.first[job + 1]):
        shares |= in_team[state.members[entry]]
    return shares


@step
def _set_team(times: Floats, max_team: Ints, state: State, job: int, in_team: Flags) -> bool:
    first, members = state.first, state.members
    size = 0
    for performer in range(len(in_team)):
        if in_team[performer]:
            size += 1
            if times[job, performer] == inf:
                return False
    if size > max_team[job] or (size == 0) != (first[job] == first[job + 1]):
        return False
    growth = size - (first[job + 1] - first[job])
    if growth:
        low, high = first[job + 1], first[len(first) - 1]
        for count in range(high - low):
            entry = high - 1 - count if growth > 0 else low + count
            members[entry + growth] = members[entry]
        for later in range(job + 1, len(first)):
            first[later] += growth
    entry = first[job]
    for performer in range(len(in_team)):
        if in_team[performer]:
            members[entry] = performer
            entry += 1
    return True


@step
def _reinsert(
    given: Constraints,
    anchors: Anchors,
    state: State,
    in_team: Flags,
    place: int,
    started: int,
    draw: float,
) -> bool:
    """Put the job at `place` anywhere that precedence and, if it is pinned, its turn allow."""
    order = state.order
    job = order[place]
    low, high = started, len(order) - 1
    for at in range(started, len(order)):
        other = order[at]
        later, earlier = (other, job) if at > place else (job, other)
        linked = False
        for link in range(given.pred_first[later], given.pred_first[later + 1]):
            linked |= given.pred[link] == earlier
        precedes, follows = linked and at < place, linked and at > place
        if state.pinned[job] and state.pinned[other] and _shares(state, other, in_team):
            precedes |= anchors.turn[other] < anchors.turn[job]
            follows |= anchors.turn[other] > anchors.turn[job]
        if precedes:
            low = max(low, at + (at < place))
        if follows:
            high = min(high, at - (at > place))
    if low > high:
        return False
    # Short hops are the likeliest to fit.
    nearest, reach = min(max(place, low), high), (2 * draw - 1) ** 3
    target = nearest + int(reach * (1 + (high - nearest if reach > 0 else nearest - low)))
    target = min(max(target, low), high)
    way = 1 if target > place else -1
    for at in range(place, target, way):
        order[at] = order[at + way]
    order[target] = job
    return True
