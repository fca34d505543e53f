"""Simulated annealing on the number of moved jobs, with a penalty for ending too late.

Each job is pinned or loose. Pinned jobs keep their earlier team and their order among each other,
so the loose ones are the moves.
"""

from math import exp, inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.analysis.moves.anchors import Anchors
from airflow_schedopt.solver.arrays import Flags, Floats, Ints
from airflow_schedopt.solver.budget import Budget
from airflow_schedopt.solver.compiled import lean_kernel, step
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import Constraints, time_jobs, time_plan

_TEMPERATURES = np.geomspace(0.45, 0.1, 12)
_STEPS_PER_JOB = 250
"""At each temperature."""
_WORK_PER_CALL = 1_000_000
"""Steps times the project's size: some milliseconds between looks at the clock."""


class _State(NamedTuple):
    order: Ints
    first: Ints
    members: Ints
    """With room for every job's largest team."""
    pinned: Flags


class _Scratch(NamedTuple):
    member_times: Floats
    joined: Floats
    free: Floats
    start: Floats
    end: Floats
    in_team: Flags
    given_up: Flags


def anneal(
    problem: Problem, plan: Plan, staying: Flags, anchors: Anchors, limit: float, budget: Budget
) -> Plan | None:
    """The plan with the fewest moves seen that ends by `limit`. `staying` is true of `plan`."""
    jobs, performers = problem.times.shape
    started = len(problem.started_teams)
    timing = time_plan(problem, plan)
    room = int(problem.max_team.sum()) + len(plan.members)
    # In order of time, neighbours in the order are jobs worth trading places with.
    waiting = plan.order[started:]
    order = np.append(plan.order[:started], waiting[timing.end[waiting].argsort(kind="stable")])
    members = np.append(plan.members, np.zeros(room - len(plan.members), np.int64))
    current, trial, best = (
        _State(order.copy(), plan.first.copy(), members.copy(), staying.copy()) for _ in range(3)
    )
    scratch = _Scratch(
        member_times=np.empty(room),
        joined=np.empty(room),
        free=np.empty(performers),
        start=np.empty(jobs),
        end=np.empty(jobs),
        in_team=np.empty(performers, np.bool_),
        given_up=np.empty(performers, np.bool_),
    )
    typical_job = float((timing.end - timing.start)[waiting].mean()) or 1.0
    record = np.array([inf, 4.0])
    random = np.random.default_rng(budget.seed)
    size = jobs + performers + len(plan.members) + len(problem.constraints.pred)
    steps = min(_WORK_PER_CALL // size + 1, _STEPS_PER_JOB * len(waiting))
    for stage, temperature in enumerate(_TEMPERATURES):
        share = budget.part(budget.remaining / (len(_TEMPERATURES) - stage))
        for _ in range(_STEPS_PER_JOB * len(waiting) // steps):
            _anneal(
                problem.constraints,
                problem.times,
                problem.max_team,
                anchors,
                current,
                trial,
                best,
                scratch,
                record,
                random.random((steps, 9)),
                started,
                limit,
                typical_job,
                float(temperature),
            )
            if share.spent:
                break
        if budget.spent:
            break
    if record[0] == inf:
        return None
    return Plan(best.order, best.first, best.members[: best.first[-1]])


@lean_kernel
def _anneal(
    given: Constraints,
    times: Floats,
    max_team: Ints,
    anchors: Anchors,
    current: _State,
    trial: _State,
    best: _State,
    scratch: _Scratch,
    record: Floats,
    draws: Floats,
    started: int,
    limit: float,
    typical_job: float,
    temperature: float,
) -> None:
    """`record` holds the fewest moves so far and the penalty's weight, from call to call."""
    moves = excess = inf
    for turn in range(len(draws)):
        _copy(current, trial)
        # The first turn only measures the state as it is.
        if turn and not _vary(
            given, times, max_team, anchors, trial, scratch, draws[turn], started
        ):
            continue
        new_moves, new_excess = _measure(given, times, anchors, trial, scratch, limit)
        rise = new_moves - moves + record[1] * (new_excess - excess) / typical_job
        if rise <= 0 or draws[turn, 8] < exp(-rise / temperature):
            moves, excess = new_moves, new_excess
            _copy(trial, current)
        if new_excess == 0 and new_moves < record[0]:
            record[0] = new_moves
            _copy(trial, best)
        # The weight settles where the search crosses the limit both ways.
        record[1] = min(record[1] * 1.0005, 1e3) if excess > 0 else max(record[1] * 0.998, 0.5)


@step
def _copy(source: _State, target: _State) -> None:
    for job in range(len(source.order)):
        target.order[job] = source.order[job]
        target.pinned[job] = source.pinned[job]
        target.first[job + 1] = source.first[job + 1]
    for entry in range(source.first[len(source.order)]):
        target.members[entry] = source.members[entry]


@step
def _measure(
    given: Constraints,
    times: Floats,
    anchors: Anchors,
    state: _State,
    scratch: _Scratch,
    limit: float,
) -> tuple[float, float]:
    """The number of moves, and how far the work runs past the limit."""
    for job in range(len(state.order)):
        for entry in range(state.first[job], state.first[job + 1]):
            scratch.member_times[entry] = times[job, state.members[entry]]
    makespan = time_jobs(
        given,
        state.order,
        state.first,
        state.members,
        scratch.member_times,
        scratch.free,
        scratch.joined,
        scratch.start,
        scratch.end,
    )
    moves, excess = 0.0, max(0.0, makespan - limit)
    for job in range(len(state.order)):
        stays = state.pinned[job]
        for entry in range(state.first[job], state.first[job + 1]):
            stays &= scratch.joined[entry] < inf
        moves += anchors.can_stay[job] and not stays
    for performer in range(len(scratch.free)):
        excess += max(0.0, min(scratch.free[performer], makespan) - limit) if excess > 0 else 0.0
    return moves, excess


@step
def _vary(
    given: Constraints,
    times: Floats,
    max_team: Ints,
    anchors: Anchors,
    state: _State,
    scratch: _Scratch,
    draw: Floats,
    started: int,
) -> bool:
    """Move one job, and at times hand its team to a job of its new one. False if that fails."""
    in_team, given_up = scratch.in_team, scratch.given_up
    waiting = len(state.order) - started
    place = started + int(draw[0] * waiting)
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
        offset = int(draw[7] * waiting)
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
def _shares(state: _State, job: int, in_team: Flags) -> bool:
    shares = False
    for entry in range(state.first[job], state.first[job + 1]):
        shares |= in_team[state.members[entry]]
    return shares


@step
def _set_team(times: Floats, max_team: Ints, state: _State, job: int, in_team: Flags) -> bool:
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
    state: _State,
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
    target = low + int(draw * (high - low + 1))
    way = 1 if target > place else -1
    for at in range(place, target, way):
        order[at] = order[at + way]
    order[target] = job
    return True
